"""Running the calculator over history, from the nearest checkpoint.

A day depends only on facts dated up to it. So the state at a year's end holds for as long as the
standing facts and those of that and earlier years are unchanged, which is what keys a checkpoint.
"""

import datetime as dt
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple, Protocol

from domain.factbook import Factbook
from domain.publications import Level
from domain.values import FIRST_DAY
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
        self._first_year = min([self._start.year, *facts.pages.years()])

    def calculate(self, through: dt.date, since: dt.date = FIRST_DAY) -> Calculation:
        through = min(through, self.facts.terminated_on or through)
        years, year = [], max(since, self._start).year
        while year < through.year and (known := self._get(year, "results")):
            years.append(known)
            year += 1
        run = self._run(year, through, None)
        try:
            next(run)
        except StopIteration as finished:
            years += finished.value
        return Calculation(
            [level for each in years for level in each.levels if since <= level.date <= through],
            [
                remark
                for each in years
                for remark in each.remarks
                if since <= remark.date <= through
            ],
        )

    def days(self, since: dt.date, through: dt.date, adjust_last: bool = True) -> Iterator[Day]:
        """Each calculation day in full. A look ahead should not adjust: prices may be missing."""
        through = min(through, self.facts.terminated_on or through)
        return self._run(max(since, self._start).year, through, since, adjust_last)

    def _run(
        self,
        first_year: int,
        through: dt.date,
        in_full_since: dt.date | None,
        adjust_last: bool = True,
    ) -> Generator[Day, None, list[Calculation]]:
        """Yields the days asked for in full; returns the results from `first_year` on."""
        if through < self._start or through.year < first_year:
            return []
        calculator, resumed = self._resume(first_year)
        if not adjust_last:
            calculator.last_day = through
        results = []
        for year in range(resumed, through.year + 1):
            levels, year_end = [], dt.date(year, 12, 31)
            first, last = dt.date(year, 1, 1).toordinal(), min(through, year_end).toordinal()
            for date in map(dt.date.fromordinal, range(first, last + 1)):
                in_full = in_full_since is not None and date >= in_full_since
                if day := calculator.pass_date(date, in_full):
                    levels += day.levels
                    if in_full:
                        yield day
            result = Calculation(levels, list(calculator.journal.remarks))
            calculator.journal.remarks, calculator.journal.steps = {}, None
            if year >= first_year:
                results.append(result)
            if self._checkpoints and self._start.year - 1 <= year < through.year:
                self._checkpoints.put(self.facts, year, "state", calculator.state)
                self._checkpoints.put(self.facts, year, "results", result)
        return results

    def _resume(self, wanted_year: int) -> tuple[Calculator, int]:
        for year in range(wanted_year - 1, self._start.year - 2, -1):
            if state := self._get(year, "state"):
                return Calculator(self.facts, state, year + 1), year + 1
        return Calculator(self.facts, None, self._first_year), self._first_year

    def _get(self, year: int, part: str) -> Any:
        return self._checkpoints.get(self.facts, year, part) if self._checkpoints else None
