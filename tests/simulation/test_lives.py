"""The real application through simulated lives, and the auditor against planted faults."""

import pytest

from commands.runtime import cache, gate, revisions
from domain.admission import admit
from domain.governance import committees, proposals, subjects
from eventstore import store
from indexledger import Damaged
from tests.simulation.auditor import Finding
from tests.simulation.life import live
from tests.support.effort import EFFORT


@pytest.mark.parametrize("seed", range(4 * EFFORT))
def test_nothing_is_lost_in_a_messy_life(tmp_path, count, seed):
    done, refused = live(seed, tmp_path)
    assert done > refused
    count("simulated lives")
    count("simulated steps", done + refused)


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
        (gate.Submission, "check_published_days", lambda _: None),
        "a published day changed",
    ),
    "--no-restate restates": (
        (proposals.TabledProposal, "restates", True),
        "a published day changed",
    ),
    "one vote carries a committee": (
        (committees.Committee, "verdict", lambda *_: "carried"),
        "carried without its votes",
    ),
    "committees can be bypassed": (
        (subjects, "in_charge", lambda *_: []),
        "carried without its votes",
    ),
    "a checkpoint outlives its facts": (
        (cache, "_checkpoint_name", lambda _, part, day: f"{part}-{day}-{0:024}"),
        "cached and fresh answers differ",
    ),
    "a revision means now": (
        (revisions, "resolve", lambda _, __, head, *___: head),
        "an earlier revision changed",
    ),
    "recording times follow the clock": (
        (store, "_not_backwards", lambda now, _: store.timestamp(now)),
        "an earlier revision changed|recorded before the event",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_auditor_catches_a_planted_fault(tmp_path_factory, monkeypatch, fault):
    patch, finding = FAULTS[fault]
    monkeypatch.setattr(*patch)
    with pytest.raises((Finding, Damaged), match=finding):
        for seed in range(20):
            live(seed, tmp_path_factory.mktemp("life"))
