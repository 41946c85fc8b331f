"""Prices that move only by their theoretical amounts leave a gross index where it was."""

import random
from itertools import pairwise

import pytest

from domain.market.actions import Action
from domain.rules.compositions import Composition
from domain.values import ONE_DAY
from projections.calculation.replay import Replay
from projections.outputs.intraday import IntradayCalculator
from projections.review.checks.unexpected_closes import old_closes_at_open
from tests.support.effort import EFFORT
from tests.support.flat_market import DAYS, FEE, FlatMarket
from tests.support.memory_index import day, memory_index


def weekend_gain(market, eve, today, variant):
    """Return the part by which a member's move on the Saturday has changed the level."""
    name, part = market.weekend_moves.get(today.date, (None, 0))
    weights = eve.adjusted[variant].weights() | today.opening[variant].weights()
    return float(weights.get(name, 0)) * float(part)


def written_off(market, today, opening):
    lost = sum(
        position.value
        for position in opening.positions()
        if market.dark.get(position.instrument) == today.date
        and today.member_states.get(position.instrument) == "insolvent"
    )
    return float(lost / opening.divisor)


def assert_no_waiting_target_is_lost(facts, eve, today):
    """A leaver that waited is sold, and a successor gets the weight that was waiting."""
    actions = facts.all(Action, eve.date + ONE_DAY, today.date)
    for variant, before in eve.pending.running.items():
        after, held = today.pending.running.get(variant), today.adjusted[variant]
        is_new = eve.pending.due or facts.all(Composition, eve.date + ONE_DAY, today.date)
        if is_new or before.days_done < before.days or before.blocked_by or not today.levels:
            continue
        for name, amount in before.postponed.items():
            own = [each for each in actions if name in each.instruments]
            kinds = [each.kind for each in own]
            if not amount and not {"addition", "replacement"} & {*kinds}:
                assert name not in held.units or (after and name in after.postponed), today.date
            elif kinds == ["replacement"] and len(actions) == 1 and not before.target.in_shares:
                other = own[0].other
                is_free = own[0].instrument == name and other not in before.target.amounts
                if is_free and not after:
                    assert float(held.weights().get(other, 0)) == pytest.approx(float(amount))


@pytest.mark.scaled
@pytest.mark.parametrize("seed", range(50 * EFFORT))
def test_flat_markets_give_flat_levels(seed, count):
    rng = random.Random(seed)
    market = FlatMarket(rng)
    index = memory_index(market.rules, market.facts)
    expected = dict.fromkeys(["GTR", "USD", "FEE"], 100.0)
    days = list(Replay(index.facts).days(day(0), day(DAYS - 1), with_steps=seed % 2))
    for eve, today in pairwise(days):
        expected["FEE"] *= 1 - FEE * (today.date - eve.date).days / 365
        for variant in today.opening:
            expected[variant] *= 1 + weekend_gain(market, eve, today, variant)
        bought = {name for held in today.opening.values() for name in held.members}
        unseen = market.entries.get(today.date, set()) & bought
        if unseen:  # The level does move, and that must not pass without a warning.
            assert unseen <= {each.subject for each in old_closes_at_open(index.facts, today)}
            expected |= {variant: float(held.level()) for variant, held in today.closing.items()}
            count("newcomers at an old close")
        has_a_write_off = today.date in market.dark.values()
        if today.levels and not unseen and (has_a_write_off or rng.random() < 0.1):
            for variant, level in IntradayCalculator(index, today.date, None).levels().items():
                assert float(level) == pytest.approx(expected[variant], abs=0.0051), today.date
        for variant, opening in today.opening.items():
            expected[variant] -= 0 if unseen else written_off(market, today, opening)
            for held in (today.closing[variant], today.adjusted[variant]):
                assert float(held.level()) == pytest.approx(expected[variant], abs=1e-5), today.date
        for level in today.levels:
            assert float(level.level) == pytest.approx(expected[level.variant], abs=0.0051)
        assert_no_waiting_target_is_lost(index.facts, eve, today)
    observed = [level for today in days for level in today.levels]
    assert Replay(index.facts).calculate(days[-1].date).levels == observed
    count("days of a flat market", len(days))
