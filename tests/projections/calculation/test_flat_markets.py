"""Prices that move only by their theoretical amounts leave a gross index where it was."""

import random

import pytest

from projections.calculation.replay import Replay
from projections.outputs.intraday import IntradayCalculator
from tests.support.effort import EFFORT
from tests.support.flat_market import DAYS, FEE, FlatMarket
from tests.support.memory_index import MONDAY, day, memory_index


@pytest.mark.scaled
@pytest.mark.parametrize("seed", range(25 * EFFORT))
def test_flat_markets_give_flat_levels(seed, count):
    rng = random.Random(seed)
    market = FlatMarket(rng)
    index = memory_index(market.rules, market.facts)
    expected, last = dict.fromkeys(["GTR", "USD", "FEE"], 100.0), MONDAY
    days = list(Replay(index.facts).days(day(1), day(DAYS - 1), with_steps=seed % 2))
    for today in days:
        expected["FEE"] *= 1 - FEE * (today.date - last).days / 365
        has_a_write_off = today.date in market.dark.values()
        if today.levels and (has_a_write_off or rng.random() < 0.05):
            for variant, level in IntradayCalculator(index, today.date, None).levels().items():
                assert float(level) == pytest.approx(expected[variant], abs=0.0051), today.date
        for variant, opening in today.opening.items():
            lost = sum(
                position.value
                for position in opening.positions()
                if market.dark.get(position.instrument) == today.date
                and today.member_states.get(position.instrument) == "insolvent"
            )
            expected[variant] -= float(lost / opening.divisor)
            for held in (today.closing[variant], today.adjusted[variant]):
                assert float(held.level()) == pytest.approx(expected[variant], abs=1e-5), today.date
        for level in today.levels:
            assert float(level.level) == pytest.approx(expected[level.variant], abs=0.0051)
        last = today.date
    observed = [level for today in days for level in today.levels]
    assert Replay(index.facts).calculate(last, day(1)).levels == observed
    count("days of a flat market", len(days))
