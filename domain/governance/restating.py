"""When a correction restates the published days, and when they may stand."""

import datetime as dt

from domain.governance.bars import Breach
from domain.governance.proposals import TabledProposal, Vote
from domain.history import rewritten
from domain.index import Index


def check_may_stand(index: Index, vote: Vote, *days: dt.date) -> None:
    """Of a vote not to restate, which is cast on one of those days."""
    proposal = index.tabled(vote.proposal).proposal
    if vote.restate or not vote.approve or not proposal.settles_levels:
        return
    if all(map(index.controls.must_restate, days)):
        raise Breach(
            f"the methodology of {index.id} requires errors to be restated",
            "Leave out --no-restate",
        )
    if index.has_published and (imported := rewritten(index.facts, proposal.changes)):
        raise Breach(
            f"the {imported} in {index.id} is official as it is given, so it cannot both be "
            "corrected and stand",
            "Leave out --no-restate, or reject the correction"
            + " and propose its other facts alone" * (len(proposal.items) > 1),
        )


def must_be_restated(before: Index, after: Index, tabled: TabledProposal, today: dt.date) -> bool:
    """A correction that lifts `must_restate`, or sets it, is bound by it."""
    return tabled.restates or any(side.controls.must_restate(today) for side in (before, after))
