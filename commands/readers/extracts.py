"""Defines a file as it was understood, and the context in which one index takes its part."""

import datetime as dt
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple, Protocol

from commands.readers.parsing.dates import DateOrTime, local_date
from domain.diagnostics import Diagnostic
from domain.errors import Refused
from domain.factbook import Factbook
from domain.recording.entries import Entry
from domain.values import LAST_DAY


class ImportContext:
    def __init__(
        self,
        facts: Factbook,
        timezone: str | None = None,
        has_index: Callable[[str], bool] = frozenset().__contains__,
        is_one_of_many: bool = False,
    ) -> None:
        self.facts, self.register, self.timezone = facts, facts.register, timezone
        self.has_index = has_index
        self.is_one_of_many = is_one_of_many
        self.taken: set[str] = set()
        """The index took at least one row of each of these names."""
        self.unresolved: Counter[str] = Counter()
        """It counts the rows of names that the index knows, but not for their day."""
        self.other_index_rows = 0
        self.left_out: list[Diagnostic] = []
        """These notes say why other rows of known names were not taken."""
        self.notes: list[Diagnostic] = []

    def note_once(self, note: Diagnostic) -> None:
        if note not in self.notes:
            self.notes.append(note)

    @cached_property
    def known(self) -> set[str]:
        return {*self.register.attributes, *self.register.aliases, *self.register.isins}

    def instrument(self, name: str, when: DateOrTime | None) -> str | None:
        if name in self.register.attributes and name not in self.register.aliases:
            return name
        return self.register.resolve(name, local_date(when, None) if when else LAST_DAY)

    def day(self, when: DateOrTime, instrument: str | None) -> dt.date:
        """Return the date at the instrument's exchange."""
        if not isinstance(when, dt.datetime):
            return when
        timezone = self.timezone
        if timezone is None and instrument in self.register and instrument:
            exchange = self.register.on(instrument, when.date()).exchange
            timezone = self.facts.calendar(exchange).timezone if exchange else None
            if timezone is None and not when.utcoffset():
                raise Refused.of("time-zone-needed", instrument, time=str(when))
        return local_date(when, timezone)


class Part(Protocol):
    def entries(self, context: ImportContext) -> list[Entry]: ...


class FixedEntries(NamedTuple):
    fixed: list[Entry]

    def entries(self, context: ImportContext) -> list[Entry]:
        return self.fixed


@dataclass
class Extract:
    name: str
    kind: str
    parts: list[Part]
    notes: list[Diagnostic]
    timezone: str | None = None
    rows_by_name: Mapping[str, int] = field(default_factory=dict)
    rows_by_index: Mapping[str, int] = field(default_factory=dict)
    used_options: frozenset[str] = frozenset()
    """These options had an effect on the file, or name a header that it has."""

    @property
    def left_out(self) -> list[Diagnostic]:
        return [each for each in self.notes if each.code == "rows-filtered"]

    def look_alikes(self, ids: Iterable[str]) -> list[tuple[str, str]]:
        """Return the names that differ from an id only in case, width, a last dot or a star."""
        alike = self._loose_names
        return [(n, id_) for id_ in ids for n in alike.get(_loose_name(id_), ()) if n != id_]

    @cached_property
    def _loose_names(self) -> dict[str, list[str]]:
        names = defaultdict(list)
        for name in self.rows_by_name:
            names[_loose_name(name)].append(name)
        return dict(names)


@lru_cache(maxsize=2**16)
def _loose_name(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".*†‡ ")


Quantity = Literal["level", "divisor", "shares"]


class Figure(NamedTuple):
    index_name: str | None
    date: dt.date | None
    variant: str | None
    instrument: str | None
    quantity: Quantity
    value: Decimal
