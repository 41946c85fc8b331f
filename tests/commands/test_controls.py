"""Every route by which one person might loosen a control."""

import pytest

from tests.support.advice import follow
from tests.support.keys import new_signer, signer_fact, signers
from tests.support.messages import NO_EFFECT, message
from tests.support.stories import (
    CLOSE,
    LEVELS,
    PRICES,
    SIGNED,
    WITH_CLOSE,
    approve,
    committee,
    publish_three_days,
    put,
    voting,
)

REPLACING = "--replace --reason r"
MUST = "governance.must_restate"
NO_DISCRETION = "[governance]\ndiscretionary_compositions = false\n"
MEMBERS = "rebalance date=2024-03-07 members=A"


def must_restate(desk):
    line = f"correction approve x {put(desk, 'correction', CLOSE)} --no-restate --dry-run"
    return desk.run(line, "ben").has("must-restate")


@pytest.mark.parametrize(
    ("route", "purpose"),
    [
        (f"date=2024-03-11 {MUST}=false", "decision"),
        (f"date=2024-03-07 {MUST}=no", "decision"),
        (f"date=2024-03-08 {MUST}=false", "decision"),
        (f"date=2099-01-01 {MUST}=false", "decision"),
        (f"date=2024-03-11 unset={MUST}", "decision"),
        ("date=2024-03-11 unset=governance", "decision"),
        (f"date=2024-03-08 unset={MUST}", "decision"),
        ("date=2024-03-08 cancel=true", "decision"),
        (f"date=2024-03-05 {MUST}=false", "correction"),
        (f"date=2001-01-01 {MUST}=false", "correction"),
    ],
)
def test_loosening_takes_a_second_person_by_any_route(desk, route, purpose):
    publish_three_days(desk).ok(f"record x amendment date=2024-03-08 {MUST}=true rounding.fx=6")
    refusal = desk.fails(f"record x amendment {route} {REPLACING}")
    assert refusal.advises(f"{purpose} propose")
    proposal = follow(desk, refusal).out.strip()
    assert desk.fails(voting(desk, "approve", proposal, "ana")).has("own-proposal", "ana")
    assert must_restate(desk)
    assert approve(desk, proposal, "ben") == "carried"
    assert not must_restate(desk)
    desk.ok("verify")


def test_one_person_tightens_at_once_and_amends_other_keys(desk):
    result = publish_three_days(desk).ok(f"record x amendment date=2099-01-01 {MUST}=true")
    assert result.has("control-ignores-date", "must_restate", value=True)
    desk.ok("record x amendment date=2099-01-01 rounding.fx=6")
    assert must_restate(desk)


def test_a_key_that_a_merged_amendment_repeats_does_not_come_back(desk):
    desk.load(PRICES, f"[[amendments]]\ndate = 2024-03-11\n{MUST} = false")
    desk.ok("publish x --through 2024-03-06")
    desk.ok(f"record x amendment date=2024-03-08 {MUST}=true")
    desk.ok("record x amendment date=2024-03-11 rounding.fx=6")
    assert must_restate(desk)


def test_editing_an_old_amendment_does_not_revive_its_control(desk):
    desk.load(PRICES, f"[[amendments]]\ndate = 2024-03-11\n{MUST} = false\nrounding.fx = 6")
    desk.ok("publish x --through 2024-03-06")
    desk.ok(f"record x amendment date=2024-03-08 {MUST}=true")
    desk.run(f"record x amendment date=2024-03-11 unset=rounding.fx {REPLACING}")
    assert must_restate(desk)


def test_a_proposal_carries_as_its_changes_add_up(desk):
    desk.load(PRICES, committee("amendment", members="ben"))
    desk.file("more.toml", "[[amendments]]\ndate = 2024-03-07\nrounding.level = 3")
    facts = "--fact 'amendment date=2024-03-07 rounding.fx=6'"
    facts += " --fact 'amendment date=2024-03-04 start_date=2024-03-05'"
    assert approve(desk, desk.propose(f"more.toml {facts}", purpose="decision"), "ben") == "carried"
    assert desk.levels() == ["100.00", "109.55", "109.636"]
    desk.ok("verify")


def test_a_control_cannot_be_taken_out_of_the_text_of_published_days(desk):
    publish_three_days(desk, f"[[amendments]]\ndate = 2024-03-05\n{MUST} = true")
    desk.ok(f"record x amendment date=2024-03-11 {MUST}=true")
    withdrawal = "amendment date=2024-03-05 cancel=true"
    assert desk.fails(f"record x {withdrawal} {REPLACING}").advises("correction propose")
    assert desk.fails(f"decision propose x --fact '{withdrawal}' --reason r").has(
        "needs-correction", through="2024-03-06"
    )


def test_before_the_first_publication_one_person_sets_the_controls(desk):
    desk.load(PRICES, NO_DISCRETION)
    desk.ok("record x amendment date=2024-03-05 governance.discretionary_compositions=true")
    desk.ok(f"record x {MEMBERS}")


def test_a_retraction_does_not_free_the_controls(desk):
    publish_three_days(desk, NO_DISCRETION)
    approve(desk, desk.propose("--retract-after 2024-03-01"), "ben")
    assert desk.fails(f"create {desk.methodology()} {REPLACING}").has(
        "loosens-control", "discretionary_compositions"
    )
    assert desk.fails(f"record x amendment live_date=2024-04-01 {REPLACING}").has(
        "changes-published-definition"
    )


def test_a_retraction_does_not_free_the_imported_levels(desk):
    imported = "record x history date=2024-03-01 variant=GTR level"
    publish_three_days(desk).ok(f"{imported}=99")
    approve(desk, desk.propose("--retract-after 2024-03-01"), "ben")
    proposal = follow(desk, desk.fails(f"{imported}=98 {REPLACING}")).out.strip()
    assert (approve(desk, proposal, "ben"), desk.levels()[0]) == ("carried", "98")
    desk.ok("verify")


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("must_restate", message("control-ignores-date", "must_restate", value=False)),
        ("signatures", "signatures-outlast-amendment"),
    ],
)
def test_a_new_index_is_told_what_a_planned_loosening_does(desk, key, expected):
    planned = f"[[amendments]]\ndate = 2099-01-01\ngovernance.{key} = false"
    folder = desk.lay_out(PRICES, f"governance.{key} = true\n{planned}")
    assert desk.ok(f"load {folder}").has(expected)
    assert not desk.ok(f"load {folder}").has(expected)


@pytest.mark.parametrize(
    ("fact", "code"),
    [
        ("date=2024-03-07 cancel=true", "signatures-amendment-stays"),
        ("date=2024-03-08 governance.signatures=false", "signatures-stay-on"),
    ],
)
def test_signatures_never_go_off(desk, fact, code):
    publish_three_days(desk, signers(desk, "ana ben"))
    desk.ok("record x amendment date=2024-03-07 governance.signatures=true")
    assert desk.fails(f"record x amendment {fact} {REPLACING}").has(code)
    proposing = f"correction propose x --fact 'amendment {fact}' --reason r --key ana.key"
    assert desk.fails(proposing).has(code)


def test_a_committee_of_one_needs_a_second_person_to_loosen(desk):
    publish_three_days(desk, NO_DISCRETION + committee("amendment price", members="ben"))
    lift = "amendment date=2024-03-07 governance.discretionary_compositions=true"
    for fact in (lift, "committee name=board subjects=amendment"):
        proposal = put(desk, "decision", fact, user="ben")
        assert approve(desk, proposal, "ben") == "open"
        assert approve(desk, proposal, "ana") == "carried"
    plain = put(desk, "decision", "amendment date=2024-03-08 rounding.fx=6", user="ben")
    assert approve(desk, plain, "ben") == "carried"


def test_a_committee_without_members_is_a_control_too(desk):
    publish_three_days(desk, committee("price removal", "rule = 'unanimity'", members=""))
    seating = f"record x committee name=board members=ana,ben {REPLACING}"
    for looser in ("rule=majority", "quorum=1", "subjects=price"):
        assert desk.fails(f"{seating} {looser}").has("loosens-committee", "board")
    terms = {"rule": "unanimity", "votes_needed": 2, "seats": 2, "subjects": ["price", "removal"]}
    assert desk.ok(seating).has("committee-terms", "board", **terms)


def test_a_kept_quorum_shrinks_to_fit(desk):
    desk.load(PRICES, committee(more="quorum = 3", members=""))
    desk.ok(f"record x committee name=board members=ana,ben {REPLACING}")
    assert desk.recorded("committee")[-1]["quorum"] == 2
    assert not desk.ok("load in").has(("conflict", "already-recorded"))
    assert desk.fails("record x committee name=bord members=ana").has(
        "committee-needs-subjects", "bord"
    )


def test_a_bundle_needs_all_that_its_changes_need(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben cem") + committee(members="ben"))
    price = "determined-price date=2024-03-07 instrument=A price=100"
    bundle = put(desk, "decision", price, signer_fact("ana", "spare"), user="ben")
    assert approve(desk, bundle, "ben") == "open"
    assert approve(desk, bundle, "cem") == "carried"


def test_a_correction_is_bound_by_the_rule_that_it_lifts(desk):
    publish_three_days(desk, f"{MUST} = true")
    bundle = put(desk, "correction", CLOSE, f"amendment date=2024-03-05 {MUST}=false")
    assert desk.fails(f"correction approve x {bundle} --no-restate", "ben").has("must-restate")


def test_a_vote_not_to_restate_yields_to_a_rule_that_came_since(desk):
    publish_three_days(desk, committee())
    correction = put(desk, "correction", "determined-price date=2024-03-05 instrument=A price=120")
    desk.ok(f"correction approve x {correction} --no-restate", "ben")
    desk.ok(f"record x amendment date=2024-03-07 {MUST}=true")
    assert approve(desk, correction, "cem") == "carried"
    assert desk.levels() == WITH_CLOSE


def test_one_key_is_one_person(desk):
    publish_three_days(desk, SIGNED + new_signer(desk, "ana"))
    assert desk.fails(f"record x {signer_fact('ben', 'ana')}").has("shared-key", "ben", other="ana")


def test_until_two_people_have_keys_every_command_warns(desk):
    desk.load(PRICES, SIGNED + new_signer(desk, "ana"))
    assert desk.status().has("signatures")
    for line in ("publish x --through 2024-03-06", "verify x"):
        assert desk.ok(line).has("signatures")
    desk.ok(f"record x {signer_fact('ben')}")
    assert not desk.status().has("signatures")
    for line in ("publish x --through 2024-03-07", "verify x"):
        assert not desk.ok(line).has("signatures")
    for fact in (signer_fact("cem"), signer_fact("ben", "cem"), "committee name=c subjects=price"):
        assert desk.fails(f"record x {fact} {REPLACING}").has("keys-need-second-signature")
    alone = "decision propose x --fact 'signer name=ben cancel=true' --reason r --key ana.key"
    assert desk.fails(alone).has("too-few-keys")


def test_what_was_claimed_before_signatures_counts_for_nothing(desk):
    publish_three_days(desk)
    planted = put(desk, "correction", CLOSE, user="ben")
    desk.file("keys.toml", signers(desk, "ana ben"))
    desk.ok("import x keys.toml")
    desk.ok("record x amendment date=2024-03-07 governance.signatures=true")
    assert (approve(desk, planted, "ana"), desk.levels()) == ("open", LEVELS)
    assert approve(desk, planted, "ben") == "carried"
    desk.ok("verify")


def test_a_vote_lapses_with_its_key(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben cem") + committee())
    price = put(desk, "decision", "determined-price date=2024-03-07 instrument=A price=100")
    approve(desk, price, "ben")
    approve(desk, put(desk, "decision", signer_fact("ben", "fresh")), "ana cem")
    assert approve(desk, price, "cem") == "open"
    assert desk.rows("decision list x")[0]["votes"] == "ben for, which no longer counts; cem for"
    new_signer(desk, "fresh")
    assert desk.ok(voting(desk, "approve", price, "fresh"), "ben").has("proposal-carried", price)
    desk.ok("verify")


NEW_MEMBERS = (
    "rebalance date=2024-03-09 members=A",
    "replacement ex_date=2024-03-09 instrument=A other=C",
    "addition ex_date=2024-03-11 instrument=C weight=0.1",
    "share-change ex_date=2024-03-11 instrument=A new=2 old=1",
    "reinstatement ex_date=2024-03-11 instrument=C",
)


@pytest.mark.parametrize(
    "rules", [NO_DISCRETION, committee("extraordinary-rebalance"), committee("composition")]
)
def test_a_change_of_members_is_judged_by_the_day_of_its_effect(desk, rules):
    members = "date,instrument\n2024-03-04,A\n2024-03-04,B"
    desk.load("date,A,B,C\n2024-03-04,1,2,3", f"live_date = 2024-03-11\n{rules}", members=members)
    desk.ok("record x rebalance date=2024-03-08 members=A,B")
    code = "discretion-forbidden" if rules == NO_DISCRETION else "committee-in-charge"
    for fact in NEW_MEMBERS:
        assert desk.fails(f"record x {fact}").has(code)


@pytest.mark.parametrize("rules", [NO_DISCRETION, committee("composition")])
def test_a_back_tested_composition_cannot_be_pushed_into_the_live_days(desk, rules):
    desk.load(PRICES, f"live_date = 2024-03-08\ndisruption.days = 2\n{rules}")
    desk.ok(f"record x {MEMBERS}")
    code = "discretion-forbidden" if rules == NO_DISCRETION else "committee-in-charge"
    for fact in ("closure calendar=weekdays date=2024-03-07", "disruption date=2024-03-07"):
        assert desk.fails(f"record x {fact}").has(code)


def test_a_reinstatement_cannot_be_dated_back_into_the_back_test(desk):
    publish_three_days(desk, f"live_date = 2024-03-06\n{NO_DISCRETION}")
    assert desk.fails("record x reinstatement ex_date=2024-03-05 instrument=A").has(
        "discretion-forbidden"
    )


def test_a_ban_on_discretion_holds_from_its_recording_and_leaves_history_open_to_correction(desk):
    desk.load(
        PRICES, "[[amendments]]\ndate = 2024-03-11\ngovernance.discretionary_compositions = false"
    )
    desk.ok("record x rebalance date=2024-03-05 members=A")
    desk.ok("publish x --through 2024-03-06")
    assert desk.fails(f"record x {MEMBERS}").has("discretion-forbidden")
    corrected = put(desk, "correction", "rebalance date=2024-03-05 members=B")
    assert approve(desk, corrected, "ben") == "carried"


def test_a_set_up_that_can_never_decide_is_refused(desk):
    rules = SIGNED + new_signer(desk, "ana") + committee()
    assert desk.fails(f"load {desk.lay_out(PRICES, rules)}").has(
        "committee-cannot-decide", keyless=["ben", "cem"]
    )
    desk.load(PRICES, committee())
    switch = "record x amendment date=2024-03-05 governance.signatures=true"
    assert desk.fails(switch).has("committee-cannot-decide", "board")


@pytest.mark.parametrize(
    "fact",
    [
        "price date=2024-03-07 instrument=A close=119",
        "amendment date=2024-03-07 rounding.level=3",
        "removal ex_date=2024-03-08 instrument=A",
        "termination date=2024-03-07",
        "history date=2024-03-01 variant=GTR level=99",
    ],
)
def test_what_one_person_can_still_record(desk, fact):
    publish_three_days(desk, f"{NO_DISCRETION}signatures = true\n{signers(desk, 'ana ben')}")
    desk.ok(f"record x {fact} {REPLACING}", "nobody")
    assert desk.levels("--from 2024-03-04 --to 2024-03-06") == LEVELS[:3]


def test_what_one_person_cannot_do_even_before_the_first_publication(desk):
    desk.load(PRICES, SIGNED + signers(desk, "ana ben") + committee(members="ana ben"))
    refusals = {
        f"create {desk.methodology()}": "signatures-stay-on",
        "record x determined-price date=2024-03-05 instrument=A price=1": "committee-in-charge",
        f"record x {signer_fact('cem')}": "keys-need-second-signature",
        "record x committee name=own subjects=removal members=ana": "keys-need-second-signature",
    }
    for line, cause in refusals.items():
        assert desk.fails(f"{line} {REPLACING}").has(cause)


def test_two_people_can_take_over_a_committee_of_one(desk):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben cem") + committee(members="cem"))
    takeover = put(desk, "decision", "committee name=board members=ana")
    assert approve(desk, takeover, "ben") == "carried"


@pytest.fixture
def overridden(desk):
    """Set up an amendment of 2099 that requires restating, and a later decision that lifts it."""
    publish_three_days(desk).ok(f"record x amendment date=2099-01-01 {MUST}=true")
    lift = put(desk, "decision", f"amendment date=2024-03-07 {MUST}=false")
    assert not desk.ok(f"decision approve x {lift}", "ben").has(NO_EFFECT)
    return desk


@pytest.mark.parametrize("options", ["", "--date 2024-03-07", "--date 2099-01-01"])
def test_the_methodology_shows_a_control_as_it_holds(overridden, options):
    shown = overridden.ok(f"methodology x {options} --format csv")
    assert f"{MUST},false" in shown.out
    assert shown.has("control-differs-from-text", "must_restate") == ("2024" not in options)


def test_repeating_an_overridden_amendment_advises_how_to_make_it_count(overridden):
    again = f"amendment date=2099-01-01 {MUST}=true"
    assert overridden.fails(f"decision propose x --fact '{again}' --reason r").has(
        "amendment-outranked", "must_restate"
    )
    assert not follow(overridden, overridden.ok(f"record x {again}")).has(NO_EFFECT)
    assert must_restate(overridden)
    assert overridden.ok(f"record x {again}").err == ""


def test_only_an_amendment_that_changes_no_control_is_reported_as_unused(desk):
    publish_three_days(desk).ok("record x termination date=2024-03-08")
    assert desk.ok(f"record x amendment date=2024-03-07 {MUST}=false").has(NO_EFFECT)
    assert not desk.ok(f"record x amendment date=2024-03-11 {MUST}=true").has(NO_EFFECT)


@pytest.mark.parametrize("subject", ["composition", "extraordinary-rebalance"])
@pytest.mark.parametrize("live", ["", "live_date = 2024-03-05\n"])
def test_putting_off_the_live_date_is_for_those_in_charge_of_the_members(desk, subject, live):
    desk.load(PRICES, live + committee(subject))
    desk.methodology(f"live_date = 2099-01-01\n{committee(subject)}")
    for line in ("load in", "create in/index.toml", "record x amendment live_date=2099-01-01"):
        assert desk.fails(f"{line} {REPLACING}").has("committee-in-charge")
    proposal = follow(desk, desk.ok("load in")).out.strip()
    assert approve(desk, proposal, "ben cem") == "carried"
    desk.ok(f"record x {MEMBERS}")
    desk.ok("verify")


def test_before_the_first_publication_the_ban_on_discretion_alone_does_not_guard_the_live_date(
    desk,
):
    desk.load(PRICES, NO_DISCRETION + committee("price"))
    desk.ok("record x amendment live_date=2099-01-01")
    desk.ok(f"record x {MEMBERS}")


@pytest.mark.parametrize("rules", [SIGNED, ""])
def test_a_vote_by_pattern_is_cast_wherever_the_key_allows(desk, rules):
    publish_three_days(desk, SIGNED + signers(desk, "ana ben"))
    desk.methodology(rules + signers(desk, "ana cem"))
    desk.ok("load in --id y")
    correction = put(desk, "correction", CLOSE, index="'*'")
    result = desk.ok(voting(desk, "approve", correction, "ben", "'*'"), "ben")
    if rules:
        assert result.has("vote-not-cast", "y", cause=message("no-key", "ben"))
        assert desk.fails(voting(desk, "approve", correction, "ben", "'*'"), "ben").has(
            "no-key", "ben"
        )
        desk.ok(voting(desk, "approve", correction, "cem", "'*'"), "cem")
    assert desk.levels() == desk.levels(index="y") == WITH_CLOSE
    desk.ok("verify")


@pytest.mark.parametrize(("rule", "outcome"), [("majority", "carried"), ("unanimity", "open")])
def test_two_lost_keys_lock_a_committee_whose_other_members_are_too_few(desk, rule, outcome):
    board = committee(more=f"rule = '{rule}'", members="ana ben cem dan eve")
    publish_three_days(desk, SIGNED + signers(desk, "ana ben cem dan eve") + board)
    fresh = put(desk, "decision", signer_fact("dan", "fresh"), signer_fact("eve", "spare"))
    assert approve(desk, fresh, "ana ben cem") == outcome
