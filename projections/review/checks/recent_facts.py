"""Look-ups in the facts for the checks. Each reads only as far back as it must."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache

from domain.factbook import Factbook
from domain.market.actions import Action
from domain.market.quotes import Closes
from domain.values import ONE_DAY, days_after, month_end

Cells = dict[str, str]
_ByDay = dict[dt.date, list[Action]]
_ByInstrument = dict[str, list[Action]]


class RecentFacts:
    def __init__(self, facts: Factbook) -> None:
        self.facts = facts
        self.closes = lru_cache(maxsize=128)(self._closes)
        self.actions = lru_cache(maxsize=2)(self._actions)
        self._month = lru_cache(maxsize=4)(self._actions_of_month)

    def actions_of(self, name: str, after: dt.date, through: dt.date) -> list[Action]:
        found, month = list[Action](), (after + ONE_DAY).replace(day=1)
        while month <= through:
            _, by_instrument = self._month(month)
            found += (a for a in by_instrument.get(name, ()) if after < a.ex_date <= through)
            month = month_end(month) + ONE_DAY
        return found

    def sheets(self, last: dt.date, first: dt.date) -> Iterator[tuple[dt.date, Cells]]:
        """Yield the days that have closes, newest first."""
        for back in range((last - first).days + 1):
            if cells := self.closes(day := last - back * ONE_DAY):
                yield day, cells

    def is_new(self, name: str, day: dt.date) -> bool:
        """Say whether it has a close that day which is not just its last one carried forward."""
        close = self.closes(day).get(name)
        sheets = self.sheets(day - ONE_DAY, day - 31 * ONE_DAY)
        earlier = (float(cells[name]) for _, cells in sheets if name in cells)
        return close is not None and float(close) != next(earlier, None)

    def _closes(self, day: dt.date) -> Cells:
        sheet = self.facts.on(Closes, day)
        return sheet.cells() if sheet else {}

    def _actions(self, after: dt.date, through: dt.date) -> _ByInstrument:
        found: _ByInstrument = {}
        for day in days_after(after, through):
            for action in self._month(day.replace(day=1))[0].get(day, ()):
                found.setdefault(action.instrument, []).append(action)
        return found

    def _actions_of_month(self, month: dt.date) -> tuple[_ByDay, _ByInstrument]:
        by_day, by_instrument = defaultdict(list), defaultdict(list)
        for action in self.facts.all(Action, month, month_end(month)):
            by_day[action.ex_date].append(action)
            by_instrument[action.instrument].append(action)
        return by_day, by_instrument
