"""What if, and two indices against each other. The expected figures are worked by hand."""

import numpy as np
import pytest

from indexledger import Ledger
from tests.support.desk import GROSS
from tests.support.messages import message

PRICES = """date,A,B,C
2024-03-04,100,50,20
2024-03-05,110,50,20
2024-03-06,99,50,120
2024-03-07,100,50,120
2024-03-08,110,60,90"""
QUIET = "[checks]\njump = 9\n"
TOP = f"""{QUIET}
[schedule]
months = [3]
selection = {{ offset = -1 }}
adjustment = {{ weekday = "thursday", nth = 1 }}
[selection]
universe = "instruments"
rank_by = "close"
top = 1
"""
HALVES = "date,instrument\n2024-03-04,A\n2024-03-04,B"
DIVIDEND = "--fact 'dividend instrument=B ex_date=2024-03-08 amount=10'"


def changed(desk, line):
    return [(row["date"][-2:], row["before"], row["after"]) for row in desk.rows(line)]


def summary(desk, line):
    return {r["measure"]: (r["before"], r["after"]) for r in desk.rows(f"{line} --show summary")}


@pytest.fixture
def halves(desk):
    desk.load(PRICES, QUIET, members=HALVES)
    desk.ok("publish x --through 2024-03-08")
    return desk


@pytest.fixture
def selected(desk):
    """Load an index that holds A until the close of the 7th, and then C."""
    desk.load(PRICES, TOP, members=None)
    return desk


def test_a_fact_or_a_file_changes_published_days_and_records_nothing(halves):
    heads = halves.heads()
    file = halves.file("d.csv", "ex_date,instrument,kind,amount\n2024-03-08,B,dividend,10")
    for given in (DIVIDEND, file):
        assert changed(halves, f"what-if x {given}") == [("08", "115.00", "130.00")]
    assert halves.rows(f"what-if x {file} --show shares")[0]["after"] == "1.250000"
    returns = message("figure", "return", percents=["15.00", "30.00"])
    assert halves.ok(f"what-if x {file}").has("performance", "GTR", figures=returns)
    assert halves.heads() == heads


def test_keys_hold_from_the_start_or_from_a_day(halves):
    assert changed(halves, "what-if x --set rounding.level=0")[0] == ("06", "99.50", "100")
    assert not changed(halves, "what-if x --set rounding.level=0 --effective 2024-03-07")
    assert changed(halves, "what-if x --set start_level=1000")[-1] == ("08", "115.00", "1150.00")


def test_keys_override_a_later_amendment(desk):
    desk.load(PRICES, QUIET, members=HALVES)
    desk.ok("record x amendment date=2024-03-06 rounding.level=3")
    assert changed(desk, "what-if x --set rounding.level=0") == [("06", "99.500", "100")]


@pytest.mark.parametrize(
    ("later", "supposed", "last"),
    [
        ("unset=rounding.level", "rounding.level=0", "115"),
        ("unset=rounding", "rounding.level=0", "115"),
        ("rounding.level=3", "unset=rounding.level", "115.46"),
    ],
)
def test_keys_hold_where_either_side_unsets_them(desk, later, supposed, last):
    desk.load(PRICES, f"{QUIET}[rounding]\nlevel = 1", members=HALVES)
    desk.ok(f"record x amendment date=2024-03-06 {later}")
    desk.give("date,A,B\n2024-03-11,110.911,60")  # 0.5 × 110.911 + 60 = 115.4555
    rows = desk.rows(f"what-if x --set {supposed} --from 2024-03-11")
    assert [row["after"] for row in rows] == [last]


def test_selections_are_run_again(selected):
    assert changed(selected, "what-if x --set selection.top=2")[-1] == ("08", "75.00", "92.50")
    corrected = "--fact 'price instrument=C date=2024-03-06 close=20'"
    assert changed(selected, f"what-if x {corrected}") == [("08", "75.00", "110.00")]
    assert selected.rows(f"what-if x {corrected} --show causes")[-1]["reason"] == "in: A; out: C"


def test_another_schedule_drops_and_adds_rebalances(selected):
    assert changed(selected, "what-if x --set schedule.months=[6]") == [("08", "75.00", "110.00")]
    selected.ok(f"load {selected.lay_out(PRICES, TOP.replace('[3]', '[6]'), members=None)} --id y")
    assert changed(selected, "what-if y --set schedule.months=[3]") == [("08", "110.00", "75.00")]


def test_the_figures_side_by_side(selected):
    # Daily returns of +10%, -10%, +1/99 and then -25% or +10%: variances of 0.022738 and 0.009024.
    assert summary(selected, "what-if x --set schedule.months=[6]") == {
        "return": ("-25.00", "10.00"),
        "volatility": ("239.37", "150.80"),
        "drawdown": ("-31.82", "-10.00"),
        "turnover": ("100.00", "0.00"),
    }


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ("", "empty-what-if"),
        ("--set rounding.level=1 --from 2025-01-01", "no-level-in-period"),
        ("--set rounding.levle=1", message("unknown-key", "rounding.levle")),
        (f"{DIVIDEND} --effective 2024-03-05", "effective-without-keys"),
        ("--set start_level=5 --effective 2024-03-05", "definition-key-with-date"),
    ],
)
def test_what_cannot_be_supposed_is_refused(halves, given, why):
    assert halves.fails(f"what-if x {given}").has(why)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("--set treatment.buyback=adjust", "no-level-differs"),
        ("--set rounding.level=2", "rules-unchanged"),
        ("--set start_level=100", "already-recorded"),
        (
            "--set rounding.level=1 --effective 2024-04-01",
            message("after-the-history", date="2024-03-08"),
        ),
        (
            "--set rebalance.extraordinary_days=3",
            message("unused-key", "rebalance.extraordinary_days"),
        ),
        ("--set rounding.level=1 --decimal ,", "read-options-unused"),
        (
            "--fact 'split instrument=A ex_date=2024-03-07 ratio=2:1'",
            message("price-ignores-actions", actions=[message("action-name", kind="split")]),
        ),
    ],
)
def test_what_is_unused_or_at_odds_with_the_closes_is_reported(halves, given, expected):
    assert halves.ok(f"what-if x {given}").has(expected)


def test_an_earlier_start_keeps_the_rebalance_of_the_old_one(desk):
    # A from the 5th, and C from the 7th: 100 × 100 / 110 × 90 / 120.
    desk.ok(f"load {desk.lay_out(PRICES, TOP, members=None)}")
    desk.ok("record x amendment date=2024-03-04 start_date=2024-03-07 --replace --reason later")
    desk.ok("backtest x")
    assert changed(desk, "what-if x --set start_date=2024-03-05")[-1] == ("08", "75.00", "68.18")


def test_a_new_variant_has_its_figures(halves):
    line = "what-if x --set variants.PR.currency=EUR --set variants.PR.returns=price --variant PR"
    assert summary(halves, line)["return"] == (None, "15.00")


@pytest.mark.parametrize(
    "keys",
    [
        {"schedule.months": np.array([6, 9])},
        {"schedule": {"months": range(6, 9)}, "checks.jump": np.float64(8.5)},
        {"schedule.months": {6}, "selection.fallbacks": [], "cash": np.False_},
    ],
)
def test_keys_may_be_what_a_notebook_holds(selected, keys):
    with Ledger(selected.ledger) as ledger:
        assert [str(row["after"]) for row in ledger.what_if("x", keys=keys)] == ["110.00"]


def test_two_indices_against_each_other(halves):
    only_a = "date,instrument\n2024-03-04,A"
    folder = halves.lay_out(PRICES, QUIET + GROSS.replace("GTR", "TR"), members=only_a)
    halves.ok(f"load {folder} --id y")
    for line in ("diff x y", "diff x --against y", "diff x published y --variant GTR=TR"):
        assert changed(halves, line)[-1] == ("08", "115.00", "110.00")
    assert summary(halves, "diff x y")["drawdown"] == ("-5.24", "-10.00")
    assert halves.ok("diff x y").has(
        "variants-paired", one="x", variant="GTR EUR gross", other="y", other_variant="TR EUR gross"
    )
    halves.ok("report x --against y --out r.html")
    assert "GTR of x is set against TR of y" in (halves.folder / "r.html").read_text()
    assert [row["index"] for row in halves.rows("report '*' --out pages")] == ["x", "y"]
    assert (halves.folder / "pages" / "y.html").exists()


@pytest.mark.parametrize(
    ("change", "level"),
    [
        ("replacement instrument=B other=C", "92.50"),
        ("addition instrument=C weight=0.5", "95.00"),
        ("share-change instrument=B new=3 old=1", "117.50"),
    ],
)
def test_a_diff_and_the_report_show_a_change_between_reviews(desk, change, level):
    desk.load(PRICES, QUIET, members=HALVES)
    version = desk.version()
    desk.ok(f"record x {change} ex_date=2024-03-08")
    desk.ok("record x dividend instrument=A amount=1 ex_date=2024-03-11")
    assert changed(desk, f"diff x v{version}") == [("08", "115.00", level)]
    assert [row["kind"] for row in desk.rows(f"diff x v{version} --show causes")] == [
        change.split()[0]
    ]
    desk.ok("record x reinstatement instrument=A ex_date=2024-03-07")
    desk.ok("report x --out r.html")
    page = (desk.folder / "r.html").read_text().partition("Changes between reviews")[2]
    assert all(f">{kind}<" in page for kind in (change.split()[0], "reinstatement"))


def test_the_report_begins_with_imported_levels(desk):
    desk.load(PRICES, QUIET, members=HALVES)
    desk.give("date,variant,level\n2023-12-28,GTR,80\n2023-12-29,GTR,92", "--kind history")
    for period, texts in (("", ["+43.75% since 2023-12-28", ">25.00<"]), ("--to 2024-01-31", [])):
        desk.ok(f"report x {period} --out r.html")
        page = (desk.folder / "r.html").read_text()
        assert all(text in page for text in [*texts, "GTR, imported", "are imported", ">15.00<"])
