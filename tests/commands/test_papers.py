"""What voters are shown, and what awaits them."""

import datetime as dt

import pytest

from tests.support.desk import read_csv
from tests.support.keys import signer_fact, signers
from tests.support.messages import message
from tests.support.stories import (
    CLOSE,
    DIVIDEND,
    PRICES,
    SIGNED,
    approve,
    committee,
    publish_three_days,
    put,
    voting,
)
from tests.support.top_two_index import SCHEDULE, TOP_TWO, TUESDAY, caps, load_top_two

SPARE = "SHA256:PSeh0Y0rBoZT1CctUcRfSw/mj2zpgtjOoiLx+5CusXQ"
"""What `ssh-keygen -lf` prints for the key of that name."""


def lines(desk, proposal, section, *columns, index="x"):
    rows = desk.rows(f"correction show {index} {proposal}")
    return [tuple(row[name] for name in columns) for row in rows if row["section"] == section]


def test_a_key_behind_many_changes_comes_first_and_is_repeated_on_approval(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben cem"))
    filling = [f"instrument instrument=N{number} currency=EUR" for number in range(30)]
    correction = put(desk, "correction", *filling, CLOSE, signer_fact("cem", "spare"))
    text = desk.ok(f"correction show x {correction}").out
    assert text.index(SPARE) < text.index(" N0 ") and "N29" in text
    ((old, new),) = lines(desk, correction, "controls", "old", "new")
    assert old.startswith("SHA256:") and old != new == SPARE
    assert desk.rows("correction list x")[0]["changes"].startswith("signer name=cem")
    approval = desk.ok(voting(desk, "approve", correction, "ben"), "ben")
    assert approval.has("proposed-control", "cem", old=old, new=SPARE)


def test_a_control_shows_when_its_amendment_is_withdrawn(desk):
    publish_three_days(desk).ok("record x amendment date=2024-03-11 governance.must_restate=true")
    decision = put(desk, "decision", "amendment date=2024-03-11 cancel=true")
    assert lines(desk, decision, "controls", "date", "item", "old", "new") == [
        (None, "governance.must_restate", "true", "false"),
        ("2024-03-11", "governance.must_restate", "true", "false"),
    ]


def test_a_change_of_seats_names_the_proposal_that_it_would_carry(desk):
    publish_three_days(desk, committee("removal", "quorum = 3", members="ben cem dan"))
    removal = put(desk, "decision", "removal instrument=B ex_date=2024-03-11")
    assert approve(desk, removal, "ben cem") == "open"
    seats = put(desk, "decision", "committee name=board members=ben,cem")
    assert lines(desk, seats, "controls", "subject", "old", "new") == [
        ("board", "ben,cem,dan", "ben,cem"),
        ("board", "3", "2"),
        (removal, "open", "carried"),
    ]
    assert "removal 2024-03-11 B" in lines(desk, seats, "controls", "remark")[-1][0]
    approval = desk.ok(f"decision approve x {seats} --dry-run", "ben")
    assert approval.has("proposed-control", removal, new="carried")


def test_a_corrected_imported_level_is_among_the_published_ones_that_change(desk):
    publish_three_days(desk).ok("record x history date=2024-03-01 variant=GTR level=99")
    correction = put(desk, "correction", "history date=2024-03-01 variant=GTR level=98")
    assert lines(desk, correction, "levels", "kind", "old", "new") == [("published", "99", "98")]


def test_a_replaced_composition_shows_each_target_with_its_unit(desk):
    publish_three_days(desk).ok("record x rebalance date=2024-03-15 members=A,B weights=0.12,0.88")
    decision = put(desk, "decision", "rebalance date=2024-03-15 members=A shares=10")
    assert lines(desk, decision, "changes", "item", "old", "new") == [
        ("weight of A", "0.12", None),
        ("weight of B", "0.88", None),
        ("shares of A", None, "10"),
    ]


def test_a_composition_shows_who_comes_and_goes_with_weights_and_turnover(desk):
    publish_three_days(desk).ok("record x instrument instrument=C currency=EUR name=Cedar")
    decision = put(desk, "decision", "rebalance date=2024-03-15 members=A,C weights=0.9,0.1")
    # At the newest close, A is worth 0.5 x 118 = 59 and B 56, of 115.
    assert lines(desk, decision, "composition", "kind", "subject", "item", "old", "new") == [
        ("enters", "C", "Cedar", None, "0.100000"),
        ("leaves", "B", None, "0.486957", None),
        ("stays", "A", None, "0.513043", "0.900000"),
        ("turnover", None, None, None, "0.486957"),
    ]
    assert ("decide by", "2024-03-15") in lines(desk, decision, "votes", "kind", "date")


def test_a_selection_shows_each_reason_and_that_it_was_rejected_before(desk):
    load_top_two(desk, SCHEDULE + TOP_TWO + committee("composition", members="ben"))
    chosen = desk.rows(f"select x {TUESDAY}")
    (first,) = (row["id"] for row in desk.rows("decision list x"))
    reasons = dict(lines(desk, first, "composition", "subject", "remark"))
    assert len(chosen) == 4 and all(reasons[row["instrument"]] == row["reason"] for row in chosen)

    desk.ok(f"decision reject x {first} --reason 'the caps are old'", "ben")
    vote = message("vote-against", "ben", reason="the caps are old")
    assert desk.ok("backtest x").has("rejected-before", first, votes=[vote])
    second = desk.rows("decision list x")[-1]["id"]
    assert ("rejected-before",) in lines(desk, second, "checks", "item")

    desk.ok(f"decision reject x {second}", "ben")
    desk.give(caps(TUESDAY, ANT=400, BEE=100, MOTH=200, WASP=100))
    assert not desk.ok("backtest x").has("rejected-before")


def test_a_retraction_shows_the_levels_that_it_takes_back(desk):
    retraction = publish_three_days(desk).propose("--retract-after 2024-03-04")
    taken_back = [("2024-03-05", "105.00"), ("2024-03-06", "115.00")]
    assert lines(desk, retraction, "retraction", "date", "old") == taken_back
    (cause,) = desk.rows(f"diff x published {retraction} --show causes")
    assert (cause["event"], cause["kind"]) == (retraction, "retraction")


def test_thousands_of_closes_are_summed_up_and_hide_no_changed_one(desk):
    publish_three_days(desk).ok("record x instrument instrument=C currency=EUR")
    days = (dt.date(2024, 3, 1) - dt.timedelta(days) for days in range(2000))
    closes = "date,instrument,close\n2024-03-05,B,51" + "".join(f"\n{day},C,20" for day in days)
    correction = desk.propose(desk.file("closes.csv", closes))
    result = desk.ok(f"correction show x {correction} --out paper.html")
    assert len(result.out.splitlines()) < 40 and result.has("paper-summed-up")
    assert "2,000 new" in result.out and "50 -> 51" in result.out
    assert len(lines(desk, correction, "changes")) == 2001
    assert len(desk.ok(f"correction show x {correction} --all").out.splitlines()) > 2001
    assert (desk.folder / "paper.html").read_text().count(">price<") > 2001


def test_the_paper_names_the_voters_and_those_who_are_awaited(desk):
    publish_three_days(desk, committee(members="ben cem dan"))
    correction = put(desk, "correction", "determined-price date=2024-03-05 instrument=A price=120")
    desk.ok(f"correction approve x {correction} --reason 'I saw the trade'", "cem")
    assert lines(desk, correction, "votes", "kind", "subject", "date") == [
        ("for", "cem", None),
        ("awaited", "ben, dan", None),
        ("decide by", None, None),
    ]


@pytest.mark.parametrize(
    ("fact", "day"),
    [
        ("dividend ex_date=2024-03-05 instrument=A amount=1", "2024-03-07"),
        ("removal ex_date=2024-03-09 instrument=A", "2024-03-11"),
        ("termination date=2024-03-07", "2024-03-08"),
        ("amendment date=2024-03-12 withholding.US=0.1", "2024-03-12"),
        ("amendment date=2024-03-05 withholding.US=0.1", None),
        ("amendment date=2024-03-12 governance.must_restate=true", None),
        ("alias alias=ALDER instrument=A", None),
    ],
)
def test_the_day_by_which_it_must_be_decided(desk, fact, day):
    correction = put(publish_three_days(desk), "correction", fact)
    assert lines(desk, correction, "votes", "kind", "date")[-1] == ("decide by", day)


def test_the_list_without_an_index_holds_what_awaits_this_user(desk):
    publish_three_days(desk, committee("removal", members="ben cem dan"))
    desk.ok("load in --id y")
    removal = put(desk, "decision", "removal instrument=B ex_date=2024-03-11", index="y")
    correction = desk.propose(DIVIDEND)
    desk.ok(f"decision approve y {removal}", "cem")

    def awaiting(user):
        return [(row["index"], row["id"]) for row in desk.rows("decision list", user)]

    assert awaiting("Ben") == [("x", correction), ("y", removal)]
    assert awaiting("cem") == awaiting("eve") == [("x", correction)]
    assert awaiting("ana") == []


def test_a_paper_and_a_notice_hold_only_the_indices_that_are_named(desk):
    desk.load(PRICES)
    desk.ok("load in --id y")
    desk.ok("publish '*' --through 2024-03-06")
    correction = desk.propose(DIVIDEND, "'*'")
    desk.ok(f"correction approve '*' {correction}", "ben")
    desk.ok(f"correction notice y {correction} --out notice.csv")
    assert {row["index"] for row in read_csv("notice.csv")} == {"y"}
    assert {row["index"] for row in desk.rows(f"correction notice '*' {correction}")} == {"x", "y"}
    assert set(lines(desk, correction, "levels", "index", index="y")) == {("y",)}
    assert set(lines(desk, correction, "levels", "index", index="'*'")) == {("x",), ("y",)}
