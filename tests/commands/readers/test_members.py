"""Holdings, families, and instruments that change."""

from fractions import Fraction

import pytest

from tests.support.advice import advised_options

D = "2024-03-05"
PRICES = "date,A,B\n2024-03-04,100,10\n2024-03-05,100,10\n2024-03-06,110,10"
FUND = "Holdings:,As of 05-Mar-2024\nTicker,Weight (%),Price,Shares\nA,{},100,1000\nB,{},10,2500"


@pytest.fixture
def family(desk):
    desk.load(PRICES)
    desk.ok("load in --id y")
    return desk


def test_of_weights_and_shares_that_agree_the_shares_are_taken(desk):
    desk.load(PRICES, formula="divisor")
    assert desk.give(FUND.format("80.01", "19.99")).one("members-column-taken").subject == "Shares"
    assert desk.recorded("rebalance")[-1]["shares"] == ["1000", "2500"]
    assert desk.levels()[-1] == "108.00"


def test_weights_and_shares_that_disagree_are_asked_for(desk):
    desk.load(PRICES)
    refused = desk.fails(f"import x {desk.file('f', FUND.format(50, 50))}")
    assert ("ignore-column", "Shares") in advised_options(refused.one("members-weights-disagree"))
    desk.ok("import x f --ignore-column Shares")
    assert desk.levels()[-1] == "105.00"


@pytest.mark.parametrize("row", ["CASH,Equity", "EUR,Cash", "-,Cash and Derivatives"])
def test_a_cash_row_is_cash_where_that_is_allowed(desk, row):
    desk.load(PRICES, "cash = true")
    desk.give(f"date,ticker,asset class,weight\n{D},A,Equity,80\n{D},{row},20")
    assert desk.levels()[-1] == "108.00"


def test_a_cash_row_is_spread_only_when_asked(offer):
    lines = f"date,ticker,weight | {D},A,60 | {D},U,20 | {D},CASH_USD,20"
    assert advised_options(offer.refusal(lines, "members-cash-not-allowed")) == [
        ("scale-weights", None)
    ]
    assert offer.changes(lines, scale_weights=True)[0].weights == (Fraction(3, 4), Fraction(1, 4))


def test_shares_by_variant_keep_their_cash(offer):
    lines = "variant,instrument,shares,price,currency,fx,weight | GTR,A,2,10,EUR,1,0.8"
    (start,) = offer.changes(f"{lines} | GTR,CASH,5,1,EUR,1,0.2 | PR,A,3,10,EUR,1,1", date=D)
    assert start.members == ("A",)
    held = {name: (each.shares, each.cash) for name, each in start.by_variant.items()}
    assert held == {"GTR": ({"A": 2}, 5), "PR": ({"A": 3}, None)}


def test_each_index_of_a_family_takes_its_own_rows(family):
    rows = f"Index ID,date,ticker\nx,{D},A\ny,{D},B\nz,{D},A"
    untaken = family.give(rows, index="x,y").one("rows-no-index-took")
    assert untaken.values == {"count": 1, "names": ("index z",)}
    assert [family.levels(index=index)[-1] for index in "xy"] == ["110.00", "100.00"]


def test_the_members_of_a_stranger_are_not_given_to_a_family(family):
    file = family.file("z.csv", f"index,date,ticker\nz,{D},A")
    told = family.fails(f"import x,y {file}").diagnostics
    refused = next(each for each in told if each.code == "rows-of-unknown-indices")
    assert advised_options(refused) == [("where", "index=z")]
    assumed = family.ok(f"import x {file}").one("rows-taken-for-index")
    assert (assumed.subject, assumed.values) == ("z", {"index": "x"})


def test_what_no_index_takes_is_reported(family):
    told = family.give("date,A,Q\n2024-03-07,1,2", index="x,y").one("rows-no-index-took")
    assert told.values == {"count": 1, "names": ("Q",)}
    assert "QQ" in family.refused("record x,y dividend instrument=QQ ex_date=2024-03-08 amount=1")


def test_a_failure_names_the_rows_that_were_left_out(desk):
    members = "date,instrument\n2024-03-04,A\n2024-03-04,B"
    instruments = "instrument,currency\nA,EUR\nB,EUR"
    desk.lay_out("date,A,B.DE\n2024-03-04,1,2", members=members, instruments=instruments)
    told = desk.fails("load in")
    assert told.one("missing-price").subject == "B"
    assert told.one("rows-of-unknown-instruments").values["names"] == ("B.DE",)


def test_a_dated_change_keeps_what_it_does_not_name(desk):
    desk.load(PRICES, instruments="instrument,currency,isin\nA,EUR,XS0000000009\nB,EUR,")
    for _ in range(2):
        desk.ok(f"record x instrument instrument=A name=Alder date={D}")
    assert len(desk.recorded("instrument")) == 3
    desk.give("date,isin,close\n2024-03-07,XS0000000009,120")
    assert desk.cells()["2024-03-07", "A"] == "120"
    desk.ok("record x instrument instrument=A isin=- date=2024-03-08")
    later = desk.file("later.csv", "date,isin,close\n2024-03-08,XS0000000009,121")
    assert desk.fails(f"import x {later}").codes == ["rows-of-unknown-instruments"]


def test_what_a_change_keeps_follows_a_correction(desk):
    desk.load(PRICES)
    desk.ok(f"record x instrument instrument=A name=Alder date={D}")
    desk.ok("record x instrument instrument=A currency=EUR isin=XS0000000009 --replace --reason r")
    desk.give("date,isin,close\n2024-03-07,XS0000000009,120")
    assert desk.cells()["2024-03-07", "A"] == "120"


def test_a_figi_is_an_alias(desk):
    desk.load(PRICES, aliases="alias,instrument\nBBG00ZZZZZZ2,A")
    desk.give("date,FIGI,close\n2024-03-07,BBG00ZZZZZZ2,120")
    assert desk.cells()["2024-03-07", "A"] == "120"


def test_a_thousandth_is_a_minor_unit_too(desk):
    rules = '[[variants]]\nid = "PR"\ncurrency = "KWD"\nreturns = "price"'
    desk.load(
        "date,A,B\n2024-03-04,500,0.5\n2024-03-05,550,0.5",
        rules,
        formula="divisor",
        instruments="instrument,currency\nA,KWd\nB,KWD",
        members="date,instrument,shares\n2024-03-04,A,1000\n2024-03-04,B,1000",
    )
    assert desk.levels() == ["100.00", "105.00"]


def test_holidays_are_loaded_before_the_instruments_that_need_them(desk):
    desk.load(
        PRICES,
        "calendar = 'XNOW'",
        instruments="instrument,currency,exchange\nA,EUR,XNOW\nB,EUR,XNOW",
        holidays=f"date,calendar\n{D},XNOW",
    )
    assert [row["date"] for row in desk.rows("levels x")] == ["2024-03-04", "2024-03-06"]
