"""Corrections and committee decisions: proposing, voting and withdrawing."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from commands.readers.extracts import Extract
from commands.readers.read_options import FileInput, ReadOptions
from commands.runtime.arguments import (
    Date,
    as_day,
    expand_globs,
    required_reason,
)
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.parallel.index_patterns import is_pattern, matching_indices
from commands.runtime.rows import Rows, join_rows
from commands.runtime.write import proposing
from commands.runtime.write.argument_spelling import fact_option, file_arguments
from commands.runtime.write.gate import Submission
from commands.runtime.write.inputs import (
    AS_WRITTEN,
    as_manual_entry,
    manual_extract,
    notes_of,
    read_files,
    rows_no_index_took,
)
from commands.runtime.write.proposal_voting import (
    ProposalVoting,
    decide_proposal,
    find_proposal,
    recount_after,
)
from commands.runtime.write.selection_changes import selection_changes
from domain.diagnostics import Diagnostic, first_few, note, problem
from domain.errors import Refused
from domain.governance.consent import committees_of
from domain.governance.signatures import Sign
from domain.governance.voting import Tally
from domain.index import Index, proposal_id
from domain.messages.advice import Advice
from domain.recording.entries import Entry
from domain.rules.schedule import business_day_until
from domain.state.proposals import Purpose, Vote
from projections.review.correction_notices import imported_level_changes
from projections.review.diffs import compare_levels, summarise_differences
from projections.review.unused_inputs import unused_actions_of_non_members
from projections.selection.staleness import different_selections, recorded_selections

ID_COLUMNS = ("id",)

OneFact = str | tuple[str, Mapping[str, Any]]
"""A fact as `"split instrument=V ex_date=2015-03-19 new=4 old=1"`, or as a kind and its fields."""


def propose(
    connection: Connection,
    index: str,
    *files: FileInput,
    reason: str,
    facts: Sequence[OneFact] = (),
    purpose: Purpose = "correction",
    reselect: bool = False,
    replace: bool = False,
    retract_after: Date | None = None,
    options: ReadOptions = AS_WRITTEN,
    sign: Sign | None = None,
    dry_run: bool = False,
) -> Rows:
    """Propose a correction or a decision. It changes no level until it is approved.

    With a pattern, it is one proposal in every matching index that it would change.
    `retract_after` takes back the publications of the days after that one. `replace` also brings
    back the rows of a cumulative file that were replaced or withdrawn.
    """
    reason, ids = required_reason(reason, purpose), matching_indices(connection, index)
    last = as_day(retract_after) if retract_after else None
    if last and purpose == "decision":
        raise Refused.of("decision-cannot-retract")
    typed = list(map(as_manual_entry, facts))
    given = expand_globs(files)
    extracts = [*read_files(given, options), *map(manual_extract, typed)]
    fact_arguments = Advice().plus(*(fact_option(*fact) for fact in typed))
    arguments = file_arguments(given, options, {None: fact_arguments})

    def decide(*every: OpenIndex) -> Rows:
        drafts, unchanged_notes = [], list[Diagnostic]()
        for opened in every:
            draft = proposing.dry_run_submission(opened, reason)
            draft.arguments = arguments
            draft.take_extracts(extracts, may_skip_all=is_pattern(index), revive_all=replace)
            if reselect:
                _select_again(draft)
            kept = _last_day_kept(opened.index, last)
            has_no_input = not extracts and not last and purpose == "correction"
            if draft.entries or kept or (has_no_input and _replay_differs(opened)):
                drafts.append((opened, draft, kept))
            else:
                unchanged_notes += [*opened.notes, *draft.notes_on_controls()]
        taken = set[tuple[str, str]]().union(*(opened.taken for opened in every))
        left_out = rows_no_index_took(extracts, taken) if is_pattern(index) else []
        if not drafts:
            why = first_few(left_out) or _no_change_reason(extracts, last)
            raise Refused(problem("proposal-changes-nothing", index, cause=why), *unchanged_notes)
        concerned = [opened.index for opened, *_ in drafts]
        name = proposal_id(purpose, concerned, connection.user, reason)
        notes, named = [*notes_of(extracts), *left_out, *unchanged_notes], [i.id for i in concerned]
        for opened, draft, kept in drafts:
            signer = proposing.signer_for(opened, sign, among_many=len(every) > 1)
            proposing.propose(opened, draft, purpose, name, named, reason, signer, kept)
            notes += [*opened.notes, *draft.notes_on_controls()]
            if typed and not is_pattern(index):
                by_hand = [entry.change for entry in draft.entries if not entry.source]
                notes += unused_actions_of_non_members(draft.index.facts, by_hand)
            notes += _preview(opened, draft, name)
            if last and not kept:
                notes.append(note("nothing-to-retract-in", opened.index.id, last=last))
        return Rows(ID_COLUMNS, [(name,)], dict.fromkeys(notes))

    return connection.writing(ids, decide, dry_run)


def approve(
    connection: Connection,
    index: str,
    proposal: str,
    *,
    restate: bool = True,
    reason: str | None = None,
    sign: Sign | None = None,
    dry_run: bool = False,
) -> Rows:
    """Vote for a proposal. Once a correction carries, the rows are its notice."""
    vote = Vote(proposal=proposal, approve=True, restate=restate)
    return _vote(connection, index, vote, reason, sign, dry_run)


def reject(
    connection: Connection,
    index: str,
    proposal: str,
    *,
    reason: str | None = None,
    sign: Sign | None = None,
    dry_run: bool = False,
) -> Rows:
    """Vote against a proposal. The vote and its reason are kept, whatever the outcome."""
    return _vote(connection, index, Vote(proposal=proposal, approve=False), reason, sign, dry_run)


def withdraw(
    connection: Connection,
    index: str,
    proposal: str,
    *,
    reason: str | None = None,
    sign: Sign | None = None,
    dry_run: bool = False,
) -> Rows:
    """Take back one's own open proposal, in every index that it concerns. It stays on record."""
    state = find_proposal(connection, index, proposal)
    return decide_proposal(connection, state, lambda voting: voting.withdraw(reason, sign), dry_run)


def _select_again(draft: Submission) -> None:
    since = draft.first_day if draft.entries else draft.index.facts.original.start_date
    for rebalance in recorded_selections(draft.index.facts, since):
        draft.take(map(Entry, selection_changes(draft.index.facts, rebalance)[1]))


def _last_day_kept(index: Index, last: dt.date | None) -> dt.date | None:
    """Return the last day that stays published, or None if there is nothing to retract."""
    if last is None or not index.is_published_after(last):
        return None
    if last < index.facts.original.start_date:
        return last
    return business_day_until(last, index.facts.is_calculation_day)


def _replay_differs(opened: OpenIndex) -> bool:
    """Return whether a replay differs, as after a new calculator or a change left unrestated."""
    return bool(proposing.replay_differences(opened, opened.index, opened.index.published_through))


def _no_change_reason(extracts: Sequence[Extract], last: dt.date | None) -> Diagnostic:
    if last and not extracts:
        return note("nothing-to-retract", last=last)
    return note("already-recorded") if extracts else note("nothing-given")


def _preview(opened: OpenIndex, draft: Submission, name: str) -> Iterator[Diagnostic]:
    index, proposal = opened.index, opened.index.proposal_state(name).proposal
    replaced = [*draft.revived, *draft.superseded]
    yield from first_few(note("once-it-carries", change=each) for each in replaced)
    if proposal.items and not replaced:
        yield note("proposal-supersedes-nothing", index.id)
    if last := proposal.retract_after:
        yield note("proposal-retracts", index.id, through=index.published_through, last=last)
    if proposal.settles_levels:
        pairs = proposing.replay_differences(opened, draft.index, last or index.published_through)
        pairs = [*imported_level_changes(index, proposal), *pairs]
        differences = compare_levels((old for old, _ in pairs if old), (new for _, new in pairs))
        yield note("proposal-effect", index.id, effect=summarise_differences(differences))
        if count := sum(new in index.official_history.left_as_published for _, new in pairs):
            yield note("earlier-differences-restated", index.id, count=count)
        side = "published" if index.published_through else "now"
        yield note("see-effect", name, index=index.id, side=side)
        yield from different_selections(draft.index.facts, draft.first_day)
    if committees := committees_of(Tally(index, name).consents):
        yield note("committees-decide", index.id, committees=[c.name for c in committees])
    yield note("see-paper", name, purpose=proposal.purpose, index=index.id)


def _vote(
    connection: Connection,
    index: str,
    vote: Vote,
    reason: str | None,
    sign: Sign | None,
    dry_run: bool,
) -> Rows:
    ids = matching_indices(connection, index)
    state = find_proposal(connection, index, vote.proposal)
    cast = partial(ProposalVoting.vote, ids=ids, vote=vote, reason=reason, sign=sign)
    answer = decide_proposal(connection, state, cast, dry_run)
    return answer if dry_run else join_rows(answer, recount_after(connection, state))
