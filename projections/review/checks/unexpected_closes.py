"""Closes that disagree with what the ledger says about trading: unexpected ones, and old ones."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Set
from decimal import Decimal

from domain.diagnostics import Diagnostic, data_warning
from domain.exact import exact, rounded, trimmed_decimal
from domain.factbook import Factbook
from domain.market.calendars import SATURDAY, Closure
from domain.market.quotes import Closes
from domain.values import ONE_DAY, days_after
from projections.calculation.calculated_days import CalculatedDay
from projections.review.checks.recent_facts import RecentFacts


def closes_during_halts(past: RecentFacts, day: CalculatedDay) -> Iterator[Diagnostic]:
    """Warn of new closes of halted members. A price that a vendor carries forward is not new."""
    held, date, index = day.first_closing, day.date, past.facts.original.id
    for name in day.roster.halted:
        is_held = name in held.units
        waits = any(name in each.postponed for each in day.pending.running.values())
        if not ((is_held or waits) and past.is_new(name, date)):
            continue
        close = Decimal(past.closes(date)[name])
        price = held.prices.of(name) if is_held or held.prices.is_quoted(name) else None
        if rounded(exact(close), held.rounding.price) != price:
            shown = trimmed_decimal(held.prices.of(name)) if is_held else None
            yield data_warning(
                "close-during-halt",
                name,
                date,
                close=close,
                is_held=is_held,
                price=shown,
                index=index,
            )


def closes_during_disruption(
    past: RecentFacts, day: dt.date, members: Set[str]
) -> Iterator[Diagnostic]:
    """Warn of closes in a disruption that has no end, but not on its first day, when many do."""
    disruption = past.facts.disruption_on(day)
    if disruption is None or disruption.until:
        return
    for date, cells in past.sheets(day, disruption.date + ONE_DAY):
        quoted = members & cells.keys()
        if 2 * len(quoted) > len(members) and any(past.is_new(name, date) for name in quoted):
            yield data_warning(
                "open-disruption",
                None,
                day,
                first_day=disruption.date,
                quoted=len(quoted),
                members=len(members),
                day=date,
                index=past.facts.original.id,
            )
            return


class HolidayCloseCheck:
    """The check for new closes on a calendar's holiday, where one of the two must be wrong."""

    def __init__(self, past: RecentFacts) -> None:
        self._past, self._facts = past, past.facts
        self._listed: dict[str, set[str]] = defaultdict(set)
        for name, entries in past.facts.register.attributes.items():
            for exchange in filter(None, (entry.exchange for entry in entries)):
                self._listed[exchange].add(name)

    def check(self, after: dt.date, last: dt.date, members: Set[str]) -> Iterator[Diagnostic]:
        for day in days_after(after, last):
            if self._listed and self._facts.on(Closes, day):
                for exchange in self._listed:
                    if self._facts.calendar(exchange).is_known_closed(day):
                        yield from self._check_exchange(exchange, day, members)

    def _check_exchange(
        self, exchange: str, day: dt.date, members: Set[str]
    ) -> Iterator[Diagnostic]:
        facts, listed = self._facts, self._listed[exchange] & members
        if listed.isdisjoint(self._past.closes(day)):
            return
        listed = {name for name in listed if facts.register.on(name, day).exchange == exchange}
        new = sorted(name for name in listed if self._past.is_new(name, day))
        # One stock that stands for its exchange says little, unless it stands for the index too.
        are_most = 2 * len(new) > len(listed if len(new) > 1 else members)
        if are_most and not facts.find(Closure(calendar=exchange, date=day).identity):
            subject, index = new[0] if len(new) == 1 else None, facts.original.id
            yield data_warning(
                "shut-day", subject, day, instruments=new, exchange=exchange, index=index
            )


def old_closes_at_open(facts: Factbook, day: CalculatedDay) -> Iterator[Diagnostic]:
    """Warn where the open has priced an instrument that was not held at an outdated close."""
    for name, closed_on in day.outside_closes.items():
        last = next(iter(day.opening.values())).prices.day
        exchange = facts.register.on(name, last).exchange
        for date in reversed([*days_after(closed_on, last)]):
            if _has_traded(facts, exchange, date):
                yield data_warning("old-close", name, day.date, closed_on=closed_on, traded_on=date)
                break


def _has_traded(facts: Factbook, exchange: str | None, date: dt.date) -> bool:
    """Go by the exchange's calendar, or where that is not known by the index's."""
    if exchange and facts.calendar(exchange).knows(date):
        return facts.calendar(exchange).is_open(date)
    return date.weekday() < SATURDAY and facts.may_be_calculation_day(date)
