"""The simulations run on the real application, and must catch planted faults."""

import pytest

from commands.runtime import revisions
from commands.runtime.cache import checkpoints as cache
from commands.runtime.write import gate
from domain.facts import Withdrawal
from domain.governance import consent, prohibitions, voting
from domain.governance.consent import with_control_changes
from domain.recording.admission import admit
from domain.rules.committees import Committee
from domain.state.proposals import ProposalState
from eventstore import store
from tests.simulation.auditor import Finding
from tests.simulation.careless_users import simulate_careless_users
from tests.simulation.daily_operations import simulate_operations
from tests.simulation.lone_insider import simulate_lone_insider
from tests.support.effort import EFFORT, trials


@pytest.mark.scaled
@pytest.mark.parametrize("seed", range(trials(1, 20)))
def test_nothing_is_lost_in_messy_daily_operations(tmp_path, count, seed):
    done, refused = simulate_operations(seed, tmp_path)
    assert done > refused
    count("simulations of daily operations")
    count("simulated steps", done + refused)


@pytest.mark.scaled
@pytest.mark.parametrize("seed", range(EFFORT))
def test_one_person_alone_changes_no_official_level_and_no_control(tmp_path, count, seed):
    count("simulated steps", simulate_lone_insider(seed, tmp_path, every_command=seed % 10 == 0))
    count("simulations of one person alone")


@pytest.mark.scaled
@pytest.mark.parametrize("seed", range(EFFORT))
def test_careless_users_can_always_reach_a_new_publication(tmp_path, count, seed):
    count("simulated steps", simulate_careless_users(seed, tmp_path))
    count("simulations of careless users")


def drop_the_last_of_many(*given, **more):
    admission = admit(*given, **more)
    del admission.entries[9:10]
    return admission


FAULTS = {
    "an import drops a day": (
        (gate, "admit", drop_the_last_of_many),
        "does not hold what was acknowledged",
    ),
    "published days are not guarded": (
        (gate.Submission, "check_route", lambda *_, **__: None),
        "a published day changed",
    ),
    "--no-restate restates": (
        (ProposalState, "restates", True),
        "a published day changed",
    ),
    "one vote carries a committee": (
        (Committee, "verdict", lambda *_: "carried"),
        "carried without its votes",
    ),
    "committees can be bypassed": (
        (consent, "committees_in_charge", lambda *_: []),
        "carried without its votes",
    ),
    "a checkpoint outlives its facts": (
        (cache, "_checkpoint_name", lambda _, part, day: f"{part}-{day}-{0:024}"),
        "cached and fresh answers differ",
    ),
    "a revision means now": (
        (revisions, "resolve_revision", lambda _, __, head, *___: head),
        "an earlier revision changed",
    ),
    "recording times follow the clock": (
        (store, "_next_timestamp", lambda now, _: store.timestamp(now)),
        "an earlier revision changed|time-runs-backwards",
    ),
}
STEPS_THAT_REACH = {
    "published days are not guarded": "send_closes publish record_a_fact",
    "--no-restate restates": "send_closes publish propose vote",
    "one vote carries a committee": "propose vote",
    "committees can be bypassed": "record_a_fact",
}
"""The steps that reach a fault quickly. A full simulation meets it too, but takes long."""


@pytest.mark.parametrize("fault", FAULTS)
def test_the_auditor_catches_a_planted_fault(tmp_path_factory, monkeypatch, fault):
    patch, finding = FAULTS[fault]
    monkeypatch.setattr(*patch)
    with pytest.raises(Finding, match=finding):
        for seed in range(20):
            simulate_operations(
                seed, tmp_path_factory.mktemp("simulation"), STEPS_THAT_REACH.get(fault, "")
            )


def overlooking_withdrawals(index, changes):
    return with_control_changes(index, [c for c in changes if not isinstance(c, Withdrawal)])


def for_the_whole_proposal(index, changes):
    needs = consent.required_consents(index, changes)
    return [consent.RequiredConsent(need.committees) for need in needs if need.committees] or needs


HOLES = {
    "a withdrawn amendment takes signatures with it": (
        [
            (module, "with_control_changes", overlooking_withdrawals)
            for module in (prohibitions, consent)
        ],
        (simulate_lone_insider, "a control changed"),
    ),
    "a committee of one carries whatever is bundled with its subject": (
        [(voting, "required_consents", for_the_whole_proposal)],
        (simulate_lone_insider, "a control changed"),
    ),
    "a committee can be seated without keys": (
        [(prohibitions, "_check_committees_can_decide", lambda *_: None)],
        (simulate_careless_users, "there is no way on"),
    ),
    "a key cannot be replaced without its holder": (
        [(Committee, "without_member", lambda committee, _: committee)],
        (simulate_careless_users, "there is no way on"),
    ),
}


@pytest.mark.parametrize("hole", HOLES)
def test_a_simulation_finds_a_hole_that_is_put_back(tmp_path_factory, monkeypatch, hole):
    patches, (simulate, finding) = HOLES[hole]
    for patch in patches:
        monkeypatch.setattr(*patch)
    with pytest.raises(Finding, match=finding):
        for seed in range(20):
            simulate(seed, tmp_path_factory.mktemp("simulation"))
