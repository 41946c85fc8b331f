"""Running the calculator over history, from the nearest checkpoint.

A day depends only on facts dated up to it. So the state after a day holds for as long as the
fingerprint of those facts is unchanged, at any revision, and that is what keys a checkpoint.
"""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

from domain.factbook import Factbook
from domain.values import FIRST_DAY, ONE_DAY
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.calculator import Calculator
from projections.calculation.observation import Day
from projections.calculation.runs import Calculation, Run
from projections.calculation.runs import Checkpoints as Checkpoints

REMEMBERED = 7 * ONE_DAY


class _Walked(NamedTuple):
    """The last days that a replay went through, so that an evening calculates them once."""

    since: dt.date
    through: dt.date
    fingerprint: list[str]
    years: list[Calculation]
    days_since: dt.date
    days: list[Day]
    with_steps: bool


class Replay:
    def __init__(
        self,
        facts: Factbook,
        checkpoints: Checkpoints | None = None,
        calculator: int = CALCULATOR_VERSION,
    ) -> None:
        """An earlier `calculator` follows the rulings of its release."""
        self.facts, self.calculator = facts, calculator
        self._checkpoints = checkpoints and checkpoints.of_calculator(calculator)
        self._start = facts.original.start_date
        self._last: _Walked | None = None

    def calculate(
        self, through: dt.date, since: dt.date = FIRST_DAY, afresh: bool = False
    ) -> Calculation:
        """`afresh` takes no level from the cache, as befits levels that become official."""
        through = min(through, self.facts.terminated_on or through)
        years, first = list[Calculation](), max(since, self._start)
        if walked := self._walked(first, through):
            years, first = walked.years, through + ONE_DAY
        while first.year < through.year and not afresh and (known := self._known(first.year)):
            years.append(known)
            first = dt.date(first.year + 1, 1, 1)
        if first <= through:
            run = self._resume(first, through)
            run.pass_through(through)
            years += (year.within(first, through) for year in run.results())
        levels = [level for year in years for level in year.levels]
        remarks = [remark for year in years for remark in year.remarks]
        return Calculation(levels, remarks).within(since, through)

    def days(
        self, since: dt.date, through: dt.date, adjust_last: bool = True, with_steps: bool = True
    ) -> Iterator[Day]:
        """Each calculation day in full. A look ahead should not adjust: prices may be missing."""
        since, through = max(since, self._start), min(through, self.facts.terminated_on or through)
        walked = self._walked(since, since)
        if walked and since >= walked.days_since and (walked.with_steps or not with_steps):
            known = min(walked.through, through if adjust_last else through - ONE_DAY)
            yield from (day for day in walked.days if since <= day.date <= known)
            since = max(since, known + ONE_DAY)
        if since > through:
            return
        run, kept = self._resume(since, through), []
        kept_since = max(since, through - REMEMBERED)
        run.pass_through(since - ONE_DAY)
        for day in run.observe(with_steps, adjust_last):
            if day.date >= kept_since:
                kept.append(day)
            yield day
        if adjust_last:
            span = since, through, self.facts.fingerprint(through)
            self._last = _Walked(*span, run.results(), kept_since, kept, with_steps)

    def _walked(self, since: dt.date, through: dt.date) -> _Walked | None:
        last = self._last
        if last is None or since < last.since or through > last.through:
            return None
        return last if last.fingerprint == self.facts.fingerprint(last.through) else None

    def _resume(self, day: dt.date, through: dt.date) -> Run:
        found = self._checkpoints and self._checkpoints.state_before(self.facts, day)
        calculator = Calculator(self.facts, found[1] if found else None, version=self.calculator)
        passed = found[0] if found else calculator.market.prices.day
        return Run(calculator, passed, through, self._checkpoints)

    def _known(self, year: int) -> Calculation | None:
        return self._checkpoints.year(self.facts, year) if self._checkpoints else None
