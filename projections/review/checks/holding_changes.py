"""Changes of the holdings that are out of character: a share count, or a rebalance's turnover."""

import datetime as dt
import math
import statistics
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import islice, takewhile

from domain.diagnostics import Diagnostic, data_warning
from domain.exact import trimmed_decimal
from domain.market.actions import CountChange, Split
from domain.rules.compositions import Composition
from domain.rules.schedule import business_day_until
from domain.timetable import effective_day
from domain.values import ONE_DAY, days_after
from projections.calculation.calculated_days import CalculatedDay
from projections.calculation.market.adjustment_days import phase_count
from projections.calculation.replay import Replay
from projections.review.checks.recent_facts import RecentFacts
from projections.review.performance import turnover_between

FEWEST_REBALANCES, MOST_REBALANCES = 4, 12
FAR_ABOVE_BY_FACTOR, FAR_ABOVE_BY_POINTS = 2, 0.25


def previous_calculated_day(replay: Replay, date: dt.date) -> CalculatedDay | None:
    if date <= replay.facts.original.start_date:
        return None
    previous = business_day_until(date - ONE_DAY, replay.facts.is_calculation_day)
    return next(replay.days(previous, previous, with_steps=False), None)


class HoldingChangeChecks:
    """The checks of share counts and turnover. It must see the days of a period in order."""

    def __init__(self, past: RecentFacts, replay: Replay) -> None:
        self._past, self._facts, self._replay = past, past.facts, replay
        self._turnovers: dict[dt.date, float] = {}
        self._previous: CalculatedDay | None = None

    def observe(self, day: CalculatedDay) -> Iterator[Diagnostic]:
        begins = self._previous is None and any(isinstance(a, Split) for a, _ in day.moves)
        if begins and (eve := previous_calculated_day(self._replay, day.date)):
            # The split may have been recorded after its eve was published.
            yield from (replace(each, date=day.date) for each in self._check_share_counts(eve))
        # A basket that nothing has changed hands on the very same holdings.
        if self._previous is None or _adjusted_units(day) is not _adjusted_units(self._previous):
            yield from self._check_share_counts(day)
        if composition := self._starting_composition(day):
            yield from self._check_turnover(day, composition)
        self._previous = day

    def _starting_composition(self, day: CalculatedDay) -> Composition | None:
        if day.adjusted is day.closing:
            return None
        days = days_after(next(iter(day.opening.values())).prices.day, day.date)
        return next(filter(None, (self._facts.on(Composition, d) for d in reversed([*days]))), None)

    def _check_share_counts(self, day: CalculatedDay) -> Iterator[Diagnostic]:
        lead, composition, date = next(iter(day.closing)), self._starting_composition(day), day.date
        today = self._past.actions(day.opening[lead].prices.day, date)
        changes = {n: a for n, those in today.items() for a in those if isinstance(a, CountChange)}
        given = composition.holdings(lead) if composition else None
        if not (changes or given):
            return
        coming = self._past.actions(date, effective_day(self._facts, date + ONE_DAY))
        actions = (a for by in (today, coming) for those in by.values() for a in those)
        for split in (action for action in actions if isinstance(action, Split)):
            name, kind, ex_date, growths = split.instrument, split.kind, split.ex_date, []
            if given and name in given.shares and ex_date > date:
                growths.append(self._growth(name, day, given.shares))
            is_changed = name in changes and name in day.closing[lead].units
            if is_changed and (changes[name].new or ex_date > date):
                growths.append(self._change_factor(changes[name], day))
            if any(_is_near(growth, float(split.factor)) for growth in growths):
                factor = trimmed_decimal(split.factor, 4)
                yield data_warning(
                    "share-count", name, date, day=date, factor=factor, kind=kind, ex_date=ex_date
                )

    def _growth(self, name: str, day: CalculatedDay, shares: Mapping[str, Decimal]) -> float:
        held = day.first_closing
        kept = (each for each in shares if held.units.get(each))
        growths = {each: float(shares[each]) * held.one / held.units[each] for each in kept}
        own, others = growths.pop(name, 0), [growth for growth in growths.values() if growth]
        # Under the standard formula all given shares were scaled to the level.
        is_scaled = self._facts.original.formula == "standard" and others
        return own / statistics.median(others) if is_scaled else own

    def _change_factor(self, change: CountChange, day: CalculatedDay) -> float:
        if change.new and change.old:
            return float(change.new / change.old)
        eve = self._previous or previous_calculated_day(self._replay, day.date)
        held = next(iter((eve or day).adjusted.values()))
        units = held.units.get(change.instrument)
        return float(change.shares or 0) * held.one / units if units else 0

    def _check_turnover(self, day: CalculatedDay, composition: Composition) -> Iterator[Diagnostic]:
        own, start = self._turnover(composition, day), self._facts.original.start_date
        if own < FAR_ABOVE_BY_POINTS:
            return
        before = self._facts.newest_first(Composition, composition.date - ONE_DAY)
        earlier = list(islice(takewhile(lambda each: each.date > start, before), MOST_REBALANCES))
        bound = min(own / FAR_ABOVE_BY_FACTOR, own - FAR_ABOVE_BY_POINTS)
        if len(earlier) >= FEWEST_REBALANCES and all(self._turnover(c) <= bound for c in earlier):
            usual = max(map(self._turnover, earlier))
            yield data_warning(
                "turnover",
                None,
                day.date,
                day=composition.date,
                percent=round(100 * own),
                count=len(earlier),
                usual_percent=round(100 * usual),
            )

    def _turnover(self, composition: Composition, day: CalculatedDay | None = None) -> float:
        """Return the turnover of all its phases, each taken to be as large as the first."""
        if composition.date not in self._turnovers:
            date = effective_day(self._facts, composition.date)
            day = day or next(self._replay.days(date, date, with_steps=False))
            lead = next(iter(day.closing))
            first = turnover_between(day.closing[lead], day.adjusted[lead])
            phases = phase_count(self._facts, composition)
            self._turnovers[composition.date] = min(first * phases, 1)
        return self._turnovers[composition.date]


def _adjusted_units(day: CalculatedDay) -> Mapping[str, int]:
    return next(iter(day.adjusted.values())).units


def _is_near(growth: float, factor: float) -> bool:
    return growth > 0 and abs(math.log(growth / factor)) < min(abs(math.log(factor)) / 5, 0.1)
