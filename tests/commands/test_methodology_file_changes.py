"""`load` warns when index.toml differs from the ledger, and its advice works."""

import pytest

from tests.support.advice import follow
from tests.support.keys import signer_fact, signers
from tests.support.messages import Messages
from tests.support.stories import PRICES, SIGNED, approve, committee, publish_three_days, put

MUST = "governance.must_restate"


def warnings_about_file(desk):
    codes = ("file-differs-from-ledger", "file-lacks-fact", "control-lifted")
    return list(desk.ok("load in").messages.find(codes))


def follow_advice_on_file(desk, voters):
    (warning,) = warnings_about_file(desk)
    done = follow(desk, warning, FILE="ana.key")
    if voters:
        assert approve(desk, done.out.strip(), voters) == "carried"
    assert warnings_about_file(desk) == []
    desk.ok("verify")


@pytest.mark.parametrize(
    ("old", "new", "voters"),
    [
        (f"{MUST} = true", f"{MUST} = false", "ben"),
        (f"{MUST} = true", "", "ben"),
        ("", f"{MUST} = true", ""),
        (committee("amendment"), f"rounding.level = 3\n{committee('amendment')}", "ben cem"),
        (committee(), "", "ben cem"),
        ("[[amendments]]\ndate = 2024-03-08\nrounding.level = 3", "", ""),
        ("[[amendments]]\ndate = 2024-03-05\nrounding.level = 3", "", "ben"),
    ],
)
def test_the_advice_takes_the_route_that_is_open(desk, old, new, voters):
    publish_three_days(desk, old).methodology(new)
    follow_advice_on_file(desk, voters)


def test_the_advice_replaces_an_amendment_that_is_in_its_way(desk):
    publish_three_days(desk).ok("record x amendment date=2024-03-07 rounding.level=4")
    desk.methodology("rounding.level = 3")
    follow_advice_on_file(desk, "")


def test_a_deleted_key_stays_even_if_it_came_in_by_a_decision(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben"))
    approve(desk, put(desk, "decision", signer_fact("cem")), "ben")
    follow_advice_on_file(desk, "ben")


def test_a_control_that_the_file_promises_is_missed(desk):
    publish_three_days(desk, f"{MUST} = true")
    approve(desk, put(desk, "decision", f"amendment date=2024-03-07 {MUST}=false"), "ben")
    follow_advice_on_file(desk, "")


def test_the_only_key_is_missed_too(desk):
    desk.load(PRICES, signers(desk, "ana"))
    desk.methodology()
    follow_advice_on_file(desk, "")


def test_what_was_never_kept_in_the_file_is_not_missed(desk):
    desk.load(PRICES)
    desk.ok("record x amendment date=2024-03-07 rounding.level=4")
    desk.ok(f"record x {signer_fact('ana')}")
    desk.ok("record x committee name=board subjects=price members=ben")
    assert warnings_about_file(desk) == []


@pytest.mark.parametrize(
    ("rules", "names", "cause"),
    [("", "ana ben", "signatures-stay-on"), (SIGNED, "ana", "too-few-keys")],
)
@pytest.mark.parametrize("is_published", [True, False])
def test_no_command_is_given_where_none_would_work(desk, rules, names, cause, is_published):
    desk.load(PRICES, SIGNED + signers(desk, "ana ben"))
    if is_published:
        desk.ok("publish x --through 2024-03-06")
    desk.methodology(rules + signers(desk, names))
    (warning,) = warnings_about_file(desk)
    assert Messages([warning]).has(cause) and not warning.advice
