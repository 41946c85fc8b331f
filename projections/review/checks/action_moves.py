"""The check of a stock's actions against its move on their ex-date."""

import datetime as dt
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.diagnostics import Diagnostic, data_warning, note
from domain.errors import Refused
from domain.exact import Rational, decimal_text, trimmed_decimal
from domain.factbook import Recorded
from domain.market.actions import Action, CashDistribution, SpinOff
from domain.rules.methodology import Thresholds
from domain.values import ONE_DAY
from projections.calculation.market.ex_prices import ExDate
from projections.calculation.market.prices import Prices
from projections.calculation.market.theoretical_prices import TheoreticalPrices
from projections.review.checks.alternative_explanations import (
    PRESUMED,
    TOO_SMALL_BY,
    Explanation,
    alternative_explanations,
)
from projections.review.checks.recent_facts import RecentFacts

HISTORY_DAYS = 60
FEWEST_PEERS, MOST_PEERS = 4, 40
DEFAULT_MOVE, DEFAULT_MOVE_DAYS = 0.017, 5
"""The daily move of a stock without a history, and for how many days of one it counts."""
SMALLEST_MOVE = 0.006
DEGREES_OF_FREEDOM = 4
"""The parameter of Student's t, whose tails are about as heavy as those of daily returns."""
_SCALE_OVER_MEDIAN = 1.35
SMALLEST_ERROR = 0.03
"""The smallest error that prices can tell from an ordinary day."""
GOOD_FIT_IN_USUAL_MOVES = 3
EVIDENCE_MARGIN = 1.0
"""Explanations whose evidence is this close to the best are named with it."""


class UsualMove(NamedTuple):
    """The move to expect of a stock, and its spread, both as logarithms."""

    market: float
    """The move of the stocks of the same currency."""
    scale: float

    def distance(self, move: float) -> float:
        return abs(move - self.market) / self.scale

    def log_likelihood(self, move: float) -> float:
        spread = math.log1p(self.distance(move) ** 2 / DEGREES_OF_FREEDOM)
        return -(DEGREES_OF_FREEDOM + 1) / 2 * spread


def usual_move(
    past: RecentFacts, name: str, currencies: Mapping[str, str], since: dt.date, day: dt.date
) -> UsualMove:
    """Estimate a stock's usual move from its close of `since` to that of `day`."""
    today = past.closes(day)
    alike = (n for n in sorted(today) if n != name and currencies[n] == currencies[name])
    names = [name, *islice(alike, MOST_PEERS)]
    earlier = islice(past.sheets(since, since - 2 * HISTORY_DAYS * ONE_DAY), HISTORY_DAYS + 1)
    sheets = [today, *(cells for _, cells in earlier)]
    closes = np.log([[float(cells.get(n, "nan")) for n in names] for cells in sheets])
    moves = closes[:-1] - closes[1:]
    if not len(moves):
        return UsualMove(0, DEFAULT_MOVE)
    market = _medians(moves[:, 1:])
    residuals = np.abs(moves - market[:, None])
    own = residuals[1:, 0][~np.isnan(residuals[1:, 0])]
    seen = _SCALE_OVER_MEDIAN * float(np.median(own)) if len(own) else 0
    squares = len(own) * seen**2 + DEFAULT_MOVE_DAYS * DEFAULT_MOVE**2
    variance = squares / (len(own) + DEFAULT_MOVE_DAYS)
    # On a day when the others scatter, this one may as well.
    scatter = _SCALE_OVER_MEDIAN * float(_medians(residuals[:1, 1:])[0])
    days = max(int(np.busday_count(since, day)), 1)
    return UsualMove(float(market[0]), max(math.sqrt(variance * days), scatter, SMALLEST_MOVE))


def _medians(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return each row's median, or zero for a row with too few values."""
    counts = np.count_nonzero(~np.isnan(rows), axis=1)
    medians, enough = np.zeros(len(rows)), np.flatnonzero(counts >= FEWEST_PEERS)
    ordered, counts = np.sort(rows, axis=1), counts[enough]
    medians[enough] = (ordered[enough, (counts - 1) // 2] + ordered[enough, counts // 2]) / 2
    return medians


def is_ordinary_dividend_move(actions: Sequence[Action], paid: float, move: float) -> bool:
    """Pass most dividends quickly. `paid` is a part of the close, and `move` what is left."""
    if len(actions) > 1 or not isinstance(actions[0], CashDistribution) or paid > SMALLEST_ERROR:
        return False
    larger = (1 - paid * factor for factor in TOO_SMALL_BY)
    return move > 1 - SMALLEST_ERROR / 2 or all(abs(move - x) > abs(move - 1) for x in larger)


@dataclass(frozen=True)
class ExDateMove:
    """A stock's move from its last close before its actions to its first one after them."""

    past: RecentFacts
    name: str
    actions: Sequence[Action]
    before: Prices
    since: dt.date
    after: Prices
    members: Collection[str]

    def find_better_explanation(self) -> tuple[str, Diagnostic] | None:
        """Return a check and its text, if something fits far better than the recorded actions."""
        given = self._log_price(self.actions)
        if given is None:
            return None
        days = self.past.facts.rules(self.after.day).checks.repeated_dividend_days
        earlier = self.past.actions_of(self.name, self.since - days * ONE_DAY, self.since)
        alternatives = [
            (each, effect)
            for each in alternative_explanations(self.actions, earlier, self._log_price)
            if (effect := self._log_price(each.actions)) is not None
            and (each.evidence_needed == PRESUMED or abs(effect - given) >= SMALLEST_ERROR)
        ]
        best = self._likeliest_explanations(given, alternatives) if alternatives else []
        if not best:
            return None
        price = Rational(f"{math.exp(given):.5g}")
        causes = [each.cause for each in best]
        return best[0].check, note("expected-price", price=trimmed_decimal(price), causes=causes)

    def _likeliest_explanations(
        self, given: float, alternatives: Sequence[tuple[Explanation, float]]
    ) -> list[Explanation]:
        usual = usual_move(self.past, self.name, self.after.currencies, self.since, self.after.day)
        close = math.log(self.after.quoted(self.name))
        recorded, scored = usual.log_likelihood(close - given), []
        tolerance = max(GOOD_FIT_IN_USUAL_MOVES, usual.distance(close - given) / 4)
        for each, effect in alternatives:
            fits = usual.distance(close - effect) <= tolerance
            evidence = usual.log_likelihood(close - effect) - recorded - each.evidence_needed
            if evidence >= 0 and (fits or each.evidence_needed == PRESUMED):
                scored.append((evidence, each))
        scored.sort(key=lambda pair: -pair[0])
        best: dict[str, Explanation] = {}
        for evidence, each in scored:
            if evidence >= scored[0][0] - EVIDENCE_MARGIN:
                best.setdefault(each.check, each)
        return list(best.values())

    def _log_price(self, actions: Sequence[Action]) -> float | None:
        """Return the logarithm of the theoretical price, by the calculation's own formulas."""
        theoretical, facts = TheoreticalPrices(self.before), self.past.facts
        held = set(filter(self.before.is_quoted, self.members))
        for day, those in groupby(sorted(actions, key=lambda a: a.ex_date), lambda a: a.ex_date):
            recorded = [Recorded(self._price_child(action), 0) for action in those]
            theoretical.apply(ExDate(day, recorded, facts, self.before), held)
        try:
            return math.log(theoretical.price(self.name))
        except Refused:
            return None

    def _price_child(self, action: Action) -> Action:
        """Price an unquoted child at its first close, which tells more than the open's zero."""
        if not isinstance(action, SpinOff) or action.price is not None:
            return action
        if self.before.is_quoted(action.other) or not self.after.is_quoted(action.other):
            return action
        first_close = Decimal(decimal_text(self.after.quoted(action.other)))
        return action.model_copy(update={"price": first_close, "currency": None})


def repeated_dividends(
    past: RecentFacts, actions: Sequence[Action], limits: Thresholds
) -> Iterator[Diagnostic]:
    for paid in (action for action in actions if isinstance(action, CashDistribution)):
        name, day, amount, earlier = paid.instrument, paid.ex_date, paid.amount, None
        after = day - (limits.repeated_dividend_days + 1) * ONE_DAY
        for other in past.actions_of(name, after, day):
            if other is paid:
                break
            if isinstance(other, CashDistribution) and other.amount == amount:
                earlier = other.ex_date
        if earlier:
            yield data_warning(
                "repeated-dividend", name, day, kind=paid.kind, amount=amount, earlier_day=earlier
            )
