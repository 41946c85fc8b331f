"""The one mechanism behind corrections and decisions: drafting, pinning, signing, carrying."""

import base64
import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, TypeVar

from commands.runtime.connection import OpenIndex
from commands.runtime.gate import Submission
from domain.entries import Entry
from domain.errors import Refused
from domain.facts import Change, Fact
from domain.governance.proposals import Item, Proposal, Resolution, Signed, TabledProposal
from domain.governance.publications import Level, Restatement
from domain.governance.signatures import Sign, check_signature, message
from domain.index import Index
from domain.market.quotes import Sheet
from projections.calculation import CALCULATOR_VERSION
from projections.review.official import departures

Purpose = Literal["correction", "decision"]
S = TypeVar("S", bound=Signed)


def rehearsal(opened: OpenIndex, reason: str) -> Submission:
    """A submission on a copy of the index, which may replace facts and is never stored."""
    return Submission(replace(opened, index=opened.index.copy()), True, reason)


def proposal_id(purpose: Purpose, indices: Iterable[Index], user: str, reason: str) -> str:
    places = [(index.id, index.version, index.head) for index in indices]
    return f"{purpose[0]}-{_digest([places, user, reason])[:8]}"


def propose(
    opened: OpenIndex,
    rehearsed: Submission,
    purpose: Purpose,
    name: str,
    indices: Sequence[str],
    reason: str,
    sign: Sign | None,
) -> None:
    index, changes = opened.index, [entry.change for entry in rehearsed.entries]
    rehearsed.check_sound()
    if purpose == "decision":
        rehearsed.check_published_days()
    through = index.published_through if purpose == "correction" else None
    proposal = Proposal(
        proposal=name,
        purpose=purpose,
        indices=tuple(indices),
        items=tuple(Item(change=entry.change, source=entry.source) for entry in rehearsed.entries),
        published_through=through,
        supersedes=_superseded_digest(index, changes),
        effect=_effect_digest(opened, rehearsed.index, through),
    )
    record_signed(opened, proposal, reason, sign)


def put_forward(opened: OpenIndex, entries: list[Entry], reason: str, sign: Sign | None) -> str:
    """Propose a decision within a command that has its own result to show."""
    rehearsed = rehearsal(opened, reason)
    rehearsed.take(entries)
    name = proposal_id("decision", [opened.index], opened.user, reason)
    propose(opened, rehearsed, "decision", name, [opened.index.id], reason, sign)
    return name


def open_proposal_of(index: Index, fact: Fact) -> str | None:
    waiting = (tabled.proposal for tabled in index.proposals.values() if tabled.outcome == "open")
    return next((proposal.proposal for proposal in waiting if fact in proposal.changes), None)


def record_signed(opened: OpenIndex, body: S, reason: str | None, sign: Sign | None) -> None:
    if sign:
        signature = sign(message(opened.index, body, opened.user, reason))
        body = body.model_copy(update={"signature": base64.b64encode(signature).decode()})
    check_signature(opened.index, body, opened.user, reason)
    opened.record(body, reason)


def check_fresh(opened: OpenIndex, proposal: Proposal) -> None:
    index, changes = opened.index, proposal.changes
    if _superseded_digest(index, changes) != proposal.supersedes:
        cause = "a fact that it would supersede has changed"
    else:
        rehearsed = rehearsal(opened, proposal.proposal)
        rehearsed.take(Entry(item.change) for item in proposal.items)
        if _effect_digest(opened, rehearsed.index, proposal.published_through) == proposal.effect:
            return
        cause = "its effect on the published days has changed"
    raise Refused(
        f"{proposal.proposal} is stale: in {index.id}, {cause} since it was proposed. "
        "Reject it, and propose it again"
    )


def carry(opened: OpenIndex, tabled: TabledProposal) -> Restatement | None:
    """Record its changes, what they do to the published days, and the resolution."""
    index, proposal, restatement = opened.index, tabled.proposal, None
    submission = Submission(opened, True, tabled.reason)
    submission.take((Entry(item.change, item.source) for item in proposal.items), proposal.proposal)
    submission.check_sound()
    if proposal.purpose == "decision":
        submission.check_published_days()
    elif index.published_through:
        restatement = Restatement(
            date=index.published_through,
            revision=index.version,
            calculator=CALCULATOR_VERSION,
            levels=tuple(new for _, new in effect(opened, index, index.published_through)),
            official=tabled.restates,
        )
        opened.record(restatement, tabled.reason, proposal=proposal.proposal)
    opened.record(Resolution(proposal=proposal.proposal, outcome="carried"))
    return restatement


def effect(
    opened: OpenIndex, corrected: Index, through: dt.date | None
) -> list[tuple[Level | None, Level]]:
    try:
        return departures(corrected, opened.replay(corrected), through) if through else []
    except Refused as error:
        raise Refused(f"with this, the published days could not be calculated: {error}") from None


def _effect_digest(opened: OpenIndex, corrected: Index, through: dt.date | None) -> str:
    return _digest(effect(opened, corrected, through))


def _superseded_digest(index: Index, changes: Iterable[Change]) -> str:
    current: list[object] = []
    for change in changes:
        if isinstance(change, Sheet):
            known = index.facts.on(type(change), change.date)
            cells = known.cells() if known else {}
            current.append([cells.get(name) for name in change.cells()])
        else:
            fact = index.facts.find(change.identity)
            current.append(fact and fact.model_dump(mode="json", exclude_none=True))
    return _digest(current)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
