"""What an operator would question. Each is recorded, warned of, and stops the publication."""

import datetime as dt
import json

import pytest

from tests.support.advice import follow
from tests.support.messages import message, messages_in

SPLIT = "ex_date,instrument,kind,ratio\n2024-03-05,A,split,2:1"
DIVIDENDS = "ex_date,instrument,kind,amount\n2024-03-05,A,dividend,"
IN_DOLLARS = {"instruments": "instrument,currency\nA,USD"}


def closes(*each):
    days = (dt.date(2024, 3, 4) + dt.timedelta(n // 5 * 7 + n % 5) for n in range(len(each)))
    return "date,A" + "".join(f"\n{day},{close}" for day, close in zip(days, each, strict=True))


@pytest.mark.parametrize(
    ("check", "prices", "files"),
    [
        ("unit-change", closes(500, 505, "5.10"), {}),
        ("already-adjusted", closes(50, 50), {"actions": SPLIT}),
        ("missing-split", closes(100, 50), {}),
        ("already-adjusted", closes(100, 50, 50), {"actions": SPLIT + "\n2024-03-06,A,split,2:1"}),
        ("jump", closes(100, 175), {}),
        ("jump", closes(100, 111), {"rules": "[checks]\njump = 0.1"}),
        ("stale-price", closes(*[100] * 8), {}),
        ("missing-close", closes(100, "", 101), {}),
        ("outsized-dividend", closes(100, 80), {"actions": DIVIDENDS + "20"}),
        (
            "repeated-dividend",
            closes(100, 99, 98),
            {"actions": DIVIDENDS + "1\n2024-03-06,A,dividend,1"},
        ),
        (
            "inverted-rate",
            closes(1, 1),
            {**IN_DOLLARS, "fx": "date,EUR/USD\n2024-03-04,1.1\n2024-03-05,0.91"},
        ),
        ("stale-rate", closes(1, 1), {**IN_DOLLARS, "fx": "date,EUR/USD\n2024-02-29,1.1"}),
    ],
)
def test_a_doubtful_fact_stops_the_publication_until_it_is_accepted(desk, check, prices, files):
    assert desk.load(prices, **files).warnings.has(check)
    result = desk.run("check x --format json")
    assert (result.status, [row["check"] for row in json.loads(result.out)]) == (1, [check])
    publication = f"publish x --through {prices.split()[-1][:10]}"
    assert desk.fails(publication).has("open-warnings", count=1)
    desk.ok(f"{publication} --accept 'checked with the exchange'")
    assert desk.rows("check x --from 2024-03-04")[0]["accepted"] is True


def test_correcting_the_data_clears_the_warning(desk):
    desk.load(closes(100, 51))
    assert not desk.give(SPLIT).warnings
    desk.ok("publish x --through 2024-03-05")


def actions(*rows):
    """Return a table of A's actions on the second day, each given as `kind key=value ...`."""
    columns = ["amount", "new", "old", "price", "other", "ref"]
    lines = [",".join(["ex_date,instrument,kind", *columns])]
    for kind, *pairs in map(str.split, rows):
        terms = dict(pair.split("=") for pair in pairs)
        lines.append(",".join([f"2024-03-05,A,{kind}", *(terms.get(c, "") for c in columns)]))
    return "\n".join(lines)


def found(desk, options=""):
    """Return the month and day, the code and the diagnostic of each row of `check`."""
    result = desk.run(f"check x {options} --format json")
    rows = json.loads(result.out)
    return [(r["date"][5:], r["check"], messages_in(r["warning"], result.texts)) for r in rows]


def found_except_missing_close_of_b(desk):
    return [each for each in found(desk) if not each[2].has("missing-close", instruments=["B"])]


BONUS, CHILD = "stock-dividend new=1 old=20", "spin-off new=1 old=1 other=B price=10"
WITH_B = "instrument,currency\nA,EUR\nB,EUR"


@pytest.mark.parametrize(
    ("close", "rows", "check", "remedy"),
    [
        (100, [BONUS], "already-adjusted", "price-ignores-actions"),
        (100.5, ["special-dividend amount=8"], "already-adjusted", "price-ignores-actions"),
        (100, ["rights new=1 old=2 price=70"], "already-adjusted", "price-ignores-actions"),
        (
            10,
            ["split new=1 old=10"],
            "inverted-ratio",
            message("ratio-looks-inverted", new=1, old=10),
        ),
        (
            95,
            ["stock-dividend new=21 old=20"],
            "inverted-ratio",
            message("ratio-counts-old-shares", new=1, old=20),
        ),
        (
            95,
            ["spin-off new=2 old=1 other=B price=10"],
            "inverted-ratio",
            message("ratio-looks-inverted", new=2, old=1),
        ),
        (
            93,
            ["dividend amount=0.07"],
            "wrong-unit",
            message("amount-in-wrong-unit", field="amount", right=7),
        ),
        (95.2, [BONUS, f"{BONUS} ref=E7"], "repeated-action", "action-given-twice"),
        (
            99,
            ["stock-dividend new=1 old=100", "split new=101 old=100"],
            "repeated-action",
            "action-given-twice",
        ),
        (90, [CHILD, "dividend amount=10"], "repeated-action", "action-given-twice"),
        (
            93,
            ["dividend amount=7", "special-dividend amount=6"],
            "repeated-action",
            "action-partly-repeated",
        ),
    ],
)
def test_an_action_is_checked_against_the_move(desk, close, rows, check, remedy):
    desk.load(closes(100, close), actions=actions(*rows), instruments=WITH_B)
    ((_, name, warning),) = found_except_missing_close_of_b(desk)
    assert (name, warning.has(remedy)) == (check, True)


@pytest.mark.parametrize(
    ("prices", "rows"),
    [
        (closes(100, 101), ["dividend amount=2"]),
        (closes(100, 96), [BONUS]),
        (closes(100, 80), [CHILD, "dividend amount=10"]),
        (closes(100, 87), ["dividend amount=7", "special-dividend amount=6"]),
        (closes(100, 80), ["dividend amount=0.07"]),
    ],
)
def test_an_action_that_fits_or_cannot_be_told_apart_passes(desk, prices, rows):
    desk.load(prices, actions=actions(*rows), instruments=WITH_B)
    assert found_except_missing_close_of_b(desk) == []


@pytest.mark.parametrize(("swing", "checks"), [(0.5, ["already-adjusted"]), (6, [])])
def test_a_stock_is_judged_by_its_usual_moves(desk, swing, checks):
    prices = closes(*[100, 100 + swing] * 10, 100, 100.1)
    desk.load(prices, actions="ex_date,instrument,kind,amount\n2024-04-02,A,dividend,6")
    assert [check for _, check, _ in found(desk)] == checks


def test_a_move_that_the_whole_market_makes_is_no_evidence(desk):
    prices = "date,A,B,C,D,E\n2024-03-04,100,10,20,30,40\n2024-03-05,100.1,10.6,21.2,31.8,42.4"
    assert not desk.load(prices, actions=actions("dividend amount=6")).warnings


def test_an_action_without_a_close_on_its_day_is_judged_by_the_next(desk):
    desk.load(closes(100, "", 100.2), actions=actions("stock-dividend new=1 old=5"))
    _, (day, check, warning) = found(desk)
    assert (day, check) == ("03-06", "already-adjusted")
    measured = message("measured-from", since="2024-03-04")
    assert warning.has(check, "A", previous=100, current="100.2", explanation=measured)


def test_a_day_alone_has_the_warnings_that_it_has_in_a_period(desk):
    desk.load(closes(99, *[100] * 9, 175))
    whole = found(desk)
    assert [warning[:2] for warning in whole] == [("03-14", "stale-price"), ("03-18", "jump")]
    days = [f"2024-03-{day}" for day in (13, 14, 15, 18)]
    assert [w for day in days for w in found(desk, f"--from {day} --to {day}")] == whole


TWO = "date,A,B\n2024-03-04,90,50\n2024-03-05,91,51\n2024-03-06,10,52"
NINEFOLD = "ex_date,instrument,kind,new,old\n2024-03-06,A,split,9,1"


def counts(later):
    rows = ["2024-03-04,A,1000", "2024-03-04,B,500", f"2024-03-05,A,{later}", "2024-03-05,B,500"]
    return "\n".join(["date,instrument,shares", *rows])


@pytest.mark.parametrize("formula", ["divisor", "standard"])
@pytest.mark.parametrize(("count", "warnings"), [(9050, [("03-05", "share-count")]), (1200, [])])
def test_a_share_count_that_includes_the_next_split(desk, formula, count, warnings):
    desk.load(TWO, formula=formula, members=counts(count), actions=NINEFOLD)
    assert [warning[:2] for warning in found(desk)] == warnings


def test_the_count_is_questioned_once_if_the_split_is_known_in_time_and_else_with_it(desk):
    desk.load(TWO, formula="divisor", members=counts(9000), actions=NINEFOLD)
    desk.ok("publish x --through 2024-03-05 --accept 'a new issue'")
    desk.ok("publish x --through 2024-03-06")
    (desk.folder / "in" / "actions.csv").unlink()
    desk.ok("load in --id y")
    desk.ok("publish y --through 2024-03-05")
    assert desk.give(NINEFOLD, index="y").has("share-count", "A")
    assert desk.fails("publish y --through 2024-03-06").has("share-count", "A")


@pytest.mark.parametrize(
    "change", ["ex_date=2024-03-05 shares=9000", "ex_date=2024-03-06 ratio=9:1"]
)
def test_a_share_change_that_is_the_split_again(desk, change):
    desk.load(TWO, formula="divisor", members=counts(1000), actions=NINEFOLD)
    assert desk.ok(f"record x share-change instrument=A {change}").has("share-count", "A")


@pytest.mark.parametrize(("earlier", "warnings"), [("AAAA", 1), ("AAA", 0), ("ABAA", 0)])
def test_a_turnover_far_above_that_of_four_earlier_rebalances(desk, earlier, warnings):
    days = [line[:10] for line in closes(*range(len(earlier) + 2)).split()[1:]]
    desk.load(
        "date,A,B" + "".join(f"\n{day},{100 + n},{50 + n}" for n, day in enumerate(days)),
        members="date,instrument" + "".join(map("\n{},{}".format, days, f"A{earlier}B")),
    )
    assert len(found(desk)) == warnings
    assert found(desk, f"--from {days[-1]}") == found(desk)
    assert all(warning.has("turnover", percent=100) for *_, warning in found(desk))


def test_a_close_during_a_halt_until_the_resume_is_recorded(desk):
    desk.load(closes(100, 100, 95), actions=actions("halt"))
    ((day, check, warning),) = found(desk)
    assert (day, check) == ("03-06", "close-during-halt")
    follow(desk, warning, DATE="2024-03-06")
    assert (found(desk), desk.levels()[-1]) == ([], "95.00")


def test_an_open_disruption_until_its_end_is_recorded(desk):
    desk.load(closes(100, 101, 102))
    desk.ok("record x disruption date=2024-03-05")
    ((day, check, warning),) = found(desk)
    assert (day, check) == ("03-06", "open-disruption")
    desk.ok("publish x --through 2024-03-06 --accept 'thin trading'")
    assert desk.fails("publish x --through 2024-03-07").has("open-disruption")
    follow(desk, warning, DATE="2024-03-06")
    assert found(desk, "--from 2024-03-04") == []


@pytest.mark.parametrize("session", ["full", "closed"])
def test_new_closes_on_a_holiday_warn_until_a_closure_is_recorded(desk, session):
    desk.load(
        "date,A,B\n2024-07-03,10,20",
        'calendar = "XNYS"',
        start="2024-07-03",
        instruments="instrument,currency,exchange\nA,EUR,XNYS\nB,EUR,XNYS",
    )
    assert desk.give("date,A,B\n2024-07-04,11,21").has(
        "shut-day", date="2024-07-04", exchange="XNYS"
    )
    desk.give("date,A,B\n2024-07-05,12,22\n2024-07-06,12,22")
    assert [warning[:2] for warning in found(desk)] == [("07-04", "shut-day")]
    desk.ok(f"record x closure calendar=XNYS date=2024-07-04 session={session}")
    assert found(desk) == []
