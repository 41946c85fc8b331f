"""What a set holds. The index has 0.5 A and 1 B, times the divisor."""

import json
from pathlib import Path

from tests.support.desk import read_csv
from tests.support.stories import PRICES

FIRST_LAYOUT = Path(__file__).parent / "first_layout"
THREE = "date,A,B,C\n2024-03-04,100,50,20\n2024-03-05,100,50,20\n2024-03-06,100,50,25"
A_AND_B = "date,instrument\n2024-03-04,A\n2024-03-04,B"
TAXED = """
[withholding]
DE = 0.25
""" + "".join(
    f'[[variants]]\nid = "{name}"\ncurrency = "EUR"\nreturns = "{returns}"\n'
    for name, returns in (("NTR", "net"), ("PR", "price"), ("GTR", "gross"))
)


def part(desk, day, name, *columns):
    desk.ok(f"files x {day} --out out")
    return [tuple(row[c] for c in columns) for row in read_csv(f"out/x_{day}_{name}.csv")]


def test_new_columns_come_last(desk):
    desk.load(PRICES)
    assert part(desk, "2024-03-05", "opening", "divisor") == [("1",), ("1",)]
    opening, closing = (read_csv(f"out/x_2024-03-05_{n}.csv")[0] for n in ("opening", "closing"))
    assert list(opening)[-4:] == ["isin", "divisor", "held", "ticker"]
    assert list(closing)[-3:] == ["isin", "held", "ticker"]


def test_the_opening_divisor_has_the_dividend_and_the_fee(desk):
    fee = '[[variants]]\nid = "GTR"\ncurrency = "EUR"\nreturns = "gross"\nfee = 0.0365'
    desk.load(PRICES, fee, formula="divisor")
    desk.ok("record x dividend ex_date=2024-03-05 instrument=A amount=20")
    # 1,000,000 × 90/100, over 1 − 0.0365/365.
    assert set(part(desk, "2024-03-04", "opening", "divisor")) == {("900090.009001",)}


def test_the_ticker_is_the_youngest_alias_in_force_and_no_isin(desk):
    desk.load(PRICES)
    for alias in ("OLD", "NEW date=2024-03-06", "DE0007164600 date=2024-03-05"):
        desk.ok(f"record x alias instrument=B alias={alias}")
    assert part(desk, "2024-03-05", "closing", "ticker") == [("",), ("OLD",)]
    assert part(desk, "2024-03-05", "opening", "ticker") == [("",), ("NEW",)]


def test_a_member_frozen_at_a_stated_price_opens_at_it(desk):
    desk.load(PRICES)
    desk.ok("record x takeover ex_date=2024-03-06 instrument=B price=60 treatment=freeze")
    assert part(desk, "2024-03-05", "closing", "held", "price")[1] == ("", "50.000000")
    assert part(desk, "2024-03-05", "opening", "held", "price")[1] == ("frozen", "60.000000")
    assert part(desk, "2024-03-06", "closing", "held", "price")[1] == ("frozen", "60.000000")


def test_the_pro_forma_shows_each_phase_that_is_left(desk):
    desk.load(THREE, "[rebalance]\ndays = 2", members=A_AND_B)
    desk.ok("record x rebalance date=2024-03-05 members=A,C")
    columns = "date", "phase", "instrument", "weight", "shares", "currency"
    last = [
        ("2024-03-06", "2", "A", "0.500000000000", "0.500000", "EUR"),
        ("2024-03-06", "2", "C", "0.500000000000", "2.500000", "EUR"),
    ]
    assert part(desk, "2024-03-04", "proforma", *columns) == [
        ("2024-03-05", "1", "A", "0.500000000000", "0.500000", "EUR"),
        ("2024-03-05", "1", "B", "0.250000000000", "0.500000", "EUR"),
        ("2024-03-05", "1", "C", "0.250000000000", "1.250000", "EUR"),
        *last,
    ]
    assert part(desk, "2024-03-05", "proforma", *columns) == last
    assert part(desk, "2024-03-06", "proforma", *columns) == []


def test_the_pro_forma_drifts_and_leaves_out_who_has_exited(desk):
    desk.load(THREE, '[rebalance]\nfixing = "selection-day"', members=A_AND_B)
    desk.ok("record x rebalance date=2024-03-12 selection_date=2024-03-05 members=A,B,C")
    desk.ok("record x delisting ex_date=2024-03-06 instrument=B")
    # C has risen by a quarter since the shares were fixed: 1 to 1.25.
    assert part(desk, "2024-03-06", "proforma", "instrument", "weight") == [
        ("A", "0.444444444444"),
        ("C", "0.555555555556"),
    ]


def test_coming_dividends_show_each_variants_tax(desk):
    desk.load(PRICES, TAXED, instruments="instrument,currency,country\nA,EUR,DE\nB,EUR,FR")
    desk.ok("record x dividend ex_date=2024-03-11 instrument=A amount=1")
    desk.ok("record x special-dividend ex_date=2024-03-12 instrument=A amount=1 tax=0.1")
    desk.ok("record x dividend ex_date=2024-03-13 instrument=B amount=1")
    assert part(desk, "2024-03-07", "actions", "tax", "tax_NTR", "tax_PR", "tax_GTR") == [
        ("", "0.25", "", "0"),
        ("0.1", "0.1", "0", "0"),
        ("", "", "", "0"),
    ]


def test_changes_of_membership_are_announced_with_the_newcomers_actions(desk):
    desk.load("date,A,B,C,D,E\n2024-03-04,100,50,20,10,5", members=A_AND_B)
    desk.give(
        """ex_date,instrument,kind,other,weight,amount
        2024-03-06,B,replacement,C,,
        2024-03-07,D,addition,,0.1,
        2024-03-08,C,dividend,,,1
        2024-03-08,E,dividend,,,0.1"""
    )
    assert part(desk, "2024-03-04", "actions", "instrument", "kind", "other", "weight") == [
        ("B", "replacement", "C", ""),
        ("D", "addition", "", "0.1"),
        ("C", "dividend", "", ""),
    ]


def test_the_last_set_of_an_index_has_no_next_day(desk):
    desk.load(PRICES)
    desk.ok("record x termination date=2024-03-06")
    assert part(desk, "2024-03-06", "opening", "instrument") == []
    assert json.loads(Path("out/x_2024-03-06_manifest.json").read_bytes())["next"] is None


def test_a_revision_of_format_1_keeps_its_bytes_where_the_calculators_differ(desk):
    """The manifests are those that calculator 1 wrote, and hold the digests of its files."""
    desk.ok(f"restore {FIRST_LAYOUT / 'stream.jsonl'}")
    heads = desk.heads()
    desk.ok("files x 2024-03-27 --to 2024-03-29 --out then")
    assert desk.heads() == heads
    desk.ok("record x alias instrument=B alias=BIRCH")
    desk.ok(f"files x 2024-03-27 --to 2024-03-29 --out again --known-at v{heads['x'].version}")
    for folder in ("then", "again"):
        assert {file.name: file.read_bytes() for file in Path(folder).glob("*.json")} == {
            file.name: file.read_bytes() for file in FIRST_LAYOUT.glob("*.json")
        }
    # A, insolvent at zero and then halted, came back to life under calculator 1.
    assert read_csv("again/x_2024-03-28_levels.csv")[0]["level"] == "100.99"
    assert part(desk, "2024-03-28", "levels", "level")[0] == ("51.00",)
