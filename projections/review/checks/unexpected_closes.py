"""Closes that arrive although the ledger says that there is no trading."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Set

from domain.diagnostics import some_of
from domain.exact import Rational, plain, rounded
from domain.market.calendars import Closure
from domain.market.quotes import Closes
from domain.values import ONE_DAY, days_after
from projections.calculation.observation import Day
from projections.review.checks.lookups import RecentFacts
from projections.review.checks.warning import DataWarning


def closes_during_halts(past: RecentFacts, day: Day) -> Iterator[DataWarning]:
    """A vendor that carries the last price forward tells nothing new."""
    held = next(iter(day.closing.values()))
    for name in day.roster.halted:
        waits = any(name in each.postponed for each in day.pending.running.values())
        if (name in held.units or waits) and past.is_new(name, day.date):
            close, is_priced = past.closes(day.date)[name], held.prices.is_quoted(name)
            price = held.prices.of(name) if is_priced or name in held.units else None
            if rounded(Rational(close), held.rounding.price) != price:
                still = "still waits to enter"
                if name in held.units:
                    still = f"is still held at {plain(held.prices.of(name))}"
                text = (
                    f"{name} closes at {close} during its halt, and {still}. If it trades again: "
                    f"indexledger record {past.facts.original.id} resume instrument={name} "
                    "ex_date=DATE"
                )
                yield DataWarning(day.date, "close-during-halt", name, text)


def open_disruption(past: RecentFacts, day: dt.date, members: Set[str]) -> Iterator[DataWarning]:
    """Its first day may well have closes, and nobody can know its end by then."""
    disruption = past.facts.disruption_on(day)
    if disruption is None or disruption.until:
        return
    for date, cells in past.sheets(day, disruption.date + ONE_DAY):
        quoted = members & cells.keys()
        if 2 * len(quoted) > len(members) and any(past.is_new(name, date) for name in quoted):
            text = (
                f"the disruption of {disruption.date} is still open, although {len(quoted)} of "
                f"{len(members)} members have closes for {date}. If it is over: indexledger record "
                f"{past.facts.original.id} disruption date={disruption.date} until=DATE "
                '--replace --reason "..."'
            )
            yield DataWarning(day, "open-disruption", "", text)
            return


class HolidayCloseCheck:
    """New closes on a day that the calendar takes for a holiday: one of the two is wrong."""

    def __init__(self, past: RecentFacts) -> None:
        self._past, self._facts = past, past.facts
        self._listed: dict[str, set[str]] = defaultdict(set)
        for name, entries in past.facts.register.attributes.items():
            for exchange in filter(None, (entry.exchange for entry in entries)):
                self._listed[exchange].add(name)

    def between(self, after: dt.date, last: dt.date, members: Set[str]) -> Iterator[DataWarning]:
        for day in days_after(after, last) if self._listed else ():
            for exchange in self._listed if self._facts.on(Closes, day) else ():
                if self._facts.calendar(exchange).is_known_closed(day):
                    yield from self._of_exchange(exchange, day, members)

    def _of_exchange(self, exchange: str, day: dt.date, members: Set[str]) -> Iterator[DataWarning]:
        facts, listed = self._facts, self._listed[exchange] & members
        if listed.isdisjoint(self._past.closes(day)):
            return
        listed = {name for name in listed if facts.register.on(name, day).exchange == exchange}
        new = sorted(name for name in listed if self._past.is_new(name, day))
        # One stock that stands for its exchange says little, unless it stands for the index too.
        are_most = 2 * len(new) > len(listed if len(new) > 1 else members)
        if are_most and not facts.find(Closure(calendar=exchange, date=day).identity):
            text = (
                f"there are new closes for {some_of(new)}, although the calendar takes {exchange} "
                f"for shut on {day}. Check their dates; if it was open: indexledger record "
                f"{facts.original.id} closure calendar={exchange} date={day} session=full"
            )
            yield DataWarning(day, "shut-day", new[0] if len(new) == 1 else "", text)
