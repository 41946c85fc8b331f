"""The parallel run. The index holds 0.5 A and 1 B, times the divisor."""

import json

import pytest

from tests.support.stories import PRICES


def differences(desk, theirs, options=""):
    result = desk.run(f"reconcile x {desk.file('theirs.csv', theirs)} {options} --format json")
    rows = json.loads(result.out)
    assert result.status == bool(rows), result.err
    named = (
        (r["date"][5:], r["instrument"] or r["quantity"], r["ours"], r["theirs"]) for r in rows
    )
    return list(named)


def test_a_day_that_only_one_side_has_differs_within_the_shared_period(desk):
    desk.load(PRICES + "2024-03-08,118,56\n2024-03-11,118,56\n2024-03-12,118,56")
    theirs = "date,level\n2024-03-01,9\n2024-03-04,100\n2024-03-06,115\n2024-03-07,115"
    assert differences(desk, f"{theirs}\n2024-03-08,115\n2024-03-09,115\n2024-03-11,115") == [
        ("03-05", "level", "105.00", None),
        ("03-09", "level", None, "115"),
    ]


@pytest.mark.parametrize(("tolerance", "differs"), [("0", 1), ("0.01", 1), ("0.03", 0), ("2bp", 0)])
def test_divisors_are_compared_in_proportion(desk, tolerance, differs):
    desk.load(PRICES, formula="divisor")
    theirs = "date,level,divisor\n2024-03-04,100,1000200\n2024-03-05,105,1000000"
    expected = [("03-04", "divisor", "1000000.000000", "1000200")]
    assert differences(desk, theirs, f"--tolerance {tolerance}") == expected * differs


def test_shares_are_compared_by_any_name_and_a_missing_member_differs(desk):
    desk.load(PRICES)
    desk.ok("record x alias alias=ALDER instrument=A")
    theirs = "date,instrument,shares\n2024-03-05,ALDER,0.5\n2024-03-05,C,2\n2024-03-05,D,0"
    assert differences(desk, f"{theirs}\n2024-03-07,A,0.6\n2024-03-07,B,1") == [
        ("03-05", "B", "1.000000", None),
        ("03-05", "C", None, "2"),
        ("03-07", "A", "0.500000", "0.6"),
    ]


def test_our_own_output_agrees(desk):
    desk.load(PRICES, formula="divisor", history="date,variant,level\n2024-03-01,GTR,99")
    desk.ok("files x 2024-03-05 --out out")
    for name in ("levels", "closing", "opening"):
        desk.ok(f"reconcile x out/x_2024-03-05_{name}.csv")
    assert differences(desk, desk.ok("levels x --format csv").out) == []
    held = desk.ok("holdings x 2024-03-05 --format csv").out
    assert differences(desk, held, "--date 2024-03-05") == []
    assert desk.fails("reconcile x theirs.csv").advises("--date")


def test_each_index_of_a_family_is_checked_against_its_own_rows(desk):
    desk.load(PRICES)
    desk.ok("load in --id y")
    theirs = "index,date,level\nx,2024-03-05,105\ny,2024-03-05,106"
    assert differences(desk, theirs) == []
    result = desk.run("reconcile '*' theirs.csv --format json")
    rows = [(row["index"], row["theirs"]) for row in json.loads(result.out)]
    assert (result.status, rows) == (1, [("y", "106")])
    assert differences(desk, "index,date,level\nTheirs,2024-03-05,105") == []
    assert desk.fails("reconcile x,y theirs.csv").has("file-of-other-indices", "y")


def test_every_spelling_of_the_index_counts_unless_it_is_another_index(desk):
    desk.load(PRICES)
    theirs = "index,date,level\nx,2024-03-04,100\nX,2024-03-05,7"
    assert differences(desk, theirs) == [("03-05", "level", "105.00", "7")]
    desk.ok("load in --id X")
    assert differences(desk, theirs) == []
    other = desk.file("other.csv", "index,date,level\nX,2024-03-04,100")
    assert desk.ok(f"reconcile x {other}").has("file-of-other-index", "x", other="X")


def test_an_agents_headers_are_known_and_the_others_are_named(desk):
    desk.load(PRICES, formula="divisor")
    header = "Date,Ticker,Close,Number of Index Shares,Closing Index Value,Closing Divisor,Sector"
    theirs = f"{header}\n2024-03-05,A,110,500000,104,7,Ports\n2024-03-05,B,50,3,104,7,Ports"
    assert {row[1]: row[3] for row in differences(desk, theirs)} == {
        "level": "104",
        "divisor": "7",
        "B": "3",
    }
    assert "columns left out: Close, Sector" in desk.run("reconcile x theirs.csv").err
