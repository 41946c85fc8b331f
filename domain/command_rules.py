"""The rules that the events of one command must obey, applied on recording and by `verify`."""

import datetime as dt
from collections.abc import Sequence

from domain.facts import Change
from domain.governance.consent import Route, loosened_controls, route_of, with_control_changes
from domain.governance.prohibitions import ControlViolation, check_allowed
from domain.governance.signatures import check_signature
from domain.governance.voting import (
    Tally,
    check_may_skip_restatement,
    check_may_withdraw,
    check_open,
    must_be_restated,
)
from domain.market.calendars import CalendarSpan
from domain.recording.consistency import check_consistent
from domain.recording.entries import Entry
from domain.state.events import Event
from domain.state.index_state import IndexState
from domain.state.proposals import Proposal, ProposalWithdrawal, Resolution, Signed, Vote
from domain.state.publications import LevelStatement, Publication, Restatement, Retraction
from domain.values import ONE_DAY


def check_command(
    before: IndexState, events: Sequence[Event], after: IndexState, today: dt.date
) -> None:
    check_readable(events, after)
    check_controls(before, events, after, today)


def check_readable(events: Sequence[Event], after: IndexState) -> None:
    if entries := [Entry(event.body) for event in events if isinstance(event.body, Change)]:
        check_consistent(after.facts, entries)


def check_controls(
    before: IndexState, events: Sequence[Event], after: IndexState, today: dt.date
) -> None:
    days = today - ONE_DAY, today  # Midnight can fall between deciding and storing.
    changes = [event.body for event in events if isinstance(event.body, Change)]
    others = [each for each in events if each.stamp.proposal or not isinstance(each.body, Change)]
    if changes:
        check_allowed(before, after, changes)
    if any(map(_takes_effect, others)):
        _check_carried_proposal(before, events, after, days)
        return
    if changes:
        _check_route(route_of(before, changes), was_voted_on=False)
    _check_publications(before, others)
    if any(isinstance(event.body, Signed | Resolution) for event in others):
        _check_and_apply_votes(before, events, days)


def _takes_effect(event: Event) -> bool:
    carries = isinstance(event.body, Resolution) and event.body.outcome == "carried"
    return carries or bool(event.stamp.proposal) or isinstance(event.body, Restatement | Retraction)


def _check_route(route: Route, was_voted_on: bool) -> None:
    if route.purpose == "correction":
        raise ControlViolation.of("recorded-without-correction", change=route.cause)
    if route.purpose and not was_voted_on:
        raise ControlViolation.of("recorded-without-vote", cause=route.cause)


def _check_publications(before: IndexState, events: Sequence[Event]) -> None:
    through = before.published_through
    for body in (event.body for event in events):
        if isinstance(body, Publication):
            days = [body.date, *(level.date for level in body.levels)]
            if max(days) > body.date or (through and min(days) <= through):
                raise ControlViolation.of("wrong-days-published", after=through, through=body.date)
            through = body.date


def _check_and_apply_votes(
    before: IndexState, events: Sequence[Event], days: Sequence[dt.date]
) -> IndexState:
    index = before.copy()
    for event in events:
        body, (user, reason, *_) = event.body, event.stamp
        if isinstance(body, Signed):
            check_signature(index, body, user, reason)
        if isinstance(body, Proposal) and body.proposal in index.proposals:
            raise ControlViolation.of("proposed-twice", body.proposal)
        if isinstance(body, Vote):
            Tally(index, body.proposal).check_may_vote(user, bool(body.signature))
            check_may_skip_restatement(index, body, *days)
        elif isinstance(body, ProposalWithdrawal):
            check_may_withdraw(index.proposal_state(body.proposal), user)
        elif isinstance(body, Resolution):
            check_open(index.proposal_state(body.proposal))
        index.apply(event)
        index.head = before.head  # All of a command's signatures name the head before it.
    return index


def _check_carried_proposal(
    before: IndexState, events: Sequence[Event], after: IndexState, days: Sequence[dt.date]
) -> None:
    """Check that the votes come first, then what was voted on, and last the resolution."""
    first = next(n for n, event in enumerate(events) if not isinstance(event.body, Vote))
    index = _check_and_apply_votes(before, events[:first], days)
    *effects, last = events[first:]
    if not isinstance(last.body, Resolution) or last.body.outcome != "carried":
        raise ControlViolation.of("carried-without-votes", None)
    name, state = last.body.proposal, index.proposal_state(last.body.proposal)
    check_open(state)
    if Tally(index, name).verdict != "carried":
        raise ControlViolation.of("carried-without-votes", name)
    for event in effects:
        if not _is_part_of(state.proposal, event):
            raise ControlViolation.of("not-in-proposal", name, kind=event.body.kind)
    as_voted = with_control_changes(before, state.proposal.changes)
    loosened = set(loosened_controls(before, after))
    if not_voted_on := loosened - set(loosened_controls(before, as_voted)):
        raise ControlViolation.of("loosening-not-in-proposal", name, key=min(not_voted_on))
    if state.proposal.purpose == "decision":
        _check_route(route_of(before, state.proposal.changes), was_voted_on=True)
    statements = (event.body for event in effects if isinstance(event.body, LevelStatement))
    stated = [(each.date, getattr(each, "official", None)) for each in statements]
    if state.proposal.settles_levels and (through := after.published_through):
        allowed = [[(through, must_be_restated(before, after, state, day))] for day in days]
    else:
        allowed = [[]]
    if stated not in allowed:
        raise ControlViolation.of("wrong-restatement", name)


def _is_part_of(proposal: Proposal, event: Event) -> bool:
    body = event.body
    if event.stamp.proposal != proposal.proposal:
        return isinstance(body, CalendarSpan)  # Any command may bring the calendars up to date.
    if isinstance(body, Retraction):
        return proposal.purpose == "correction" and body.date == proposal.retract_after
    return proposal.covers(body) if isinstance(body, Change) else isinstance(body, Restatement)
