"""The one mechanism behind corrections and decisions: drafting, pinning, signing, carrying."""

import base64
import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal, TypeVar

from commands.runtime.connection import OpenIndex
from commands.runtime.write.change_warnings import advise
from commands.runtime.write.gate import Submission
from domain.diagnostics import Diagnostic, note
from domain.errors import Damaged, Refused
from domain.facts import Change
from domain.governance.signatures import Sign, asks_for_signature, check_signature, message
from domain.governance.voting import must_be_restated
from domain.index import Index
from domain.market.quotes import Sheet
from domain.recording.entries import Entry
from domain.state.events import source_as_stored
from domain.state.proposals import Item, Proposal, ProposalState, Resolution, Signed
from domain.state.publications import Level, Restatement, Retraction
from domain.values import FIRST_DAY
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.replay import Replay
from projections.review.official_levels import level_differences

Purpose = Literal["correction", "decision"]
S = TypeVar("S", bound=Signed)


def dry_run_submission(opened: OpenIndex, reason: str) -> Submission:
    """A submission on a copy of the index, which may replace facts and is never stored."""
    return Submission(replace(opened, index=opened.index.copy()), True, reason)


def proposal_id(purpose: Purpose, indices: Iterable[Index], user: str, reason: str) -> str:
    places = [(index.id, index.version, index.head) for index in indices]
    return f"{purpose[0]}-{_digest([places, user, reason])[:8]}"


def propose(
    opened: OpenIndex,
    draft: Submission,
    purpose: Purpose,
    name: str,
    indices: Sequence[str],
    reason: str,
    sign: Sign | None,
    retract_after: dt.date | None = None,
) -> None:
    index, entries = opened.index, _net(draft.entries)
    draft.check_sound()
    if purpose == "decision":
        draft.check_published_days()
    through = index.published_through if purpose == "correction" else None
    items = (Item(change=e.change, source=source_as_stored(e.source)) for e in entries)
    proposal = Proposal(
        proposal=name,
        purpose=purpose,
        indices=tuple(indices),
        items=tuple(items),
        published_through=through,
        supersedes=_superseded_digest(index, (entry.change for entry in entries)),
        effect="",
        retract_after=retract_after,
    )
    pinned = _digest(effect(opened, draft.index, proposal.replayed_through))
    record_signed(opened, proposal.model_copy(update={"effect": pinned}), reason, sign)


def propose_decision(
    opened: OpenIndex, entries: list[Entry], reason: str, sign: Sign | None
) -> Proposal:
    """Propose a decision within a command that has its own result to show."""
    draft = dry_run_submission(opened, reason)
    draft.take(entries)
    name = proposal_id("decision", [opened.index], opened.user, reason)
    propose(opened, draft, "decision", name, [opened.index.id], reason, sign)
    return opened.index.proposal_state(name).proposal


def record_signed(opened: OpenIndex, body: S, reason: str | None, sign: Sign | None) -> None:
    reason = opened.as_stored(reason)
    opened.record(signed(opened, body, reason, sign), reason)


def signed(opened: OpenIndex, body: S, reason: str | None, sign: Sign | None) -> S:
    """Refuses a user who cannot sign as the index asks."""
    if sign:
        signature = sign(message(opened.index, body, opened.user, reason))
        body = body.model_copy(update={"signature": base64.b64encode(signature).decode()})
    check_signature(opened.index, body, opened.user, reason)
    return body


def signer_for(opened: OpenIndex, sign: Sign | None, among_many: bool) -> Sign | None:
    """A key that is given for several indices is no mistake in one that has no use for it."""
    if sign and among_many and not asks_for_signature(opened.index, opened.user):
        opened.notes.append(note("left-unsigned", opened.user, index=opened.index.id))
        return None
    return sign


def staleness(opened: OpenIndex, state: ProposalState) -> Diagnostic | None:
    """Why it can no longer take effect as it was proposed, if it cannot."""
    index, proposal = opened.index, state.proposal
    if _superseded_digest(index, proposal.changes) != proposal.supersedes:
        return note("superseded-fact-changed")
    if proposal.retract_after and not is_published_after(index, proposal.retract_after):
        return note("nothing-left-to-retract", retract_after=proposal.retract_after)
    try:
        draft = dry_run_submission(replace(opened, notes=[]), state.reason)
        _submit(draft, proposal)
        if _has_the_same_effect(opened, draft.index, state):
            return None
    except Damaged:
        raise
    except Refused as error:
        return note("no-longer-recordable", cause=error.diagnostics[0])
    return note("effect-changed")


def carry(opened: OpenIndex, state: ProposalState) -> None:
    """Record its changes, what they do to the published days, and the resolution."""
    index, proposal, name = opened.index, state.proposal, state.proposal.proposal
    submission = Submission(opened, True, state.reason)
    _submit(submission, proposal)
    if proposal.retract_after:
        opened.record(Retraction(date=proposal.retract_after), state.reason, proposal=name)
    if proposal.settles_levels and index.published_through:
        restatement = Restatement(
            date=index.published_through,
            revision=index.version,
            calculator=CALCULATOR_VERSION,
            levels=tuple(new for _, new in effect(opened, index, index.published_through)),
            official=must_be_restated(submission.before, index, state, opened.today),
        )
        opened.record(restatement, state.reason, proposal=name)
    opened.record(Resolution(proposal=name, outcome="carried"))
    advise(opened, submission.before, submission.changes, submission.first_day, False)


def effect(
    opened: OpenIndex,
    corrected: Index,
    through: dt.date | None,
    calculator: int = CALCULATOR_VERSION,
) -> list[tuple[Level | None, Level]]:
    try:
        replay = Replay(corrected.facts, opened.cache, calculator)
        return level_differences(corrected, replay, through) if through else []
    except Refused as error:
        raise Refused.of("published-days-not-calculable", cause=error) from None


def is_published_after(index: Index, day: dt.date) -> bool:
    return index.published_through is not None and day < index.published_through


def _net(entries: Iterable[Entry]) -> list[Entry]:
    """The last word on each fact, in the order in which they will be recorded."""
    last = {
        place if isinstance(entry.change, Sheet) else entry.change.identity: entry
        for place, entry in enumerate(entries)
    }
    return sorted(last.values(), key=lambda entry: entry.change.day or FIRST_DAY)


def _submit(submission: Submission, proposal: Proposal) -> None:
    submission.take_as_voted(proposal)
    submission.check_sound()
    if proposal.purpose == "decision":
        submission.check_published_days()


def _has_the_same_effect(opened: OpenIndex, corrected: Index, state: ProposalState) -> bool:
    """A proposal of format 1 was pinned by the first calculator."""
    proposal, through = state.proposal, state.proposal.replayed_through
    calculators = (CALCULATOR_VERSION, 1) if state.format == 1 else (CALCULATOR_VERSION,)
    return any(
        _digest(effect(opened, corrected, through, c)) == proposal.effect for c in calculators
    )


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
