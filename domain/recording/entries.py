"""Submitted changes with their file and line, for messages and for the record."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from domain.diagnostics import Diagnostic
from domain.facts import Change, Source
from domain.market.quotes import Sheet, unpack_names
from domain.messages.advice import Advice


@dataclass(frozen=True)
class Entry:
    change: Change
    source: Source | None = None
    lines: Sequence[int] = ()
    """One line for a plain fact; for a sheet, the line of each cell in order."""
    may_revive: bool = True
    """Whether replacing may bring back a value that was replaced or withdrawn."""

    def line(self, cell: str | None = None) -> int | None:
        """Return the line of the file on which the fact stands, or one cell of its sheet."""
        if len(self.lines) == 0:
            return None
        if cell is not None and isinstance(self.change, Sheet):
            return int(self.lines[unpack_names(self.change.names).index(cell)])
        return int(self.lines[0])

    def locate(self, diagnostic: Diagnostic, cell: str | None = None) -> Diagnostic:
        """Return the diagnostic with this entry's file and line, if it came from a file."""
        return diagnostic.at(self.source.name, self.line(cell)) if self.source else diagnostic


@dataclass(frozen=True)
class InputArguments:
    """The arguments with which a submission was given, so that advice can repeat them."""

    by_source: Mapping[str | None, Advice] = field(default_factory=dict)
    """The arguments by file name. Those without a file are under None."""
    options: Advice = field(default_factory=Advice)

    def as_advice(self, entries: Iterable[Entry]) -> Advice:
        names = dict.fromkeys(entry.source.name if entry.source else None for entry in entries)
        given = Advice()
        for name in names:
            known = self.by_source.get(name, Advice())
            given = given.plus(Advice("", (name,)) if name and not any(known) else known)
        return (given if any(given) else Advice(options=(("fact", "..."),))).plus(self.options)


NO_ARGUMENTS = InputArguments()
