"""The checks of a day's closes against those before: screened as vectors, judged one by one."""

import datetime as dt
import math
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence, Set
from decimal import Decimal
from itertools import islice, takewhile

import numpy as np
from numpy.typing import NDArray

from domain.diagnostics import Diagnostic, data_warning, note
from domain.exact import Rational, trimmed_decimal
from domain.market.actions import Action, SpinOff, Split
from domain.market.currencies import major_unit
from domain.rules.methodology import Thresholds
from domain.values import ONE_DAY
from projections.calculation.market.ex_prices import PriceAction
from projections.calculation.market.market import KNOWN_CLOSE_DAYS
from projections.calculation.market.prices import Prices
from projections.review.checks.action_moves import (
    ExDateMove,
    is_ordinary_dividend_move,
    repeated_dividends,
)
from projections.review.checks.recent_facts import RecentFacts

FEWEST_FOR_A_REPEATED_DAY = 5

_USUAL_SPLITS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 50)
_CLOSE_ENOUGH = math.log(1.06)
_ColumnMask = NDArray[np.bool_]
Moves = Sequence[tuple[Action, Rational]]
ExPrices = Mapping[dt.date, Container[str]]
"""The instruments that the open gave a theoretical price, by ex-date."""


class CloseChecks:
    def __init__(self, past: RecentFacts) -> None:
        self._past, self._facts = past, past.facts
        self._names = list(past.facts.register.attributes)
        self._mask = np.zeros(len(self._names), np.bool_)
        self._just_moved = np.zeros(len(self._names), np.bool_)
        """A mask of the stocks whose newest close is known to differ from the one before."""
        self._held: Iterable[str] = ()
        self._watched_key: tuple[object, ...] = ()
        self.watched: Set[str] = set()
        self.currencies: set[str] = set()
        self.ever_quoted_in: set[str] = set()

    def follow(self, held: Iterable[str], unquoted_members: Set[str], prices: Prices) -> None:
        unwatched = [*unquoted_members]
        if held is self._held and (unwatched, prices.currencies) == self._watched_key[1:]:
            return
        self._held = held
        # Lists of the same strings compare far faster than sets do.
        if (followed := ([*held], unwatched, prices.currencies)) != self._watched_key:
            self._watched_key = followed
            self.watched = (prices.columns.keys() & held) - {*unwatched}
            self._mask[:] = False
            self._mask[[prices.columns[name] for name in self.watched]] = True
            self.currencies = {major_unit(prices.currencies[name])[0] for name in self.watched}
            self.ever_quoted_in |= self.currencies

    def observe(
        self, before: Prices, after: Prices, moves: Moves, ex_prices: ExPrices
    ) -> Iterator[Diagnostic]:
        day, limits = after.day, self._facts.rules(after.day).checks
        expected, new = before.units.astype(np.float64), after.units.astype(np.float64)
        closed = after.closed_on > before.closed_on
        same = closed & (expected == new)
        compared = closed & self._mask & (expected * new > 0)
        if np.count_nonzero(same):
            yield from self._check_unchanged(day, same & compared, compared, limits)
        self._just_moved = closed ^ same
        for action, ratio in moves:
            name, ex_date = action.instrument, action.ex_date
            expected[after.columns[name]] *= float(ratio)
            is_ordinary = action.kind == "dividend" and name in self.watched
            if is_ordinary and float(1 - ratio) > float(limits.dividend):
                percent = trimmed_decimal(100 * (1 - ratio), 1)
                yield data_warning("outsized-dividend", name, day, ex_date=ex_date, percent=percent)
        limit = 1 + float(limits.jump)
        far = compared & ((new > expected * limit) | (new * limit < expected))
        suspects = set(self._masked_names(far))
        for name, actions in self._past.actions(before.day, day).items():
            if name in self.watched:
                repeats = list(repeated_dividends(self._past, actions, limits))
                yield from repeats
                if compared[i := after.columns[name]] and not repeats:
                    paid = 1 - expected.item(i) / before.units.item(i)
                    if not is_ordinary_dividend_move(actions, paid, new.item(i) / expected.item(i)):
                        suspects.add(name)
        # A stock that had no close on its ex-date answers for its actions with its next one.
        for name in self._masked_names(compared & (before.closed_on < before.day.toordinal())):
            if self._actions_since_close(name, before, before.day):
                suspects.add(name)
        for name in suspects:
            if before.currencies[name] == after.currencies[name]:
                i = after.columns[name]
                jump = new[i] / expected[i] if far[i] else None
                yield from self._check_move(name, before, after, ex_prices, jump)

    def missing_closes(self, prices: Prices) -> Iterator[Diagnostic]:
        day = prices.day
        lacking = self._masked_names(self._mask & (prices.closed_on != day.toordinal()))
        if names := [name for name in lacking if not self._facts.is_exchange_closed(name, day)]:
            subject = names[0] if len(names) == 1 else None
            yield data_warning("missing-close", subject, day, instruments=names)

    def _check_move(
        self, name: str, before: Prices, after: Prices, ex_prices: ExPrices, jump: float | None
    ) -> Iterator[Diagnostic]:
        day, since = after.day, before.last_close_date(name)
        actions, found = self._actions_since_close(name, before, day), None
        if actions and since and (last := self._last_close_prices(name, before, actions)):
            # A child that was given a price at this open was no member until then.
            spin_offs = (each for each in actions if isinstance(each, SpinOff))
            held = {s.other for s in spin_offs if s.other not in ex_prices.get(s.ex_date, ())}
            move = ExDateMove(self._past, name, actions, last, since, after, held & self.watched)
            found = move.find_better_explanation()
            before = last if found else before
        if jump and not found:
            found = _explain_jump(jump, any(isinstance(each, Split) for each in actions))
        if found:
            check, why = found
            if since and np.busday_count(since, day) > 1:
                why = note("measured-from", cause=why, since=since)
            old, new = (trimmed_decimal(prices.quoted(name)) for prices in (before, after))
            yield data_warning(check, name, day, previous=old, current=new, explanation=why)

    def _actions_since_close(self, name: str, before: Prices, day: dt.date) -> list[Action]:
        since = before.last_close_date(name)
        if since is None or (before.day - since).days > KNOWN_CLOSE_DAYS:
            since = before.day
        return [a for a in self._past.actions_of(name, since, day) if isinstance(a, PriceAction)]

    def _last_close_prices(
        self, name: str, before: Prices, actions: Sequence[Action]
    ) -> Prices | None:
        """Return the prices with the stock's own close in place of a later theoretical price."""
        if actions[0].ex_date > before.day:
            return before
        close = self._past.closes(before.last_close_date(name) or before.day).get(name)
        if close is None:
            return None
        prices = before.copy()
        prices.set_price(name, Rational(close), prices.scale)
        return prices

    def _check_unchanged(
        self, day: dt.date, same: _ColumnMask, compared: _ColumnMask, limits: Thresholds
    ) -> Iterator[Diagnostic]:
        count, most = np.count_nonzero(same), limits.unchanged_closes
        if count >= FEWEST_FOR_A_REPEATED_DAY and count >= 0.9 * (of := np.count_nonzero(compared)):
            yield data_warning("repeated-day", None, day, unchanged=int(count), closes=int(of))
        for name in self._masked_names(same & ~self._just_moved if most > 2 else same):
            if self._unchanged_closes(name, day, most + 1) == most:
                yield data_warning("stale-price", name, day, count=most)

    def _unchanged_closes(self, name: str, day: dt.date, most: int) -> int:
        rules = self._facts.rules(day)
        first, calendar = day - (2 * most + 14) * ONE_DAY, self._facts.calendar(rules.calendar)
        first = max(first, rules.start_date) if day > rules.start_date else first
        closes = (
            round(float(cells[name]), rules.rounding.price)
            for date, cells in self._past.sheets(day, first)
            if name in cells and (date == day or not calendar.is_known_closed(date))
        )
        newest = next(closes, None)
        repeats = takewhile(lambda close: close == newest, closes)
        return 1 + len(list(islice(repeats, most - 1)))

    def _masked_names(self, chosen: _ColumnMask) -> Collection[str]:
        return [self._names[i] for i in chosen.nonzero()[0].tolist()]


def _explain_jump(move: float, has_split: bool) -> tuple[str, Diagnostic]:
    """Return the check and its explanation. `move` is the close over the expected price."""
    size, percent = abs(math.log(move)), Decimal(f"{100 * (move - 1):.0f}")
    if abs(size - math.log(100)) < math.log(1.3):
        return "unit-change", note("factor-of-100")
    if has_split:
        return "jump", note("jump-beyond-split", percent=percent)
    for usual in _USUAL_SPLITS:
        if abs(size - math.log(usual)) < _CLOSE_ENOUGH:
            new, old = (Decimal(str(each)) for each in ((usual, 1) if move < 1 else (1, usual)))
            return "missing-split", note("likely-split", new=new, old=old)
    return "jump", note("unexplained-jump", percent=percent)
