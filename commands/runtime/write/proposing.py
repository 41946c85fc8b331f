"""The one mechanism behind corrections and decisions: drafting, pinning, signing, carrying."""

import datetime as dt
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

from commands.readers.file_bytes import read_bytes
from commands.runtime.arguments import File
from commands.runtime.connection import OpenIndex
from commands.runtime.write.change_warnings import warn_about_changes
from commands.runtime.write.gate import Submission
from commands.runtime.write.proposal_review import ProposalReview
from domain.diagnostics import Diagnostic, first_few, note
from domain.errors import Refused
from domain.governance.signatures import Sign, asks_for_signature
from domain.index import Differences, Index, proposal_id
from domain.market.quotes import Sheet
from domain.recording.entries import Entry
from domain.state.events import storable_source
from domain.state.proposals import Item, Proposal, ProposalState, Purpose
from domain.values import FIRST_DAY
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.compatibility import calculator_of_format
from projections.calculation.replay import Replay
from projections.review.official_levels import level_differences


def dry_run_submission(opened: OpenIndex, reason: str) -> Submission:
    """Return a submission on a copy of the index, which may replace facts and is never stored."""
    return Submission(replace(opened, index=opened.index.copy()), True, reason)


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
    index, entries = opened.index, _final_entries(draft.entries)
    draft.check_valid()
    if purpose == "decision":
        draft.check_route(is_decision=True)
    items = tuple(Item(change=e.change, source=storable_source(e.source)) for e in entries)
    proposal = Proposal(
        proposal=name,
        purpose=purpose,
        indices=tuple(indices),
        items=items,
        supersedes="",
        effect="",
        retract_after=retract_after,
    )
    replay = partial(replay_differences, opened, draft.index)
    index.propose(proposal, replay, opened.stamp(reason), sign)
    review = ProposalReview(opened, proposal)
    opened.notes += [*review.control_notes(), *first_few(review.warnings)]


def propose_decision(
    opened: OpenIndex, entries: list[Entry], reason: str, sign: Sign | None
) -> Proposal:
    """Propose a decision within a command that has its own result to show."""
    draft = dry_run_submission(opened, reason)
    draft.take(entries)
    name = proposal_id("decision", [opened.index], opened.user, reason)
    propose(opened, draft, "decision", name, [opened.index.id], reason, sign)
    return opened.index.proposal_state(name).proposal


def signer_for(opened: OpenIndex, sign: Sign | None, among_many: bool) -> Sign | None:
    """Return `sign`, or None if it was given for several indices and this one needs no key."""
    if sign and among_many and not asks_for_signature(opened.index, opened.user):
        opened.notes.append(note("left-unsigned", opened.user, index=opened.index.id))
        return None
    return sign


def find_staleness(opened: OpenIndex, state: ProposalState) -> Diagnostic | None:
    """Say why a proposal can no longer take effect as it was proposed, by trying it on a copy."""

    def differences_on_copy(through: dt.date | None, calculator: int) -> Differences:
        draft = dry_run_submission(replace(opened, notes=[]), state.reason)
        _submit(draft, state.proposal)
        return replay_differences(opened, draft.index, through, calculator)

    calculators = CALCULATOR_VERSION, calculator_of_format(state.format)
    return opened.index.why_stale(state.proposal.proposal, differences_on_copy, calculators)


def carry_proposal(opened: OpenIndex, state: ProposalState) -> None:
    """Record a proposal's changes, what they do to the published days, and its resolution."""
    index, submission = opened.index, Submission(opened, True, state.reason)
    _submit(submission, state.proposal)
    name, before = state.proposal.proposal, submission.before
    replay = partial(replay_differences, opened, index)
    index.carry(name, before, replay, CALCULATOR_VERSION, opened.stamp().user, opened.today)
    warn_about_changes(opened, before, submission.changes, submission.first_day, False)


def replay_differences(
    opened: OpenIndex,
    corrected: Index,
    through: dt.date | None,
    calculator: int = CALCULATOR_VERSION,
) -> Differences:
    try:
        replay = Replay(corrected.facts, opened.cache, calculator)
        return level_differences(corrected, replay, through) if through else []
    except Refused as error:
        raise Refused.of("published-days-not-calculable", cause=error) from None


def _final_entries(entries: Iterable[Entry]) -> list[Entry]:
    """Return the last entry for each fact, in the order in which they will be recorded."""
    last = {
        place if isinstance(entry.change, Sheet) else entry.change.identity: entry
        for place, entry in enumerate(entries)
    }
    return sorted(last.values(), key=lambda entry: entry.change.day or FIRST_DAY)


def _submit(submission: Submission, proposal: Proposal) -> None:
    submission.take_as_voted(proposal)
    submission.check_valid()
    if proposal.purpose == "decision":
        submission.check_route(is_decision=True)


MOST_KEY_BYTES = 2**20


def signing_key(file: File, passphrase: Callable[[], str] | None = None) -> Sign:
    """Return a signing function for an Ed25519 private key in the OpenSSH form of `ssh-keygen`."""
    from cryptography.exceptions import InvalidTag, UnsupportedAlgorithm
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
    from cryptography.hazmat.primitives.serialization import load_ssh_private_key

    source, data = read_bytes(os.fspath(file), MOST_KEY_BYTES)
    try:
        try:
            key = load_ssh_private_key(data, None)
        except TypeError:
            if passphrase is None:
                raise Refused.of("passphrase-required", source.name) from None
            try:
                key = load_ssh_private_key(data, os.fsencode(passphrase()))
            except (InvalidTag, TypeError, ValueError):
                raise Refused.of("wrong-passphrase", source.name) from None
    except (TypeError, ValueError, UnsupportedAlgorithm) as error:
        raise Refused.of("key-unreadable", source.name, cause=error) from None
    if not isinstance(key, Ed25519PrivateKey):
        raise Refused.of("not-an-ed25519-key", source.name)
    return key.sign
