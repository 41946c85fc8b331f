"""Replays of the calculator over history, from the nearest checkpoint.

The state after a day holds until a change reaches back to that day. So a fingerprint of the changes
that do keys a checkpoint, which then serves every revision that has no others.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Protocol

from domain.diagnostics import Diagnostic
from domain.factbook import Factbook
from domain.state.publications import Level, LevelKey
from domain.values import FIRST_DAY, ONE_DAY, month_end
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.calculated_days import CalculatedDay, observe_day, observe_quiet_days
from projections.calculation.calculator import (
    Calculator,
    CalculatorState,
    calculate_quiet_days,
    quiet_days,
)

DAYS_KEPT = 7 * ONE_DAY
RECENT = 400 * ONE_DAY
"""Most questions are about these last days, so they get a checkpoint a month, not one a year."""


class Calculation(NamedTuple):
    levels: list[Level]
    warnings: list[Diagnostic]

    def within(self, since: dt.date, through: dt.date) -> "Calculation":
        return Calculation(
            [level for level in self.levels if since <= level.date <= through],
            [each for each in self.warnings if each.date and since <= each.date <= through],
        )


class Checkpoints(Protocol):
    def of_calculator(self, version: int) -> "Checkpoints": ...

    def state_before(self, facts: Factbook, day: dt.date) -> tuple[dt.date, CalculatorState] | None:
        """Return the newest state that holds for these facts, with the day that it follows."""

    def keep_state(self, facts: Factbook, day: dt.date, state: CalculatorState) -> None: ...

    def year(self, facts: Factbook, year: int) -> Calculation | None: ...

    def keep_year(self, facts: Factbook, year: int, results: Calculation) -> None: ...


class ReplayRun:
    """A calculator on its way to `through`, leaving checkpoints behind."""

    def __init__(
        self,
        calculator: Calculator,
        done_through: dt.date,
        through: dt.date,
        checkpoints: Checkpoints | None,
    ) -> None:
        self._calculator, self._checkpoints = calculator, checkpoints
        self._began, self._done_through = done_through + ONE_DAY, done_through
        self._through = through
        self._levels: list[Level] = []
        self._years: list[Calculation] = []

    def calculate_through(self, last: dt.date) -> None:
        calculator = self._calculator
        while self._done_through < last:
            date = self._done_through + ONE_DAY
            if quiet := quiet_days(calculator, min(month_end(date), last)):
                for _, levels in calculate_quiet_days(calculator, quiet):
                    self._levels += levels
            else:
                self._levels += calculator.calculate(date)
            self._finish_day(quiet[-1] if quiet else date)

    def observe(self, with_steps: bool, adjust_last: bool) -> Iterator[CalculatedDay]:
        calculator, last = self._calculator, self._through
        while self._done_through < last:
            date = self._done_through + ONE_DAY
            adjusts = adjust_last or date < last
            quiet = [] if with_steps else quiet_days(calculator, min(month_end(date), last))
            days: Iterable[CalculatedDay | None]
            if quiet:
                days = observe_quiet_days(calculator, quiet)
            else:
                days = [observe_day(calculator, date, with_steps, adjusts)]
            for day in filter(None, days):
                self._levels += day.levels
                yield day
            if not adjusts:
                return
            self._finish_day(quiet[-1] if quiet else date)

    def results(self) -> list[Calculation]:
        return [*self._years, self._this_year()]

    def _this_year(self) -> Calculation:
        return Calculation(self._levels, list(self._calculator.journal.warnings))

    def _finish_day(self, day: dt.date) -> None:
        calculator, self._done_through = self._calculator, day
        facts, start = calculator.facts, calculator.start_date
        if self._checkpoints and day.year >= start.year - 1 and self._is_checkpoint(day):
            self._checkpoints.keep_state(facts, day, calculator.state)
        if (day.month, day.day) == (12, 31):
            self._years.append(self._this_year())
            self._levels, calculator.journal.warnings = [], {}
            if self._checkpoints and self._began <= max(day.replace(month=1, day=1), start) <= day:
                self._checkpoints.keep_year(facts, day.year, self._years[-1])

    def _is_checkpoint(self, day: dt.date) -> bool:
        ends_a_month = day.day > 27 and day == month_end(day)
        is_recent = self._through - day < RECENT
        return day == self._through or (ends_a_month and (day.month == 12 or is_recent))


class _RecentRun(NamedTuple):
    """The last days that a replay went through, so that an evening calculates them once."""

    since: dt.date
    through: dt.date
    key: object
    years: list[Calculation]
    days_since: dt.date
    days: list[CalculatedDay]
    with_steps: bool


class Replay:
    def __init__(
        self,
        facts: Factbook,
        checkpoints: Checkpoints | None = None,
        calculator: int = CALCULATOR_VERSION,
    ) -> None:
        """Pass an earlier `calculator` to follow the rules of its release."""
        self.facts, self.calculator = facts, calculator
        self._checkpoints = checkpoints and checkpoints.of_calculator(calculator)
        self._start = facts.original.start_date
        self._last: _RecentRun | None = None

    def calculate(
        self, through: dt.date, since: dt.date = FIRST_DAY, afresh: bool = False
    ) -> Calculation:
        """Return levels and warnings. `afresh` takes none from the cache, for a publication."""
        through = min(through, self.facts.terminated_on or through)
        years, first = list[Calculation](), max(since, self._start)
        if recent := self._recent_run(first, through):
            years, first = recent.years, through + ONE_DAY
        cache = None if afresh else self._checkpoints
        while cache and first.year < through.year and (known := cache.year(self.facts, first.year)):
            years.append(known)
            first = dt.date(first.year + 1, 1, 1)
        if first <= through:
            run = self._resume(first, through)
            run.calculate_through(through)
            years += (year.within(first, through) for year in run.results())
        levels = [level for year in years for level in year.levels]
        warnings = [each for year in years for each in year.warnings]
        return Calculation(levels, warnings).within(since, through)

    def levels_by_key(self, through: dt.date, since: dt.date = FIRST_DAY) -> dict[LevelKey, Level]:
        return {(each.date, each.variant): each for each in self.calculate(through, since).levels}

    def days(
        self, since: dt.date, through: dt.date, adjust_last: bool = True, with_steps: bool = True
    ) -> Iterator[CalculatedDay]:
        """Yield each day in full. A look ahead should not adjust, since prices may be missing."""
        since, through = max(since, self._start), min(through, self.facts.terminated_on or through)
        recent = self._recent_run(since, since)
        if recent and since >= recent.days_since and (recent.with_steps or not with_steps):
            known = min(recent.through, through if adjust_last else through - ONE_DAY)
            yield from (day for day in recent.days if since <= day.date <= known)
            since = max(since, known + ONE_DAY)
        if since > through:
            return
        run, kept = self._resume(since, through), []
        kept_since = max(since, through - DAYS_KEPT)
        run.calculate_through(since - ONE_DAY)
        for day in run.observe(with_steps, adjust_last):
            if day.date >= kept_since:
                kept.append(day)
            yield day
        if adjust_last:
            span = since, through, self._run_key(through)
            self._last = _RecentRun(*span, run.results(), kept_since, kept, with_steps)

    def _recent_run(self, since: dt.date, through: dt.date) -> _RecentRun | None:
        last = self._last
        if last is None or since < last.since or through > last.through:
            return None
        return last if last.key == self._run_key(last.through) else None

    def _run_key(self, through: dt.date) -> object:
        """A new instrument moves nothing, but the prices of a day have a column for each."""
        return self.facts.fingerprint(through), self.facts.register

    def _resume(self, day: dt.date, through: dt.date) -> ReplayRun:
        found = self._checkpoints and self._checkpoints.state_before(self.facts, day)
        calculator = Calculator(self.facts, found[1] if found else None, version=self.calculator)
        done_through = found[0] if found else calculator.market.prices.day
        if found:
            _fit_to_register(calculator)
        return ReplayRun(calculator, done_through, through, self._checkpoints)


def _fit_to_register(calculator: Calculator) -> None:
    """Give a checkpoint's prices the instruments of these facts.

    A new instrument moves nothing, so the checkpoint may be of a revision with more or fewer, or of
    a proposal that gave one another currency. Only a currency that has changed is its own to say.
    """
    market, attributes = calculator.market, calculator.facts.register.attributes
    for prices in (market.prices, *(fixing.prices for fixing in market.fixings.values())):
        currencies = {}
        for name, (first, *later) in attributes.items():
            begun = (each for each in later if each.date and each.date <= prices.day)
            has_changed = any(each.currency != first.currency for each in begun)
            currencies[name] = prices.currencies[name] if has_changed else first.currency
        if currencies != prices.currencies:
            prices.set_instruments(currencies)
