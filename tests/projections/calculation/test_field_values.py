"""Market capitalisation, traded value and total return, where they are not given."""

import datetime as dt
from fractions import Fraction
from itertools import pairwise

import pytest

from commands.runtime.connection import Connection
from projections.calculation.market.field_values import FieldValues
from tests.support.desk import Desk, read_csv
from tests.support.places import outside


def plain_traded_value(quotes, since, day):
    values = [close * volume for date, close, volume in quotes if since < date <= day]
    return sum(values) / len(values)


def plain_total_return(quotes, actions, since, day):
    base = max(date for date, _, _ in quotes if date <= since)
    growth = Fraction(1)
    for (_, before, _), (date, close, _) in pairwise(q for q in quotes if base <= q[0] <= day):
        for action in (a for a in actions if a["ex_date"] == date):
            before -= Fraction(action["amount"] or 0)
            before /= Fraction(action["new"] or 1) / Fraction(action["old"] or 1)
        growth *= close / before
    return growth - 1


@pytest.fixture(scope="module")
def world_stocks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("world-stocks")
    desk = Desk(folder, str(folder / "ledger.db"))
    desk.ok(f"load {outside('data/world-stocks')} --id x")
    return desk.ledger


@pytest.mark.parametrize(
    ("name", "field", "since", "day"),
    [
        ("NFLX", "adtv_1m", "2015-07-03", "2015-08-03"),
        ("NFLX", "adtv_6m", "2015-04-02", "2015-10-02"),
        ("NFLX", "total_return_12m", "2015-04-01", "2016-04-01"),
        ("AAPL", "total_return_12m", "2019-10-02", "2020-10-02"),
    ],
)
def test_they_agree_with_a_plain_calculation_across_a_split(world_stocks, name, field, since, day):
    folder = outside("data/world-stocks")
    quotes = [
        (row["date"], Fraction(row["close"]), Fraction(row["volume"]))
        for row in read_csv(folder / "prices.csv")
        if row["instrument"] == name
    ]
    actions = [row for row in read_csv(folder / "actions.csv") if row["instrument"] == name]
    assert any(a["kind"] == "split" and since < a["ex_date"] < day for a in actions)
    with Connection(world_stocks) as connection, connection.reading("x") as opened:
        facts = opened.index.facts
        in_dollars = facts.original.with_amendment({"selection": {"currency": "USD"}})
        ours = FieldValues(facts, in_dollars, dt.date.fromisoformat(day)).number(name, field)
    if field.startswith("adtv"):
        assert ours == plain_traded_value(quotes, since, day)
    else:
        assert ours == plain_total_return(quotes, actions, since, day)


def test_market_cap_follows_a_split_and_never_a_later_close(desk):
    desk.load(
        "date,A,B\n2024-03-01,100,70\n2024-03-04,50,70\n2024-03-05,1,999",
        "[selection]\nrank_by = 'market_cap'\ntop = 1",
        members=None,
        actions="ex_date,instrument,kind,ratio\n2024-03-04,A,split,2:1",
        reference="date,instrument,shares_outstanding\n2024-03-01,A,10\n2024-03-01,B,10\n"
        "2024-03-05,B,1000",
    )
    assert [row["reason"] for row in desk.rows("select x 2024-03-04 --dry-run")] == [
        "rank 1 by market_cap (1000)",
        "rank 2 by market_cap (700): all 1 places are taken",
    ]
