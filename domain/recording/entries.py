"""A change as it is submitted: with the place it came from, for messages and for the record."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from domain.diagnostics import Diagnostic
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

    def locate(self, diagnostic: Diagnostic, cell: str | None = None) -> Diagnostic:
        """Return the diagnostic with the file and line of this entry, or of one of its cells."""
        if self.source is None:
            return diagnostic
        position = 0
        if cell is not None and isinstance(self.change, Sheet):
            position = unpack_names(self.change.names).index(cell)
        line = int(self.lines[position]) if len(self.lines) else None
        return diagnostic.at(self.source.name, line)

    def complaint(self, text: str, cell: str | None = None) -> str:
        place = self.place(cell)
        return f"{place}: {text}" if place else text


@dataclass(frozen=True)
class InputArguments:
    """How a submission was given, so that advice can repeat it as a command's arguments."""

    by_source: Mapping[str | None, str] = field(default_factory=dict)
    """By the name of a file; under None, for what came without one."""
    options: str = ""

    def of(self, entries: Iterable[Entry]) -> str:
        names = dict.fromkeys(entry.source.name if entry.source else None for entry in entries)
        words = (self.by_source.get(name) or name for name in names)
        given = " ".join(dict.fromkeys(filter(None, words))) or "--fact ..."
        return f"{given} {self.options}".rstrip()


NO_ARGUMENTS = InputArguments()
