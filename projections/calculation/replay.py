"""Running the calculator over history, from the nearest checkpoint.

A day depends only on facts dated up to it. So the state after a day holds for as long as the
fingerprint of those facts is unchanged, at any revision, and that is what keys a checkpoint.
"""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from domain.factbook import Factbook
from domain.governance.publications import Level
from domain.values import FIRST_DAY, ONE_DAY, days_after, month_end
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.calculator import Calculator, State
from projections.calculation.journal import Remark
from projections.calculation.observation import Day, observe

RECENT = 400 * ONE_DAY
"""Most questions are about these last days, so they get a checkpoint a month, not one a year."""


class Calculation(NamedTuple):
    levels: list[Level]
    remarks: list[Remark]


class Checkpoints(Protocol):
    def state_before(self, facts: Factbook, day: dt.date) -> tuple[dt.date, State] | None:
        """The newest that holds for these facts, with the day after which it was taken."""

    def keep_state(self, facts: Factbook, day: dt.date, state: State) -> None: ...

    def year(self, facts: Factbook, year: int) -> Calculation | None: ...

    def keep_year(self, facts: Factbook, year: int, results: Calculation) -> None: ...


class Replay:
    def __init__(
        self,
        facts: Factbook,
        checkpoints: Checkpoints | None = None,
        calculator: int = CALCULATOR_VERSION,
    ) -> None:
        """An earlier `calculator` follows the rulings of its release, and has no checkpoints."""
        self.facts, self.calculator = facts, calculator
        self._checkpoints = checkpoints if calculator == CALCULATOR_VERSION else None
        self._start = facts.original.start_date

    def calculate(self, through: dt.date, since: dt.date = FIRST_DAY) -> Calculation:
        through = min(through, self.facts.terminated_on or through)
        years, first = list[Calculation](), max(since, self._start)
        while first.year < through.year and (known := self._known(first.year)):
            years.append(known)
            first = dt.date(first.year + 1, 1, 1)
        if first <= through:
            run = self._resume(first, through)
            run.pass_through(through)
            years += [*run.years, run.this_year()]
        return Calculation(
            [level for each in years for level in each.levels if since <= level.date <= through],
            [said for each in years for said in each.remarks if since <= said.date <= through],
        )

    def days(
        self, since: dt.date, through: dt.date, adjust_last: bool = True, with_steps: bool = True
    ) -> Iterator[Day]:
        """Each calculation day in full. A look ahead should not adjust: prices may be missing."""
        since, through = max(since, self._start), min(through, self.facts.terminated_on or through)
        if since <= through:
            run = self._resume(since, through)
            run.pass_through(since - ONE_DAY)
            for date in days_after(since - ONE_DAY, through):
                if day := run.observe(date, with_steps, adjust_last or date < through):
                    yield day

    def _resume(self, day: dt.date, through: dt.date) -> "_Run":
        found = self._checkpoints and self._checkpoints.state_before(self.facts, day)
        calculator = Calculator(self.facts, found[1] if found else None, version=self.calculator)
        passed = found[0] if found else calculator.market.prices.day
        return _Run(calculator, passed, through, self._checkpoints)

    def _known(self, year: int) -> Calculation | None:
        return self._checkpoints.year(self.facts, year) if self._checkpoints else None


class _Run:
    """A calculator on its way to `through`, leaving checkpoints behind."""

    def __init__(
        self,
        calculator: Calculator,
        passed: dt.date,
        through: dt.date,
        checkpoints: Checkpoints | None,
    ) -> None:
        self._calculator, self._checkpoints = calculator, checkpoints
        self._began, self._passed, self._through = passed + ONE_DAY, passed, through
        self._levels: list[Level] = []
        self.years: list[Calculation] = []

    def pass_through(self, last: dt.date) -> None:
        while self._passed < last:
            end = min(month_end(self._passed + ONE_DAY), last)
            for date in days_after(self._passed, end):
                self._levels += self._calculator.calculate(date)
            self._reach(end)

    def observe(self, date: dt.date, with_steps: bool, adjusts: bool) -> Day | None:
        day = observe(self._calculator, date, with_steps, adjusts)
        self._levels += day.levels if day else ()
        if adjusts:
            self._reach(date)
        return day

    def this_year(self) -> Calculation:
        return Calculation(self._levels, list(self._calculator.journal.remarks))

    def _reach(self, day: dt.date) -> None:
        calculator, self._passed = self._calculator, day
        facts, start = calculator.facts, calculator.start_date
        if self._checkpoints and day.year >= start.year - 1 and self._is_checkpoint(day):
            self._checkpoints.keep_state(facts, day, calculator.state)
        if (day.month, day.day) == (12, 31):
            self.years.append(self.this_year())
            self._levels, calculator.journal.remarks = [], {}
            if self._checkpoints and self._began <= max(day.replace(month=1, day=1), start) <= day:
                self._checkpoints.keep_year(facts, day.year, self.years[-1])

    def _is_checkpoint(self, day: dt.date) -> bool:
        ends_a_month = day.day > 27 and day == month_end(day)
        is_recent = self._through - day < RECENT
        return day == self._through or (ends_a_month and (day.month == 12 or is_recent))
