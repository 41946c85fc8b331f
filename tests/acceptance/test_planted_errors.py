"""Wrong actions planted in real markets. With `-s` it prints the figures of the manual."""

import random

import pytest

from commands.runtime.connection import Connection
from domain.market.quotes import Closes
from projections.calculation.replay import Replay
from projections.review.checks.runner import check_all_instruments, check_members
from tests.support.effort import EFFORT
from tests.support.places import outside
from tests.support.planting import plant

OF_ACTIONS = ("already-adjusted", "inverted-ratio", "wrong-unit", "repeated-action")
SIZES = ((0.01, 0.03), (0.03, 0.05), (0.05, 0.1), (0.1, 1), (0.05, 1))


def report(title, planted):
    caught, named = (sum(each[n] for each in planted) / max(len(planted), 1) for n in (2, 3))
    print(f"{title}: {len(planted)} planted, {caught:.1%} caught, {named:.1%} named")
    return caught, named


@pytest.mark.scaled
@pytest.mark.parametrize("market", ["dow-jones", "world-stocks"][:EFFORT])
def test_nine_in_ten_large_errors_are_caught_and_clean_data_passes(desk, market):
    desk.ok(f"load {outside(f'data/{market}')} --id x")
    with Connection(desk.ledger) as connection:
        facts = connection.open("x").index.facts
        period = facts.original.start_date, facts.newest_close
        clean = {*check_members(Replay(facts), *period), *check_all_instruments(facts, *period)}
        closes = sum(len(sheet.cells()) for sheet in facts.all(Closes, *period))
        planted = [each for seed in range(EFFORT) for each in plant(facts, random.Random(seed))]
    false = [each for each in clean if each.code in OF_ACTIONS]
    print(f"\n{market}: {len(false)} false warnings in {closes} closes", *false, sep="\n")
    assert len(false) <= closes / 5000
    large = [each for each in planted if each.size >= 0.05]
    for error in sorted({each.error for each in large}):
        report(error, [each for each in large if each.error == error])
    for least, most in SIZES:
        shares = report(f"{least} to {most}", [e for e in planted if least <= e.size < most])
    assert len(large) > 150
    assert min(shares) >= 0.9
