"""Data warnings: what an experienced operator would question before publishing."""

import datetime as dt
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from domain.exact import Rational, plain
from domain.factbook import Factbook
from domain.index import Index
from domain.market.actions import Action, CashDistribution, ShareChange
from domain.market.currencies import major_unit
from domain.market.quotes import Rates
from domain.rules.methodology import Thresholds
from domain.values import FIRST_DAY, ONE_DAY
from projections.calculation.calculator import Day
from projections.calculation.lookback import market_days
from projections.calculation.prices import Prices
from projections.calculation.replay import Replay

MISSING_CLOSE, STALE_RATE = "missing-close", "stale-rate"
FEWEST_FOR_A_REPEATED_DAY = 5
_USUAL_SPLITS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 50)
_CLOSE_ENOUGH = math.log(1.06)


class DataWarning(NamedTuple):
    date: dt.date
    check: str
    subject: str
    text: str


class _Observation(NamedTuple):
    before: Prices
    after: Prices
    moves: Sequence[tuple[Action, Rational]]
    watched: Collection[str]


def open_warnings(index: Index, replay: Replay, through: dt.date) -> list[DataWarning]:
    """Those that stop the unpublished days up to `through` from being published."""
    if index.first_unpublished > through:
        return []
    found = warnings_on_members(replay, index.first_unpublished, through)
    return [each for each in found if not index.has_accepted(each.date, each.text)]


def warnings_on_members(replay: Replay, since: dt.date, through: dt.date) -> list[DataWarning]:
    """Of the instruments that the index holds on each day. The calculation must be possible."""
    facts, found = replay.facts, list[DataWarning]()
    watch = _Watch(facts)
    for day in replay.days(_lead_in(facts, since), through, with_steps=False):
        lead = next(iter(day.closing))
        before, closing, adjusted = day.opening[lead], day.closing[lead], day.adjusted[lead]
        held = closing.units if adjusted is closing else closing.units | adjusted.units
        watched = held.keys() - day.standing.excused if day.standing.excused else held
        found += watch.observe(_Observation(before.prices, closing.prices, day.moves, watched))
        if day.date >= since and not facts.disruption_on(day.date):
            found += watch.missing_closes(closing.prices)
            found += _stale_rates(facts, day, watch.currencies)
    return _finished(facts, found, watch, since, through)


def warnings_on_all(facts: Factbook, since: dt.date, through: dt.date) -> list[DataWarning]:
    """Of every instrument, held or not. It needs no calculation, and asks for no missing close."""
    first = max(_lead_in(facts, since), facts.first_month or through)
    watch, found, before = _Watch(facts), list[DataWarning](), None
    for prices, gross in market_days(facts, first, through):
        after = prices.copy()
        found += watch.observe(_Observation(before or after, after, gross.moves, prices.columns))
        before = after
    return _finished(facts, found, watch, since, through)


def _lead_in(facts: Factbook, since: dt.date) -> dt.date:
    """Early enough to see a run of unchanged closes begin."""
    longest = max(rules.checks.unchanged_closes for _, rules in facts.versions)
    return max(since - (2 * longest + 14) * ONE_DAY, FIRST_DAY)


def _finished(
    facts: Factbook, found: list[DataWarning], watch: "_Watch", since: dt.date, through: dt.date
) -> list[DataWarning]:
    first = _lead_in(facts, since)
    found += _rate_moves(facts, facts.all(Rates, first, through), watch.ever_quoted_in)
    found += _repeated_dividends(facts, since, through, watch.ever_watched)
    return sorted({warning for warning in found if warning.date >= since})


class _Watch:
    def __init__(self, facts: Factbook) -> None:
        self._facts, self._names = facts, list(facts.register.attributes)
        self._unchanged = np.zeros(len(self._names), np.int64)
        self._mask = np.zeros(len(self._names), np.bool_)
        self._watched: Collection[str] = ()
        self._quoted_as: object = None
        self.currencies: set[str] = set()
        self.ever_watched: set[str] = set()
        self.ever_quoted_in: set[str] = set()

    def observe(self, seen: _Observation) -> Iterator[DataWarning]:
        before, after, moves, _ = seen
        self._follow(seen.watched, after)
        day, limits = after.day, self._facts.rules(after.day).checks
        expected, new = before.units.astype(np.float64), after.units.astype(np.float64)
        closed = after.closed_on > before.closed_on
        same = closed & (expected == new)
        self._unchanged[closed ^ same] = 0
        compared = closed & self._mask & (expected * new > 0)
        splits: dict[str, float] = {}
        for action, ratio in moves:
            expected[after.columns[action.instrument]] *= float(ratio)
            if isinstance(action, ShareChange):
                splits[action.instrument] = splits.get(action.instrument, 1) / float(ratio)
            elif action.kind == "dividend" and action.instrument in seen.watched:
                yield from _outsized(day, action, 1 - ratio, limits)
        limit = 1 + float(limits.jump)
        far = (new > expected * limit) | (new * limit < expected)
        suspects = {self._names[i] for i in (compared & far).nonzero()[0]}
        for name in suspects | {name for name in splits if compared[after.columns[name]]}:
            if before.currencies[name] == after.currencies[name]:
                move = new[after.columns[name]] / expected[after.columns[name]]
                if verdict := _verdict(move, splits.get(name), name in suspects):
                    prices = f"from {plain(before.quoted(name))} to {plain(after.quoted(name))}"
                    yield DataWarning(day, verdict[0], name, f"{name} goes {prices}: {verdict[1]}")
        if np.count_nonzero(same):
            self._unchanged += same
            yield from self._standstills(day, same & compared, int(compared.sum()), limits)

    def missing_closes(self, prices: Prices) -> Iterator[DataWarning]:
        day = prices.day
        lacking = (self._mask & (prices.closed_on != day.toordinal())).nonzero()[0]
        names = [self._names[i] for i in lacking if not self._facts.is_shut(self._names[i], day)]
        if names:
            text = f"no close for {', '.join(names)} on an open day, so a stale price is used"
            yield DataWarning(day, MISSING_CLOSE, names[0] if len(names) == 1 else "", text)

    def _standstills(
        self, day: dt.date, same: np.ndarray, compared: int, limits: Thresholds
    ) -> Iterator[DataWarning]:
        if same.sum() >= max(FEWEST_FOR_A_REPEATED_DAY, 0.9 * compared):
            text = f"{same.sum()} of {compared} closes are unchanged: the day looks repeated"
            yield DataWarning(day, "repeated-day", "", text)
        for i in (same & (self._unchanged + 1 == limits.unchanged_closes)).nonzero()[0]:
            text = f"{self._names[i]} looks stale: the same close {limits.unchanged_closes} times"
            yield DataWarning(day, "stale-price", self._names[i], text)

    def _follow(self, watched: Collection[str], prices: Prices) -> None:
        is_same = watched is self._watched or list(watched) == list(self._watched)
        if not is_same or prices.currencies is not self._quoted_as:
            instruments = [name for name in watched if name in prices.columns]
            self._mask[:] = False
            self._mask[[prices.columns[name] for name in instruments]] = True
            self.currencies = {major_unit(prices.currencies[name])[0] for name in instruments}
            self.ever_watched.update(instruments)
            self.ever_quoted_in.update(self.currencies)
        self._watched, self._quoted_as = watched, prices.currencies


def _verdict(move: float, split: float | None, is_far: bool) -> tuple[str, str] | None:
    """`move` is the close over the price that the day's actions lead one to expect."""
    size = abs(math.log(move))
    if split and size > 0.1 and abs(math.log(move / split)) < size / 3:
        return "already-adjusted", (
            "the price ignores its split; the prices look already adjusted, or the split doubled"
        )
    if not is_far:
        return None
    if abs(size - math.log(100)) < math.log(1.3):
        return "unit-change", "a unit change by a factor of 100, as between pence and pounds"
    for usual in _USUAL_SPLITS:
        if abs(size - math.log(usual)) < _CLOSE_ENOUGH and not split:
            ratio = f"{usual} for 1" if move < 1 else f"1 for {usual}"
            return "missing-split", f"a split of about {ratio} seems to be missing"
    return "jump", f"a jump of {move - 1:+.0%} that no action explains"


def _outsized(
    day: dt.date, paid: Action, part: Rational, limits: Thresholds
) -> Iterator[DataWarning]:
    if float(part) > limits.dividend:
        text = f"the {paid} is outsized: {plain(100 * part, 1)}% of the close before it"
        yield DataWarning(day, "outsized-dividend", paid.instrument, text)


def _repeated_dividends(
    facts: Factbook, since: dt.date, through: dt.date, watched: Collection[str]
) -> Iterator[DataWarning]:
    days = facts.rules(through).checks.repeated_dividend_days
    seen: dict[tuple[object, ...], dt.date] = {}
    for action in facts.all(Action, max(since - days * ONE_DAY, FIRST_DAY), through):
        if isinstance(action, CashDistribution) and action.instrument in watched:
            key = (action.instrument, action.amount)
            if key in seen and (action.ex_date - seen[key]).days <= days:
                text = f"the {action} repeats the same dividend of {action.amount:f} on {seen[key]}"
                yield DataWarning(action.ex_date, "repeated-dividend", action.instrument, text)
            seen[key] = action.ex_date


def _rate_moves(facts: Factbook, sheets: Iterable[Rates], used: set[str]) -> Iterator[DataWarning]:
    used = used | {"EUR", "USD"} | {v.currency for v in facts.original.variants if v.currency}
    last: dict[str, str] = {}
    for sheet in sheets:
        limit = math.log(1 + float(facts.rules(sheet.date).checks.rate_jump))
        for pair, rate in sheet.cells().items():
            if pair[:3] in used and pair[4:] in used:
                previous, last[pair] = last.get(pair, rate), rate
                size = abs(math.log(float(rate) / float(previous)))
                inverted = size > 0.06 and abs(math.log(float(rate) * float(previous))) < 0.03
                if inverted or size > limit:
                    why = "the rate looks inverted" if inverted else "a jump"
                    text = f"{pair} goes from {previous} to {rate}: {why}"
                    yield DataWarning(
                        sheet.date, "inverted-rate" if inverted else "jump", pair, text
                    )


def _stale_rates(facts: Factbook, day: Day, quoted_in: set[str]) -> Iterator[DataWarning]:
    most, stale = facts.rules(day.date).checks.stale_rate_days, {}
    for portfolio in day.closing.values():
        for currency in quoted_in - {portfolio.currency}:
            dated = portfolio.prices.rates.quoted_on(currency, portfolio.currency)
            if (day.date - dated).days > most:
                stale[f"{currency}/{portfolio.currency}"] = dated
    if stale:
        pairs = ", ".join(f"{pair} of {dated}" for pair, dated in sorted(stale.items()))
        yield DataWarning(day.date, STALE_RATE, "", f"a stale rate is used: {pairs}")
