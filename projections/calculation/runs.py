"""A calculator's way through history, and the checkpoints that it leaves behind."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from domain.factbook import Factbook
from domain.governance.publications import Level
from domain.values import ONE_DAY, month_end
from projections.calculation.calculator import Calculator, State
from projections.calculation.journal import Remark
from projections.calculation.observation import Day, observe, observe_quietly
from projections.calculation.stretches import pass_quietly, quiet_days

RECENT = 400 * ONE_DAY
"""Most questions are about these last days, so they get a checkpoint a month, not one a year."""


class Calculation(NamedTuple):
    levels: list[Level]
    remarks: list[Remark]

    def within(self, since: dt.date, through: dt.date) -> "Calculation":
        return Calculation(
            [level for level in self.levels if since <= level.date <= through],
            [remark for remark in self.remarks if since <= remark.date <= through],
        )


class Checkpoints(Protocol):
    def of_calculator(self, version: int) -> "Checkpoints": ...

    def state_before(self, facts: Factbook, day: dt.date) -> tuple[dt.date, State] | None:
        """The newest that holds for these facts, with the day after which it was taken."""

    def keep_state(self, facts: Factbook, day: dt.date, state: State) -> None: ...

    def year(self, facts: Factbook, year: int) -> Calculation | None: ...

    def keep_year(self, facts: Factbook, year: int, results: Calculation) -> None: ...


class Run:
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
        self._years: list[Calculation] = []

    def pass_through(self, last: dt.date) -> None:
        calculator = self._calculator
        while self._passed < last:
            date = self._passed + ONE_DAY
            if quiet := quiet_days(calculator, min(month_end(date), last)):
                for _, levels in pass_quietly(calculator, quiet):
                    self._levels += levels
            else:
                self._levels += calculator.calculate(date)
            self._reach(quiet[-1] if quiet else date)

    def observe(self, with_steps: bool, adjust_last: bool) -> Iterator[Day]:
        """The days that are left."""
        calculator, last = self._calculator, self._through
        while self._passed < last:
            date = self._passed + ONE_DAY
            adjusts = adjust_last or date < last
            quiet = [] if with_steps else quiet_days(calculator, min(month_end(date), last))
            days = observe_quietly(calculator, quiet) if quiet else None
            for day in days or filter(None, [observe(calculator, date, with_steps, adjusts)]):
                self._levels += day.levels
                yield day
            if not adjusts:
                return
            self._reach(quiet[-1] if quiet else date)

    def results(self) -> list[Calculation]:
        return [*self._years, self._this_year()]

    def _this_year(self) -> Calculation:
        return Calculation(self._levels, list(self._calculator.journal.remarks))

    def _reach(self, day: dt.date) -> None:
        calculator, self._passed = self._calculator, day
        facts, start = calculator.facts, calculator.start_date
        if self._checkpoints and day.year >= start.year - 1 and self._is_checkpoint(day):
            self._checkpoints.keep_state(facts, day, calculator.state)
        if (day.month, day.day) == (12, 31):
            self._years.append(self._this_year())
            self._levels, calculator.journal.remarks = [], {}
            if self._checkpoints and self._began <= max(day.replace(month=1, day=1), start) <= day:
                self._checkpoints.keep_year(facts, day.year, self._years[-1])

    def _is_checkpoint(self, day: dt.date) -> bool:
        ends_a_month = day.day > 27 and day == month_end(day)
        is_recent = self._through - day < RECENT
        return day == self._through or (ends_a_month and (day.month == 12 or is_recent))
