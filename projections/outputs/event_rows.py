"""Events and proposals as rows."""

from collections.abc import Collection
from typing import Any

from domain.events import Event
from domain.facts import Body
from domain.governance.proposals import Ballot, TabledProposal

EVENT_COLUMNS = (
    *("version", "recorded_at", "user", "kind", "date"),
    *("summary", "reason", "source", "source_sha256", "proposal", "digest"),
)
PROPOSAL_COLUMNS = ("id", "purpose", "status", "proposer", "reason", "changes", "votes", "indices")
_MOST_CHANGES_SHOWN = 5


def event_row(event: Event) -> tuple[Any, ...]:
    stamp, body = event.stamp, event.body
    source = (stamp.source.name, stamp.source.sha256) if stamp.source else (None, None)
    place = event.originator_version, event.recorded_at, stamp.user, body.kind, body.day
    return *place, body.summary(), stamp.reason, *source, stamp.proposal, event.digest


def proposal_row(tabled: TabledProposal, lapsed: Collection[Ballot] = ()) -> tuple[str, ...]:
    proposal = tabled.proposal
    changes = [in_words(change) for change in proposal.changes[:_MOST_CHANGES_SHOWN]]
    if (more := len(proposal.items) - len(changes)) > 0:
        changes.append(f"and {more} more")
    if proposal.retract_after:
        changes.append(f"retraction of the days after {proposal.retract_after}")
    votes = [
        f"{ballot.voter} {'for' if ballot.vote.approve else 'against'}"
        + (f" ({ballot.reason})" if ballot.reason else "")
        + (", which no longer counts" if ballot in lapsed else "")
        for ballot in tabled.ballots
    ]
    head = proposal.proposal, proposal.purpose, tabled.outcome, tabled.proposer, tabled.reason
    return *head, "; ".join(changes), "; ".join(votes), " ".join(proposal.indices)


def in_words(body: Body) -> str:
    return " ".join(str(part) for part in (body.kind, body.day, body.summary()) if part)
