"""Corrections and committee decisions: proposing, voting, and the notice that follows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from commands.readers.files import Extract
from commands.readers.options import ReadOptions
from commands.readers.typed import Typed
from commands.runtime import proposing
from commands.runtime.arguments import File, required_reason
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.families import is_pattern, matching
from commands.runtime.gate import Submission
from commands.runtime.inputs import AS_WRITTEN, notes_of, read_files, typed_extract
from commands.runtime.proposing import Purpose
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.entries import Entry
from domain.errors import Refused
from domain.governance.committees import person
from domain.governance.consent import check_may_vote, committees_in_charge, tally_of
from domain.governance.proposals import Resolution, TabledProposal, Vote
from domain.governance.publications import Restatement
from domain.governance.signatures import Sign
from domain.index import Index
from projections.outputs.event_rows import PROPOSAL_COLUMNS, proposal_row
from projections.review.diffs import difference, level_differences, summary
from projections.selection.outcomes import outcome
from projections.selection.staleness import different_selections, recorded_selections

ID_COLUMNS = ("id",)
NOTICE_COLUMNS = (
    *("index", "date", "variant", "old", "new", "change_bp"),
    *("treatment", "period", "correction", "cause"),
)

OneFact = str | tuple[str, Mapping[str, Any]]
"""`"split instrument=V ex_date=2015-03-19 new=4 old=1"`, or a kind and its fields."""


def propose(
    connection: Connection,
    index: str,
    *files: File,
    reason: str,
    facts: Sequence[OneFact] = (),
    purpose: Purpose = "correction",
    reselect: bool = False,
    options: ReadOptions = AS_WRITTEN,
    sign: Sign | None = None,
    dry_run: bool = False,
) -> Rows:
    """Propose a correction or a decision. It changes no level until it is approved.

    With a pattern, it is one proposal in every matching index that it would change.
    """
    reason, ids = required_reason(reason, f"a {purpose}"), matching(connection, index)
    typed = [Typed.from_line(fact) if isinstance(fact, str) else Typed(*fact) for fact in facts]
    extracts = [*read_files(files, options), *map(typed_extract, typed)]

    def decide(*every: OpenIndex) -> Rows:
        drafts = [(o, _draft(o, extracts, reason, reselect, is_pattern(index))) for o in every]
        drafts = [(o, draft) for o, draft in drafts if _matters(o, draft, extracts, purpose)]
        if not drafts:
            raise Refused(f"this would change nothing in {index}: what it says is recorded already")
        concerned = [opened.index for opened, _ in drafts]
        name = proposing.proposal_id(purpose, concerned, connection.user, reason)
        notes = notes_of(extracts)
        for opened, draft in drafts:
            proposing.propose(opened, draft, purpose, name, [i.id for i in concerned], reason, sign)
            notes += [*opened.notes, *_preview(opened, draft, name)]
        return Rows(ID_COLUMNS, [(name,)], notes)

    return connection.changing(ids, decide, dry_run)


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


def proposals(connection: Connection, index: str, *, known_at: Revision = None) -> Rows:
    """Every correction and decision, with its votes."""
    with connection.querying(index, known_at) as opened:
        return opened.rows(PROPOSAL_COLUMNS, map(proposal_row, opened.index.proposals.values()))


def notice(connection: Connection, index: str, proposal: str, *, known_at: Revision = None) -> Rows:
    """What a correction did to the published levels, in every index that it concerned."""
    with connection.querying(index, known_at) as opened:
        tabled = opened.index.tabled(proposal)
    if tabled.outcome != "carried":
        raise Refused(f"{proposal} is {tabled.outcome}, so there is no notice")
    answer, held = Rows(NOTICE_COLUMNS), matching(connection, None, retired=True)
    for index_id in tabled.proposal.indices:
        if index_id not in held:
            answer.notes.append(
                f"{proposal} also concerned {index_id}, which is not in this ledger"
            )
            continue
        with connection.querying(index_id) as opened:
            resolved_in = opened.index.tabled(proposal).resolved_in or 0
        event = connection.store().event_at(index_id, resolved_in - 1)
        if isinstance(event.body, Restatement):
            with connection.querying(index_id, event.command[0] - 1) as before:
                answer += Rows(NOTICE_COLUMNS, _notice_rows(before.index, tabled, event.body))
    return answer


def _draft(
    opened: OpenIndex, extracts: Sequence[Extract], reason: str, reselect: bool, among_many: bool
) -> Submission:
    draft = proposing.rehearsal(opened, reason)
    draft.take_extracts(extracts, among_many)
    if reselect:
        since = draft.first_day if draft.entries else draft.index.facts.original.start_date
        for rebalance in recorded_selections(draft.index.facts, since):
            draft.take(map(Entry, outcome(draft.index.facts, rebalance)[1]))
    return draft


def _matters(
    opened: OpenIndex, draft: Submission, extracts: Sequence[Extract], purpose: Purpose
) -> bool:
    """A correction without facts restates what a newer calculator gives."""
    if draft.entries or extracts or purpose == "decision":
        return bool(draft.entries)
    return bool(proposing.effect(opened, draft.index, opened.index.published_through))


def _preview(opened: OpenIndex, draft: Submission, name: str) -> Iterator[str]:
    index = opened.index
    if index.tabled(name).proposal.purpose == "correction":
        pairs = proposing.effect(opened, draft.index, index.published_through)
        differences = level_differences((old for old, _ in pairs if old), (new for _, new in pairs))
        side = "published" if index.published_through else "now"
        yield f"{index.id}: of the published days, {summary(differences)}"
        yield f"to see its effect: indexledger diff {index.id} {side} {name}"
        yield from different_selections(draft.index.facts, draft.first_day)
    if committees := committees_in_charge(index.facts, [entry.change for entry in draft.entries]):
        yield f"{index.id}: it is for {' and '.join(c.name for c in committees)} to decide"


def _vote(
    connection: Connection,
    index: str,
    vote: Vote,
    reason: str | None,
    sign: Sign | None,
    dry_run: bool,
) -> Rows:
    voting = matching(connection, index)
    concerned = _indices_of(connection, voting, vote.proposal, is_pattern(index))

    def decide(*every: OpenIndex) -> Rows:
        here = [opened for opened in every if opened.index.id in voting]
        fresh = [opened for opened in here if not _has_voted(opened, vote.proposal)]
        for opened in every:
            tabled = opened.index.tabled(vote.proposal)
            if opened in (fresh or here):
                _cast(opened, tabled, vote, reason, sign)
            elif vote.approve:
                proposing.check_fresh(opened, tabled.proposal)
        return _resolve(every, vote.proposal)

    return connection.changing(concerned, decide, dry_run)


def _indices_of(
    connection: Connection, ids: list[str], proposal: str, among_many: bool
) -> Sequence[str]:
    for index_id in ids:
        with connection.querying(index_id) as opened:
            if proposal in opened.index.proposals or not among_many:
                return opened.index.tabled(proposal).proposal.indices
    raise Refused(f"none of these indices has a correction or decision '{proposal}'")


def _has_voted(opened: OpenIndex, proposal: str) -> bool:
    return any(
        person(b.voter) == person(opened.user) for b in opened.index.tabled(proposal).ballots
    )


def _cast(
    opened: OpenIndex, tabled: TabledProposal, vote: Vote, reason: str | None, sign: Sign | None
) -> None:
    facts = opened.index.facts
    check_may_vote(tabled, committees_in_charge(facts, tabled.proposal.changes), opened.user)
    if vote.approve:
        if not vote.restate and facts.rules(opened.now.date()).governance.must_restate:
            raise Refused(f"the methodology of {opened.index.id} requires errors to be restated")
        proposing.check_fresh(opened, tabled.proposal)
    proposing.record_signed(opened, vote, reason, sign)


def _resolve(every: Sequence[OpenIndex], name: str) -> Rows:
    tallies = {o.index.id: tally_of(o.index.facts, o.index.tabled(name)) for o in every}
    answer = Rows(NOTICE_COLUMNS)
    if "rejected" in tallies.values():
        for opened in every:
            opened.record(Resolution(proposal=name, outcome="rejected"))
        answer.notes.append(f"{name} is rejected")
    elif waiting := [index_id for index_id, tally in tallies.items() if tally == "open"]:
        answer.notes.append(f"the vote is recorded; {name} awaits more in {', '.join(waiting)}")
    else:
        for opened in every:
            before, tabled = opened.index.copy(), opened.index.tabled(name)
            if restatement := proposing.carry(opened, tabled):
                answer += Rows(NOTICE_COLUMNS, _notice_rows(before, tabled, restatement))
            done = f": {restatement.summary()}" if restatement else ""
            answer.notes.append(f"{name} has carried in {opened.index.id}{done}")
    return answer


def _notice_rows(
    before: Index, tabled: TabledProposal, restatement: Restatement
) -> Iterator[Sequence[Any]]:
    official, levels = before.official(), restatement.levels
    treatment = "restated" if restatement.official else "published level stands"
    for day, variant, new, _ in levels:
        old = official[day, variant].current.level if (day, variant) in official else None
        period = f"{levels[0].date} to {levels[-1].date}"
        change = difference(day, variant, old, new)[:5]
        yield (before.id, *change, treatment, period, tabled.proposal.proposal, tabled.reason)
