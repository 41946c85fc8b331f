"""The facts in force at one revision of a stream: all that a calculation may look at."""

import datetime as dt
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from domain.facts import Change, Fact, Identity, Withdrawal
from domain.governance.committees import Committee, Signer
from domain.market.actions import Action
from domain.market.calendars import Calendar, CalendarSpan, Closure
from domain.market.instruments import Alias, Instrument, Register
from domain.market.quotes import SHEETS, Closes, Sheet
from domain.pages import Pages
from domain.rules.compositions import Composition
from domain.rules.determinations import Amendment, Disruption, Termination
from domain.rules.methodology import Methodology, methodology_versions
from domain.rules.schedule import next_or_same
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY

F = TypeVar("F", bound=Fact)

STANDING = "standing"
"""The page of the facts that bear on every year."""

_PAGE_OF_TABLE = {
    **dict.fromkeys((Instrument.table, Alias.table, CalendarSpan.table, Closure.table), STANDING),
    **dict.fromkeys((Amendment.table, Disruption.table, Termination.table), STANDING),
    **dict.fromkeys((Committee.table, Signer.table), "people"),
}
_REFS = "refs"
_FIXINGS = "fixing"


class Recorded(NamedTuple, Generic[F]):
    fact: F
    version: int
    """Of the event that last set it."""


class Factbook:
    def __init__(self, pages: Pages) -> None:
        self.pages = pages
        self._calendars: dict[str, Calendar] = {}

    @cached_property
    def versions(self) -> list[tuple[dt.date, Methodology]]:
        return methodology_versions(self.original, self.all(Amendment))

    @property
    def original(self) -> Methodology:
        """The methodology before any amendment; enough for what cannot be amended."""
        methodology: Methodology = self.pages.read(STANDING, "methodology")[None]
        return methodology

    def rules(self, day: dt.date) -> Methodology:
        for since, rules in reversed(self.versions):
            if since <= day:
                return rules
        return self.original

    @cached_property
    def register(self) -> Register:
        return Register(self.all(Instrument), self.all(Alias))

    def calendar(self, name: str) -> Calendar:
        if name not in self._calendars:
            spans = (span for span in self.all(CalendarSpan) if span.calendar == name)
            closures = (closure for closure in self.all(Closure) if closure.calendar == name)
            self._calendars[name] = Calendar(name, spans, closures)
        return self._calendars[name]

    def is_calculation_day(self, day: dt.date) -> bool:
        return self.calendar(self.rules(day).calendar).is_open(day)

    def next_calculation_day(self, day: dt.date) -> dt.date:
        return next_or_same(day + ONE_DAY, self.is_calculation_day)

    def is_shut(self, instrument: str, day: dt.date) -> bool:
        """Whether the instrument's exchange is known to be closed that day."""
        exchange = self.register.on(instrument, day).exchange
        return exchange is not None and self.calendar(exchange).is_known_shut(day)

    def disruption_on(self, day: dt.date) -> Disruption | None:
        declared = (each.fact for each in self.pages.read(STANDING, Disruption.table).values())
        covering = [each for each in declared if each.date <= day <= (each.until or day)]
        return min(covering, key=lambda disruption: disruption.date) if covering else None

    @property
    def terminated_on(self) -> dt.date | None:
        return min((termination.date for termination in self.all(Termination)), default=None)

    @property
    def newest_close(self) -> dt.date | None:
        newest = next(self.newest_first(Closes), None)
        return newest.date if newest else None

    def all(self, kind: type[F], first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY) -> list[F]:
        """The facts of one table by date, then identity. Undated ones come first."""
        return [recorded.fact for recorded in self.recorded(kind, first, last)]

    def recorded(
        self, kind: type[F], first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY
    ) -> list[Recorded[F]]:
        found = [
            ((key[0] or first, key[1]), recorded)
            for page in self._pages_of(kind.table, first, last)
            for key, recorded in self.pages.read(page, kind.table).items()
            if first <= (key[0] or first) <= last
        ]
        found.sort(key=lambda pair: pair[0])
        return [recorded for _, recorded in found]

    def newest_first(self, kind: type[F], last: dt.date = LAST_DAY) -> Iterator[F]:
        """Dated facts from `last` backwards; only the years that are reached get loaded."""
        for year in reversed(self.pages.years()):
            if year <= last.year:
                year_end = min(last, dt.date(year, 12, 31))
                yield from reversed(self.all(kind, dt.date(year, 1, 1), year_end))

    def on(self, kind: type[F], day: dt.date) -> F | None:
        """The day's sheet or composition."""
        recorded = self._table(kind.table, day).get((day, ()))
        return recorded.fact if recorded else None

    def find(self, identity: Identity) -> Fact | None:
        """The fact in force. A cell of a sheet comes as a sheet of one cell."""
        if identity.table in SHEETS:
            sheet = self.on(SHEETS[identity.table], identity.date or FIRST_DAY)
            cells = sheet.cells() if sheet else {}
            if sheet is None or not identity.names or identity.names[0] not in cells:
                return None
            return sheet.from_cells(sheet.date, {identity.names[0]: cells[identity.names[0]]})
        day = self._day_of(identity)
        recorded = self._table(identity.table, day).get((day, identity.names))
        return recorded.fact if recorded else None

    def selection_dates(self, year: int) -> set[dt.date]:
        """The days of that year on which some composition, perhaps a later year's, was selected."""
        return set(self.pages.read(str(year), _FIXINGS).values())

    def define(self, methodology: Methodology) -> None:
        self.pages.write(STANDING, "methodology")[None] = methodology

    def apply(self, change: Change, version: int) -> list[Fact]:
        """Put a change into force, and return the facts that it supersedes."""
        identity = change.identity
        if isinstance(change, Withdrawal):
            is_cell = identity.table in SHEETS
            return self._remove_cell(identity, version) if is_cell else self._remove(identity)
        if identity.date is None or identity.table == Composition.table:
            superseded = self._remove(identity)  # The old one may have left marks on other days.
            self._put(change, identity, version)
            return superseded
        known = self._put(change, identity, version)
        if isinstance(known, Sheet) and isinstance(change, Sheet):
            return self._merge(known, change, version)
        return [known] if known else []

    def _merge(self, known: Sheet, sheet: Sheet, version: int) -> list[Fact]:
        old, new = known.cells(), sheet.cells()
        self._put(sheet.from_cells(sheet.date, old | new), sheet.identity, version)
        return [sheet.from_cells(sheet.date, {name: old[name]}) for name in new if name in old]

    def _remove_cell(self, identity: Identity, version: int) -> list[Fact]:
        cell = self.find(identity)
        if not isinstance(cell, Sheet):
            return []
        (sheet,) = self._remove(cell.identity)
        assert isinstance(sheet, Sheet)
        if rest := {name: v for name, v in sheet.cells().items() if name != identity.names[0]}:
            self._put(sheet.from_cells(sheet.date, rest), sheet.identity, version)
        return [cell]

    def _put(self, fact: Fact, identity: Identity, version: int) -> Fact | None:
        """Returns the fact whose place it takes."""
        day = identity.date or fact.day
        table, key = self._writable(identity.table, day), (day, identity.names)
        known, table[key] = table.get(key), Recorded(fact, version)
        if identity.date is None and identity.table == Action.table:
            self.pages.write(_REFS, _REFS)[identity.names] = day
        elif type(fact) is Composition and fact.selection_date:
            self.pages.write(str(fact.selection_date.year), _FIXINGS)[day] = fact.selection_date
        return known and known.fact

    def _remove(self, identity: Identity) -> list[Fact]:
        day = self._day_of(identity)
        if (day, identity.names) not in self._table(identity.table, day):
            return []
        fact: Fact = self._writable(identity.table, day).pop((day, identity.names)).fact
        if isinstance(fact, Composition) and fact.selection_date:
            del self.pages.write(str(fact.selection_date.year), _FIXINGS)[day]
        return [fact]

    def _day_of(self, identity: Identity) -> dt.date | None:
        if identity.date is None and identity.table == Action.table:
            return self.pages.read(_REFS, _REFS).get(identity.names)
        return identity.date

    def _table(self, table: str, day: dt.date | None) -> dict[Any, Recorded[Any]]:
        return self.pages.read(_page_of(table, day), table)

    def _writable(self, table: str, day: dt.date | None) -> dict[Any, Recorded[Any]]:
        page = _page_of(table, day)
        if page == STANDING:
            self.__dict__.pop("versions", None)
            self.__dict__.pop("register", None)
            self._calendars.clear()
        return self.pages.write(page, table)

    def _pages_of(self, table: str, first: dt.date, last: dt.date) -> list[str]:
        if table in _PAGE_OF_TABLE:
            return [_PAGE_OF_TABLE[table]]
        return [str(year) for year in self.pages.years() if first.year <= year <= last.year]


def _page_of(table: str, day: dt.date | None) -> str:
    return _PAGE_OF_TABLE.get(table) or str((day or FIRST_DAY).year)
