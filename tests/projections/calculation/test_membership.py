"""`Membership` needs no prices, and still agrees with what the calculator holds."""

import random

import pytest

from domain.market.actions import Action, Exit, MembershipChange, SpinOff
from domain.rules.compositions import Composition
from domain.values import ONE_DAY
from projections.calculation.market.membership import membership_on
from projections.calculation.replay import Replay
from tests.support.effort import EFFORT
from tests.support.flat_market import DAYS, FlatMarket
from tests.support.memory_index import day, memory_index


def members_change(facts, first, last):
    moving = (Exit, SpinOff, MembershipChange)
    return any(isinstance(action, moving) for action in facts.all(Action, first, last))


def settled_days(facts):
    """Yield the days that end with no rebalance under way, until a change overtakes one.

    A membership counts a rebalance as made on its date, so it cannot follow that.
    """
    since, was_running = day(0), False
    for today in Replay(facts).days(day(0), day(DAYS - 1), with_steps=False):
        dates = [each.date for each in facts.all(Composition, since, today.date)]
        has_waited = was_running or any(date < today.date for date in dates)
        if was_running + len(dates) > 1 or (
            has_waited and members_change(facts, since, today.date)
        ):
            return
        since, was_running = today.date + ONE_DAY, bool(today.pending.running or today.pending.due)
        if not was_running:
            yield today


@pytest.mark.scaled
@pytest.mark.parametrize("seed", range(100 * EFFORT))
def test_the_members_are_those_that_the_calculator_holds(seed, count):
    market = FlatMarket(random.Random(seed))
    facts = memory_index(market.rules, market.facts).facts
    for today in settled_days(facts):
        known = membership_on(facts, today.date, today.date + ONE_DAY)
        assert known.excluded == today.pending.roster.exclusions, today.date
        for portfolio in today.adjusted.values():
            assert known.held == {*portfolio.members}, today.date
        count("days on which the membership was compared")
