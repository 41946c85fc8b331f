"""The facts in force at one revision of a stream: all that a calculation may look at."""

import datetime as dt
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from operator import itemgetter
from typing import Any, Generic, NamedTuple, TypeVar

from domain.fact_kinds import FACTS
from domain.facts import DATED, STATIC, Change, Fact, Identity, Withdrawal
from domain.market.actions import Action
from domain.market.calendars import Calendar, CalendarSpan, Closure
from domain.market.instruments import Alias, Instrument, InstrumentRegister, with_later_entries
from domain.market.quotes import SHEETS, Closes, Sheet
from domain.pages import Pages, Partition, StateTable
from domain.rules.compositions import Composition
from domain.rules.declarations import (
    Amendment,
    Disruption,
    Redefinition,
    Retirement,
    StateLayout,
    Termination,
    methodology_versions,
)
from domain.rules.methodology import Methodology
from domain.rules.schedule import business_day_from
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY, month_end

F = TypeVar("F", bound=Fact)


class Recorded(NamedTuple, Generic[F]):
    fact: F
    version: int
    """The version of the event that last set the fact."""


_Key = tuple[dt.date | None, tuple[str, ...]]
_TABLES: dict[str, StateTable[_Key, Recorded[Any]]] = {
    fact.table: StateTable(fact.table, fact.partition) for fact in FACTS.values()
}
_METHODOLOGY: StateTable[None, Methodology] = StateTable("methodology", STATIC)
_EX_DATES: StateTable[tuple[str, ...], dt.date] = StateTable("ex-date", Partition("refs"))
"""The ex-dates of the actions that have a `ref`, by instrument and ref."""
_SELECTION_DAYS: StateTable[dt.date, dt.date] = StateTable("selection-day", DATED)
"""Selection days by adjustment day. Each lies in its own month, as shares may be fixed on it."""


_DERIVED = {
    Redefinition.table: ("original", "versions", "layout"),
    Amendment.table: ("versions", "layout"),
    Instrument.table: ("register",),
    Alias.table: ("register",),
    Disruption.table: ("_disruptions",),
    Termination.table: ("terminated_on",),
}
"""The cached properties that a change to each table outdates."""


def partition_of(change: Change) -> Partition | None:
    return _TABLES[change.table].partition if change.table in _TABLES else None


class Factbook:
    def __init__(self, pages: Pages) -> None:
        self.pages = pages
        self._calendars: dict[str, Calendar] = {}
        self._earliest_versions: list[tuple[dt.date, Methodology]] = []
        """The versions that need not be worked out again after an amendment."""

    def copy(self) -> "Factbook":
        clone = Factbook(self.pages.copy())
        clone.reuse_derived(self)
        return clone

    def reuse_derived(self, other: "Factbook") -> None:
        """Take over what has been worked out from the same facts."""
        self.__dict__ = other.__dict__ | {"pages": self.pages}
        self._calendars = other._calendars.copy()
        if "_attributes" in other.__dict__:
            self._attributes = other._attributes.copy()

    @cached_property
    def versions(self) -> list[tuple[dt.date, Methodology]]:
        known = self._earliest_versions or [(dt.date.min, self.original)]
        since, rules = known[-1]
        _, *later = methodology_versions(rules, self.all(Amendment, since + ONE_DAY))
        self._earliest_versions = [*known, *later]
        return self._earliest_versions

    @cached_property
    def layout(self) -> StateLayout:
        return StateLayout.for_versions([rules for _, rules in self.versions])

    @cached_property
    def original(self) -> Methodology:
        """The methodology before any amendment, which suffices for keys that cannot be amended."""
        redefinition: Redefinition | None = self._lookup(Redefinition.table, None, ())
        return redefinition.methodology if redefinition else self.pages.rows(_METHODOLOGY)[None]

    @property
    def is_retired(self) -> bool:
        return self._lookup(Retirement.table, None, ()) is not None

    def rules(self, day: dt.date) -> Methodology:
        return self.versions[bisect_right(self.versions, day, key=itemgetter(0)) - 1][1]

    @cached_property
    def register(self) -> InstrumentRegister:
        return InstrumentRegister(self._attributes, self.all(Alias))

    @cached_property
    def _attributes(self) -> dict[str, list[Instrument]]:
        recorded = defaultdict(list)
        for entry in self.all(Instrument, dt.date.min):
            recorded[entry.instrument].append(entry)
        return {name: with_later_entries((), entries) for name, entries in recorded.items()}

    def attributes_of(self, instrument: str) -> Sequence[Instrument]:
        """Return the instrument's entries as the register has them, or none if it is unknown."""
        return self._attributes.get(instrument, ())

    def attributes_after(self, change: Change) -> list[Instrument]:
        """Return the entries that an instrument would have after a change to one of them."""
        table, date, names = change.identity
        entries, day = self.attributes_of(names[0]), date or dt.date.min
        earlier = [each for each in entries if (each.date or dt.date.min) < day]
        later = [self._lookup(table, e.date, names) for e in entries if e.date and e.date > day]
        changed = [change] if isinstance(change, Instrument) else []
        return with_later_entries(earlier, [*changed, *later])

    def calendar(self, name: str) -> Calendar:
        if name not in self._calendars:
            spans = (span for span in self.all(CalendarSpan) if span.calendar == name)
            closures = (closure for closure in self.all(Closure) if closure.calendar == name)
            self._calendars[name] = Calendar(name, spans, closures, self.original.id)
        return self._calendars[name]

    def is_calculation_day(self, day: dt.date) -> bool:
        return self.calendar(self.rules(day).calendar).is_open(day)

    def may_be_calculation_day(self, day: dt.date) -> bool:
        """Return whether the day is a calculation day, or lies beyond the calendar's end."""
        return not self.calendar(self.rules(day).calendar).is_known_closed(day)

    def next_calculation_day(self, day: dt.date) -> dt.date:
        return business_day_from(day + ONE_DAY, self.is_calculation_day)

    def is_exchange_closed(self, instrument: str, day: dt.date) -> bool:
        """Return whether the instrument's exchange is known to be closed that day."""
        exchange = self.register.on(instrument, day).exchange
        return exchange is not None and self.calendar(exchange).is_known_closed(day)

    @cached_property
    def _disruptions(self) -> tuple[list[Disruption], list[dt.date]]:
        """The disruptions by date, and the last day that each or an earlier one covers."""
        every = self.all(Disruption)
        return every, list(accumulate((each.until or dt.date.max for each in every), max))

    def disruption_on(self, day: dt.date) -> Disruption | None:
        """Return the earliest disruption that covers the day."""
        every, ends = self._disruptions
        position = bisect_left(ends, day)
        return every[position] if position < len(every) and every[position].date <= day else None

    @cached_property
    def terminated_on(self) -> dt.date | None:
        return min((termination.date for termination in self.all(Termination)), default=None)

    @property
    def newest_close(self) -> dt.date | None:
        return next((closes.date for closes in self.newest_first(Closes)), None)

    def all(self, kind: type[F], first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY) -> list[F]:
        """Return the facts of one table by date, then identity. Undated ones come first."""
        return [recorded.fact for recorded in self.recorded(kind, first, last)]

    def recorded(
        self, kind: type[F], first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY
    ) -> list[Recorded[F]]:
        table = _TABLES[kind.table]
        found = [
            ((key[0] or first, key[1]), recorded)
            for month in self.pages.months(table.partition, first, last)
            for key, recorded in self.pages.rows(table, month).items()
            if first <= (key[0] or first) <= last
        ]
        found.sort(key=lambda pair: pair[0])
        return [recorded for _, recorded in found]

    def newest_first(self, kind: type[F], last: dt.date = LAST_DAY) -> Iterator[F]:
        """Yield dated facts from `last` backwards, loading only the months that are reached."""
        for month in reversed(self.pages.months(DATED, last=last)):
            yield from reversed(self.all(kind, month, min(last, month_end(month))))

    def oldest_first(self, kind: type[F], first: dt.date = FIRST_DAY) -> Iterator[F]:
        for month in self.pages.months(DATED, first):
            yield from self.all(kind, max(first, month), month_end(month))

    @property
    def first_month(self) -> dt.date | None:
        """A day before which there is no dated fact."""
        return next(iter(self.pages.months(DATED)), None)

    def fingerprint(self, through: dt.date) -> list[str]:
        """Return labels that change with any fact on which the days up to `through` depend."""
        static, dated = self.pages.labels(STATIC, through), self.pages.labels(DATED, through)
        return [str(self.layout), *static, *dated]

    def first_day_changed_since(
        self, version: int, partitions: Sequence[Partition] = (STATIC, DATED)
    ) -> dt.date:
        """Return the first day that the events after `version` can affect, or else `LAST_DAY`."""
        edits = (edit for each in partitions for edit in self.pages.edits_since(version, each))
        return min((day for day, table in edits if table != _SELECTION_DAYS.name), default=LAST_DAY)

    def on(self, kind: type[F], day: dt.date) -> F | None:
        """Return the day's sheet or composition."""
        fact: F | None = self._lookup(kind.table, day, ())
        return fact

    def find(self, identity: Identity) -> Fact | None:
        """Return the fact in force. A cell of a sheet comes as a sheet of one cell."""
        if identity.table in SHEETS:
            sheet = self.on(SHEETS[identity.table], identity.date or FIRST_DAY)
            cells = sheet.cells() if sheet else {}
            if sheet is None or not identity.names or identity.names[0] not in cells:
                return None
            return sheet.from_cells(sheet.date, {identity.names[0]: cells[identity.names[0]]})
        fact: Fact | None = self._lookup(identity.table, self._day_of(identity), identity.names)
        return fact

    def selection_dates(self, month: dt.date) -> set[dt.date]:
        """Return the month's days on which any composition, even a later one, was selected."""
        return set(self.pages.rows(_SELECTION_DAYS, month).values())

    def define(self, methodology: Methodology) -> None:
        self.pages.put(_METHODOLOGY, None, methodology)
        self._forget_derived(Identity(Redefinition.table, None))

    def apply(self, change: Change, version: int, first_day: dt.date = FIRST_DAY) -> list[Fact]:
        """Put a change into force, and return the facts that it supersedes.

        A change to a static fact keeps the fingerprint of the days before `first_day`.
        """
        if partition_of(change) is STATIC:
            return self._apply_static(change, version, first_day)
        identity = change.identity
        if isinstance(change, Withdrawal):
            is_cell = identity.table in SHEETS
            return self._remove_cell(identity, version) if is_cell else self._remove(identity)
        if identity.date is None or type(change) is Composition:
            superseded = self._remove(identity)  # The old one may be indexed under other days.
            self._put(change, identity, version)
            return superseded
        known = self._put(change, identity, version)
        if known and isinstance(known, Sheet) and isinstance(change, Sheet):
            return self._merge(known, change, version)
        return [known] if known else []

    def _apply_static(self, change: Change, version: int, first_day: dt.date) -> list[Fact]:
        table, date, names = identity = change.identity
        old: Fact | None = self._lookup(table, date, names)
        row = Recorded(change, version) if isinstance(change, Fact) else None
        if not (old or row):
            return []
        if table == Instrument.table:
            self._attributes[names[0]] = entries = self.attributes_after(change)
            if not entries:
                del self._attributes[names[0]]
        self.pages.put(_TABLES[table], (date, names), row, first_day)
        self._forget_derived(identity)
        return [old] if old else []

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
        """Store the fact, and return the one that it replaces."""
        table, date, names = identity
        known = self._set_row(table, date or fact.day, names, Recorded(fact, version))
        if date is None and table == Action.table:
            self.pages.put(_EX_DATES, names, fact.day)
        elif type(fact) is Composition and fact.selection_date:
            self.pages.put(_SELECTION_DAYS, fact.date, fact.selection_date, fact.selection_date)
        return known

    def _remove(self, identity: Identity) -> list[Fact]:
        day = self._day_of(identity)
        fact: Fact | None = self._lookup(identity.table, day, identity.names)
        if fact is None:
            return []
        self._set_row(identity.table, day, identity.names, None)
        if isinstance(fact, Composition) and fact.selection_date:
            self.pages.put(_SELECTION_DAYS, fact.date, None, fact.selection_date)
        return [fact]

    def _day_of(self, identity: Identity) -> dt.date | None:
        if identity.date is None and identity.table == Action.table:
            return self.pages.rows(_EX_DATES).get(identity.names)
        return identity.date

    def _lookup(self, table: str, day: dt.date | None, names: tuple[str, ...]) -> Any:
        rows = self.pages.rows(_TABLES[table], day) if table in _TABLES else {}
        recorded = rows.get((day, names))
        return recorded.fact if recorded else None

    def _set_row(
        self, name: str, day: dt.date | None, names: tuple[str, ...], row: Recorded[Fact] | None
    ) -> Fact | None:
        table = _TABLES[name]
        is_dated = table.partition is DATED
        before = self.pages.put(table, (day, names), row, day if is_dated else None)
        if not is_dated:
            self._forget_derived(Identity(name, day, names))
        return before.fact if before else None

    def _forget_derived(self, changed: Identity) -> None:
        for name in _DERIVED.get(changed.table, ()):
            self.__dict__.pop(name, None)
        if changed.table in (Redefinition.table, Amendment.table):
            since = changed.date or dt.date.min
            self._earliest_versions = [each for each in self._earliest_versions if each[0] < since]
        elif changed.table in (CalendarSpan.table, Closure.table):
            self._calendars.pop(changed.names[0], None)
