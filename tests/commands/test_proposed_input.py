"""A proposal is checked like any other input, and no publication overtakes it unasked."""

import zipfile

import pytest

from tests.support.advice import follow
from tests.support.stories import CLOSE, DIVIDEND, LEVELS, PRICES, publish_three_days, put

ACTIONS = "ex_date,instrument,kind,amount\n2024-03-05,A,dividend,5\n2024-03-06,B,dividend,"
TWICE = "dividend ex_date=2024-03-06 instrument=B amount=1"
PUBLISH = "publish x --through 2024-03-07"


@pytest.fixture
def withdrawn(desk):
    """A's dividend stands in the vendor's file, and a correction has withdrawn it."""
    desk.load(PRICES, actions=f"{ACTIONS}0.45")
    desk.ok("publish x --through 2024-03-06")
    correction = put(desk, "correction", "dividend ex_date=2024-03-05 instrument=A cancel=true")
    desk.ok(f"correction approve x {correction}", "ben")
    return desk


def proposed_names(desk, result):
    rows = desk.rows(f"correction show x {result.out.strip()}")
    return [row["subject"] for row in rows if row["section"] == "changes"]


def test_a_withdrawn_row_of_a_cumulative_file_stays_withdrawn(withdrawn):
    refusal = withdrawn.fails(f"import x {withdrawn.file('vendor.csv', f'{ACTIONS}0.54')}")
    result = follow(withdrawn, refusal)
    assert result.has("superseded-value-skipped", "A")
    assert proposed_names(withdrawn, result) == ["B"]

    result = withdrawn.ok("correction propose x vendor.csv --replace --reason r")
    assert result.has("value-revived", "A") and proposed_names(withdrawn, result) == ["A", "B"]


def test_an_unchanged_cumulative_file_proposes_nothing_and_says_why(withdrawn):
    refusal = withdrawn.fails("correction propose x in/actions.csv --reason r")
    assert refusal.has("proposal-changes-nothing") and refusal.advises("--replace")
    refusal = withdrawn.fails("import x in/actions.csv --replace --reason 'it was paid'")
    assert proposed_names(withdrawn, follow(withdrawn, refusal)) == ["A"]


@pytest.mark.parametrize(
    "given", ["one.csv", "--fact 'dividend ex_date=2024-03-05 instrument=A amount=5'"]
)
def test_a_former_value_that_is_given_alone_comes_back(withdrawn, given):
    withdrawn.file("one.csv", ACTIONS.rpartition("\n")[0])
    assert withdrawn.ok(f"correction propose x {given} --reason r").has("value-revived", "A")


def test_a_replaced_close_in_a_cumulative_file_stays_replaced(desk):
    desk.ok(f"correction approve x {put(publish_three_days(desk), 'correction', CLOSE)}", "ben")
    desk.file("vendor.csv", PRICES.replace("120,55", "120,54"))
    assert proposed_names(desk, desk.ok("correction propose x vendor.csv --reason r")) == ["B"]


def test_a_doubled_dividend_is_questioned_and_the_approval_records_that(desk):
    desk.load(PRICES, actions="ex_date,instrument,kind,amount\n2024-03-05,B,dividend,1")
    desk.ok("publish x --through 2024-03-06")
    proposing = desk.ok(f"correction propose x --fact '{TWICE}' --reason r")
    assert proposing.has("repeated-dividend", "B") and proposing.has("proposal-supersedes-nothing")
    assert desk.ok(f"correction approve x {proposing.out}", "ben").has("repeated-dividend", "B")
    (vote,) = desk.recorded("vote")
    assert [key["code"] for key in vote["keys"]] == ["repeated-dividend"]
    assert [row["accepted"] for row in desk.rows("check x --from 2024-03-04")] == [True]
    desk.ok("audit-pack x --out pack.zip")
    assert b"shown to the voter" in zipfile.ZipFile("pack.zip").read("set-aside.csv")
    desk.ok("verify")


def test_a_warning_of_an_unpublished_day_still_stops_its_publication(desk):
    split = put(
        publish_three_days(desk), "decision", "split ex_date=2024-03-07 instrument=A ratio=2:1"
    )
    assert desk.ok(f"decision approve x {split}", "ben").has("already-adjusted")
    assert desk.fails(PUBLISH).has("already-adjusted")


def test_a_warning_that_the_history_raises_anyway_is_not_the_proposal_s(desk):
    desk.load(PRICES.replace("118,56", "118,560"))
    desk.ok("publish x --through 2024-03-06")
    assert not desk.ok(f"correction propose x --fact '{CLOSE}' --reason r").warnings


def test_input_without_effect_is_reported_to_the_proposer(desk):
    publish_three_days(desk).ok("record x instrument instrument=C currency=EUR")
    fact = "dividend ex_date=2024-03-05 instrument=C amount=1"
    assert desk.ok(f"correction propose x --fact '{fact}' --reason r").has("unused-fact", "C")


@pytest.mark.parametrize(
    ("purpose", "given", "stops"),
    [
        ("decision", "--fact 'removal instrument=B ex_date=2024-03-07'", True),
        ("decision", "--fact 'rebalance date=2024-03-07 members=A'", True),
        ("decision", "--fact 'closure calendar=weekdays date=2024-03-07'", True),
        ("decision", "--fact 'amendment date=2024-03-07 governance.must_restate=false'", True),
        ("correction", DIVIDEND, True),
        ("correction", "--retract-after 2024-03-05", True),
        ("correction", f"--fact '{CLOSE}'", False),
        ("decision", "--fact 'removal instrument=B ex_date=2024-03-08'", False),
        ("decision", "--fact 'volume date=2024-03-07 instrument=B volume=7'", False),
        ("decision", "--fact 'termination date=2024-03-07'", False),
    ],
)
def test_a_day_that_an_open_proposal_would_change_must_be_accepted(desk, purpose, given, stops):
    publish_three_days(desk, "[governance]\nmust_restate = true")
    proposal = desk.propose(given, purpose=purpose)
    assert desk.status("stops").has("open-proposal", proposal) == stops
    if stops:
        assert desk.fails(PUBLISH).has("open-proposal", proposal, date="2024-03-07")
        desk.ok(f"{PUBLISH} --accept 'the vote will take time'")
        assert desk.recorded("acceptance")[0]["keys"][0]["subject"] == proposal
    else:
        desk.ok(PUBLISH)
        desk.ok(f"{purpose} approve x {proposal}", "ben")
    assert desk.levels()[-1] == LEVELS[-1]


def test_an_overtaken_decision_stops_no_further_day_and_needs_a_correction(desk):
    removal = put(publish_three_days(desk), "decision", "removal instrument=B ex_date=2024-03-07")
    desk.ok(f"{PUBLISH} --accept 'the vote will take time'")
    desk.give("date,A,B\n2024-03-08,119,57")
    desk.ok("publish x --through 2024-03-08")
    assert desk.fails(f"decision approve x {removal}", "ben").has("proposal-stale", is_late=True)
    assert "stale" in [row["item"] for row in desk.rows(f"decision show x {removal}")]
