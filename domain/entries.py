"""A change as it is submitted: with the place it came from, for messages and for the record."""

from collections.abc import Sequence
from dataclasses import dataclass

from domain.facts import Change, Source
from domain.market.quotes import Sheet, unpack_names


@dataclass(frozen=True)
class Entry:
    change: Change
    source: Source | None = None
    lines: Sequence[int] = ()
    """One line for a plain fact; for a sheet, the line of each cell in order."""

    def place(self, cell: str | None = None) -> str:
        """`prices.csv, line 812`, or nothing for a fact that came without a file."""
        if self.source is None:
            return ""
        if len(self.lines) == 0:
            return self.source.name
        position = 0
        if cell is not None and isinstance(self.change, Sheet):
            position = unpack_names(self.change.names).index(cell)
        return f"{self.source.name}, line {self.lines[position]}"

    def complaint(self, text: str, cell: str | None = None) -> str:
        place = self.place(cell)
        return f"{place}: {text}" if place else text
