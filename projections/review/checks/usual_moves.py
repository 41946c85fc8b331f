"""How far a stock usually moves apart from its market, and so how likely a given move is."""

import datetime as dt
import math
from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from domain.values import ONE_DAY
from projections.review.checks.lookups import RecentFacts

DAYS = 60
FEWEST_PEERS, MOST_PEERS = 4, 40
ASSUMED, ASSUMED_FOR_DAYS = 0.017, 5
"""The daily move of a stock without a history, and for how many days of one it counts."""
LEAST = 0.006
DEGREES_OF_FREEDOM = 4
"""Of Student's t, whose tails are about as heavy as those of daily returns."""
_SCALE_OVER_MEDIAN = 1.35


class UsualMove(NamedTuple):
    """Both are logarithms."""

    market: float
    """What the stocks of the same currency did meanwhile."""
    scale: float

    def distance(self, move: float) -> float:
        return abs(move - self.market) / self.scale

    def log_likelihood(self, move: float) -> float:
        spread = math.log1p(self.distance(move) ** 2 / DEGREES_OF_FREEDOM)
        return -(DEGREES_OF_FREEDOM + 1) / 2 * spread


def usual_move(
    past: RecentFacts, name: str, currencies: Mapping[str, str], since: dt.date, day: dt.date
) -> UsualMove:
    """From its close of `since` to that of `day`."""
    today = past.closes(day)
    alike = (n for n in sorted(today) if n != name and currencies[n] == currencies[name])
    names = [name, *islice(alike, MOST_PEERS)]
    earlier = islice(past.sheets(since, since - 2 * DAYS * ONE_DAY), DAYS + 1)
    sheets = [today, *(cells for _, cells in earlier)]
    closes = np.log([[float(cells.get(n, "nan")) for n in names] for cells in sheets])
    moves = closes[:-1] - closes[1:]
    if not len(moves):
        return UsualMove(0, ASSUMED)
    market = _medians(moves[:, 1:])
    apart = np.abs(moves - market[:, None])
    own = apart[1:, 0][~np.isnan(apart[1:, 0])]
    seen = _SCALE_OVER_MEDIAN * float(np.median(own)) if len(own) else 0
    variance = (len(own) * seen**2 + ASSUMED_FOR_DAYS * ASSUMED**2) / (len(own) + ASSUMED_FOR_DAYS)
    # On a day when the others scatter, this one may as well.
    scatter = _SCALE_OVER_MEDIAN * float(_medians(apart[:1, 1:])[0])
    days = max(int(np.busday_count(since, day)), 1)
    return UsualMove(float(market[0]), max(math.sqrt(variance * days), scatter, LEAST))


def _medians(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    """Zero for a row with too few values."""
    counts = np.count_nonzero(~np.isnan(rows), axis=1)
    medians, enough = np.zeros(len(rows)), np.flatnonzero(counts >= FEWEST_PEERS)
    ordered, counts = np.sort(rows, axis=1), counts[enough]
    medians[enough] = (ordered[enough, (counts - 1) // 2] + ordered[enough, counts // 2]) / 2
    return medians
