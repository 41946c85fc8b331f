"""Running the calculator over history, from the nearest checkpoint.

A day depends only on facts dated up to it. So the state after a day holds for as long as the
fingerprint of those facts is unchanged, at any revision, and that is what keys a checkpoint.
"""

import datetime as dt
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple, Protocol

from domain.factbook import Factbook
from domain.governance.publications import Level
from domain.values import FIRST_DAY, ONE_DAY, days_after
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.calculator import Calculator, Day, State
from projections.calculation.journal import Remark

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
        years, first = dict[int, Calculation](), max(since, self._start)
        while first.year < through.year and (known := self._known(first.year)):
            years[first.year], first = known, dt.date(first.year + 1, 1, 1)
        if first <= through:
            list(self._run(*self._resume(first), through, dt.date.max, years))
        levels = (level for each in years.values() for level in each.levels)
        remarks = (remark for each in years.values() for remark in each.remarks)
        return Calculation(
            sorted((n for n in levels if since <= n.date <= through), key=attrgetter("date")),
            sorted((r for r in remarks if since <= r.date <= through), key=attrgetter("date")),
        )

    def days(
        self, since: dt.date, through: dt.date, adjust_last: bool = True, with_steps: bool = True
    ) -> Iterator[Day]:
        """Each calculation day in full. A look ahead should not adjust: prices may be missing."""
        through = min(through, self.facts.terminated_on or through)
        if max(since, self._start) <= through:
            calculator, after = self._resume(max(since, self._start))
            calculator.keeps_steps = with_steps
            calculator.last_day = calculator.last_day if adjust_last else through
            yield from self._run(calculator, after, through, since, {})

    def _run(
        self,
        calculator: Calculator,
        after: dt.date,
        through: dt.date,
        in_full_since: dt.date,
        results: dict[int, Calculation],
    ) -> Iterator[Day]:
        """Yields the days that are asked for in full, and puts each year into `results`."""
        for year in range((after + ONE_DAY).year, through.year + 1):
            eve, end, levels = dt.date(year - 1, 12, 31), dt.date(year, 12, 31), []
            for date in days_after(max(after, eve), min(through, end)):
                if day := calculator.pass_date(date, date >= in_full_since):
                    levels += day.levels
                    if date >= in_full_since:
                        yield day
                if date != calculator.last_day and self._is_checkpoint(date, through):
                    self._keep_state(date, calculator)
            results[year] = Calculation(levels, list(calculator.journal.remarks))
            calculator.journal.remarks = {}
            is_whole = after < max(eve + ONE_DAY, self._start) and end < through
            if self._checkpoints and is_whole and year >= self._start.year:
                self._checkpoints.keep_year(self.facts, year, results[year])

    def _is_checkpoint(self, day: dt.date, through: dt.date) -> bool:
        if self._checkpoints is None or day.year < self._start.year - 1:
            return False
        ends_a_month = day.day > 27 and (day + ONE_DAY).day == 1
        return day == through or (ends_a_month and (day.month == 12 or through - day < RECENT))

    def _keep_state(self, day: dt.date, calculator: Calculator) -> None:
        assert self._checkpoints is not None
        journal = calculator.journal
        said, journal.remarks, journal.steps = journal.remarks, {}, None
        self._checkpoints.keep_state(self.facts, day, calculator.state)
        journal.remarks = said

    def _resume(self, day: dt.date) -> tuple[Calculator, dt.date]:
        """A calculator that has yet to pass that day, and the last date that it has passed."""
        if self._checkpoints and (found := self._checkpoints.state_before(self.facts, day)):
            return Calculator(self.facts, found[1], found[0].year), found[0]
        year = min(self._start, self.facts.first_month or self._start).year
        return Calculator(self.facts, None, year), dt.date(year - 1, 12, 31)

    def _known(self, year: int) -> Calculation | None:
        return self._checkpoints.year(self.facts, year) if self._checkpoints else None
