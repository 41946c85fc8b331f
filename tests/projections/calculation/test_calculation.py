"""Rules that the worked cases do not reach, each worked by hand.

A and B start at 100 and 50 with equal weights, so the index holds 0.5 A and 1 B.
"""

from decimal import Decimal

import pytest

START = "date,A,B\n2024-03-04,100,50\n"
NET = """
[withholding]
DE = 0.25
[[variants]]
id = "NTR"
currency = "EUR"
returns = "net"
"""
DECREMENT = NET + '[[variants]]\nid = "AR"\nunderlying = "NTR"\ndecrement = 0.36'


def actions(*rows):
    return "\n".join(["ex_date,instrument,kind,amount,tax,new,old,price,other,treatment", *rows])


@pytest.mark.parametrize(
    ("row", "shares"),
    [
        ("dividend,20", "0.588235"),  # 0.5 × 100 / 85
        ("dividend,20,0.5", "0.555556"),  # 0.5 × 100 / 90
        ("special-dividend,20", "0.588235"),
        ("capital-return,20", "0.625000"),
        ("capital-return,20,0.5", "0.555556"),
    ],
)
def test_a_net_variant_reinvests_what_tax_leaves(desk, row, shares):
    desk.load(START + "2024-03-05,80,50", NET, actions=actions(f"2024-03-05,A,{row}"))
    assert desk.shares("2024-03-05")["A"] == shares


def test_the_gross_price_replaces_a_missing_close_in_every_variant(desk):
    desk.load(START + "2024-03-05,,50", NET, actions=actions("2024-03-05,A,dividend,20"))
    assert desk.levels() == ["100.00", "97.06"]  # 0.588235 × 80 + 50


def test_an_amended_tax_rate_leaves_earlier_days_alone(desk):
    paid = actions("2024-03-05,A,dividend,20", "2024-03-06,B,dividend,10")
    desk.load(START + "2024-03-05,80,50\n2024-03-06,80,40", NET, actions=paid)
    desk.ok("record x amendment date=2024-03-06 withholding.DE=0")
    assert desk.shares("2024-03-06") == {"A": "0.588235", "B": "1.250000"}
    assert desk.fails("record x amendment date=2024-04-01 start_level=1").has(
        "key-defines-index", "start_level"
    )


def test_a_decrement_counts_calendar_days(desk):
    desk.load("date,A\n2024-03-08,100\n2024-03-11,110", DECREMENT, start="2024-03-08")
    assert desk.levels("--variant AR") == ["100.00", "109.70"]  # 100 × (1.1 − 0.36 × 3/360)


def test_a_cross_rate_is_rounded_once_and_the_newer_of_pair_and_inverse_counts(desk):
    desk.load(
        "date,A\n2024-03-04,100\n2024-03-05,100",
        "[rounding]\nfx = 4",
        instruments="instrument,currency\nA,JPY",
        fx="date,base,quote,rate\n2024-03-01,USD,JPY,150\n2024-03-01,EUR,USD,1.1\n"
        "2024-03-05,USD,EUR,0.8",
    )
    rates = [desk.rows(f"holdings x 2024-03-0{day}")[0]["fx"] for day in (4, 5)]
    assert rates == ["0.0061", "0.0053"]  # 1/165 and 0.8/150


def test_a_close_from_a_day_without_a_level_is_carried(desk):
    desk.load(START + "2024-03-09,120,\n2024-03-11,,50")
    assert desk.levels("--from 2024-03-08") == ["100.00", "110.00"]


def test_a_child_without_a_price_counts_as_zero_and_prevents_a_rebalance(desk):
    prices = "date,A,B,C\n2024-03-04,100,50,\n2024-03-05,90,50,"
    members = "date,instrument\n2024-03-04,A\n2024-03-04,B"
    desk.load(prices, members=members, actions=actions("2024-03-05,A,spin-off,,,1,4,,C"))
    assert desk.levels() == ["100.00", "95.00"]
    desk.ok("record x rebalance date=2024-03-05 members=A,B")
    assert desk.fails("levels x").has("spin-off-without-price", "C")


@pytest.mark.parametrize(("kind", "comes_back"), [("delisting", False), ("takeover", True)])
def test_an_exit_excludes_from_later_targets_and_a_takeover_only_from_the_next(
    desk, kind, comes_back
):
    desk.load(START + "2024-03-08,100,50", actions=actions(f"2024-03-05,A,{kind}"))
    for day in ("2024-03-06", "2024-03-07"):
        desk.ok(f"record x rebalance date={day} members=A,B")
    assert desk.shares("2024-03-07") == {"B": "2.000000"}
    assert ("A" in desk.shares("2024-03-08")) == comes_back
    assert desk.ok("levels x").has("dropped-from-target", "A")


def test_an_exited_members_weight_becomes_cash_where_cash_is_allowed(desk):
    desk.load(START + "2024-03-07,100,50", "cash = true", actions=actions("2024-03-05,A,delisting"))
    desk.ok("record x rebalance date=2024-03-06 members=A,B")
    assert desk.shares("2024-03-07") == {"B": "1.000000", "CASH": "50.000000"}


def test_shares_fixed_on_the_selection_day_drift_until_the_adjustment(desk):
    desk.load(START + "2024-03-05,100,50\n2024-03-06,300,50", "[rebalance]\nfixing='selection-day'")
    desk.ok("record x rebalance date=2024-03-06 members=A,B selection_date=2024-03-05")
    assert desk.shares("2024-03-06", "--next-open") == {"A": "0.500000", "B": "1.000000"}


def test_a_determined_price_replaces_the_close(desk):
    desk.load(START + "2024-03-05,100,50")
    desk.ok("record x determined-price date=2024-03-05 instrument=A price=80")
    assert desk.levels() == ["100.00", "90.00"]


def test_a_rebalance_on_a_day_without_a_level_moves_to_the_next_with_one(desk):
    desk.load(START + "2024-03-05,200,50\n2024-03-06,100,25", "[disruption]\ndays = 8")
    desk.ok("record x disruption date=2024-03-05 until=2024-03-05")
    desk.ok("record x rebalance date=2024-03-05 members=B")
    assert desk.levels() == ["100.00", "75.00"]
    assert desk.shares("2024-03-06", "--next-open") == {"B": "3.000000"}


def test_history_ends_with_the_termination(desk):
    desk.load(START + "2024-03-05,110,50\n2024-03-06,120,50")
    desk.ok("record x termination date=2024-03-05")
    assert desk.levels() == ["100.00", "105.00"]


def test_market_cap_weights_pass_the_excess_over_the_cap_on(desk):
    desk.load(
        "date,A,B,C\n2024-03-04,1,1,1",
        "[weighting]\nscheme = 'market-cap'\nfree_float = true\ncap = 0.5",
        reference="date,instrument,market_cap,free_float\n"
        "2024-03-01,A,900,1\n2024-03-01,B,600,0.5\n2024-03-01,C,100,1",
    )
    assert desk.shares("2024-03-04") == {"A": "50.000000", "B": "37.500000", "C": "12.500000"}


def test_explain_names_each_step_and_its_points_add_up(desk):
    desk.load(START + "2024-03-05,84,51", actions=actions("2024-03-05,A,dividend,20"))
    lines = desk.rows("explain x 2024-03-05")
    (step,) = (line for line in lines if line["rule"] == "dividend")
    assert (step["before"], step["after"]) == ("0.5", "0.625")
    assert step["calculation"] == "x × p / (p − y); p = 100, y = 20"
    assert step["event"] == "v" + desk.rows("log x --kind dividend")[0]["version"]
    points = {line["instrument"]: Decimal(line["points"]) for line in lines if line["points"]}
    assert points == {"A": Decimal("2.5"), "B": 1}
    assert (lines[-1]["before"], lines[-1]["after"]) == ("100.00", "103.50")
