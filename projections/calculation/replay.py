"""Running the calculator over history, from the nearest checkpoint.

A day depends only on facts dated up to it. So the state at a year's end holds for as long as the
lasting facts and those of that and earlier years are unchanged, which is what keys a checkpoint.
"""

import datetime as dt
from collections.abc import Iterator
from operator import attrgetter
from typing import Any, NamedTuple, Protocol

from domain.factbook import Factbook
from domain.governance.publications import Level
from domain.values import FIRST_DAY, days_after
from projections.calculation.calculator import Calculator, Day
from projections.calculation.journal import Remark


class Checkpoints(Protocol):
    def get(self, facts: Factbook, year: int, part: str) -> Any: ...
    def put(self, facts: Factbook, year: int, part: str, value: object) -> None: ...


class Calculation(NamedTuple):
    levels: list[Level]
    remarks: list[Remark]


class Replay:
    def __init__(self, facts: Factbook, checkpoints: Checkpoints | None = None) -> None:
        self.facts, self._checkpoints = facts, checkpoints
        self._start = facts.original.start_date
        self._first_year = min(self._start, facts.first_month or self._start).year

    def calculate(self, through: dt.date, since: dt.date = FIRST_DAY) -> Calculation:
        through = min(through, self.facts.terminated_on or through)
        years, year = dict[int, Calculation](), max(since, self._start).year
        while year < through.year and (known := self._get(year, "results")):
            years[year] = known
            year += 1
        if through >= self._start and through.year >= year:
            list(self._run(self._resume(year), through, dt.date.max, years))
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
            calculator = self._resume(max(since, self._start).year)
            calculator.keeps_steps = with_steps
            calculator.last_day = calculator.last_day if adjust_last else through
            yield from self._run(calculator, through, since, {})

    def _run(
        self,
        calculator: Calculator,
        through: dt.date,
        in_full_since: dt.date,
        results: dict[int, Calculation],
    ) -> Iterator[Day]:
        """Yields the days that are asked for in full, and puts each year into `results`."""
        for year in range(calculator.first_year, through.year + 1):
            levels, last = [], min(through, dt.date(year, 12, 31))
            for date in days_after(dt.date(year - 1, 12, 31), last):
                if day := calculator.pass_date(date, date >= in_full_since):
                    levels += day.levels
                    if date >= in_full_since:
                        yield day
            results[year] = Calculation(levels, list(calculator.journal.remarks))
            calculator.journal.remarks, calculator.journal.steps = {}, None
            if self._checkpoints and self._start.year - 1 <= year < through.year:
                self._checkpoints.put(self.facts, year, "state", calculator.state)
                self._checkpoints.put(self.facts, year, "results", results[year])

    def _resume(self, wanted_year: int) -> Calculator:
        for year in range(wanted_year - 1, self._start.year - 2, -1):
            if state := self._get(year, "state"):
                return Calculator(self.facts, state, year + 1)
        return Calculator(self.facts, None, self._first_year)

    def _get(self, year: int, part: str) -> Any:
        return self._checkpoints.get(self.facts, year, part) if self._checkpoints else None
