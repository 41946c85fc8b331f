"""Reading proposals: the list, the paper on which people vote, and a correction's notice."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from commands.runtime.arguments import File, output_path
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.parallel.index_patterns import for_each_index, is_named_by, matching_indices
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows, join_rows
from commands.runtime.write.proposal_review import ProposalReview
from commands.runtime.write.proposal_voting import find_proposal
from commands.runtime.write.proposing import find_staleness
from domain.diagnostics import Diagnostic, Severity, note
from domain.errors import Damaged, Incomplete, Refused
from domain.governance.voting import Tally, lapsed_ballots
from domain.rules.compositions import Composition
from domain.state.proposals import ProposalState
from domain.state.publications import Level
from eventstore.files import write_atomically
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.compatibility import calculator_of_format
from projections.calculation.replay import Replay
from projections.outputs.event_log import MOST_CHANGES_LISTED, PROPOSAL_COLUMNS, proposal_row
from projections.outputs.paper.changes import change_lines
from projections.outputs.paper.effects import Effects, composition_lines, retraction_lines
from projections.outputs.paper.lines import SECTIONS, PaperLine, overview, summed_up
from projections.outputs.paper.votes import (
    awaited_lines,
    ballot_lines,
    heading_lines,
    recount_lines,
    settlement_lines,
)
from projections.outputs.tabular import csv_text
from projections.review.correction_notices import NOTICE_COLUMNS, notice_rows
from projections.review.official_levels import levels_changed_by_upgrade

PAPER_COLUMNS = ("index", *PaperLine._fields)
AWAITED_COLUMNS = ("index", *PROPOSAL_COLUMNS, "decide_by", "stale")


def proposals(
    connection: Connection,
    index: str | None = None,
    *,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """List every correction and decision with its votes; without `index`, what awaits this user."""
    if index is not None:
        return for_each_index(connection, index, partial(_listed, known_at), ("index",), workers)
    answer = for_each_index(connection, None, partial(_awaited, known_at), AWAITED_COLUMNS, workers)
    answer.diagnostics[-1] = note("awaiting-user", connection.user, count=len(answer))
    return answer


def _listed(known_at: Revision, connection: Connection, index_id: str) -> Rows:
    with connection.reading(index_id, known_at) as opened:
        rows = [_list_row(opened, each) for each in opened.index.proposals.values()]
        return opened.rows(PROPOSAL_COLUMNS, rows)


def _awaited(known_at: Revision, connection: Connection, index_id: str) -> Rows:
    with connection.reading(index_id, known_at) as opened:
        rows = []
        for name, state in opened.index.proposals.items():
            if state.outcome == "open" and Tally(opened.index, name).awaits(opened.user):
                stale = find_staleness(opened, state)
                day = None if stale else ProposalReview(opened, state.proposal).decide_by()
                rows.append((index_id, *_list_row(opened, state), day, stale and stale.text))
        return opened.rows(AWAITED_COLUMNS, rows)


def _list_row(opened: OpenIndex, state: ProposalState) -> tuple[str, ...]:
    if state.outcome == "open":
        name, purpose = state.proposal.proposal, state.proposal.purpose
        opened.notes.append(note("see-paper", name, purpose=purpose, index=opened.index.id))
    return proposal_row(state, lapsed_ballots(opened.index, state), MOST_CHANGES_LISTED)


def paper(
    connection: Connection,
    index: str,
    proposal: str,
    *,
    out: File | None = None,
    brief: bool = False,
    known_at: Revision = None,
) -> Rows:
    """Show all that a proposal changes, its effect, its data warnings and its votes.

    `brief` sums up long runs of market data and of effects. `out` also writes an HTML page.
    """
    found = find_proposal(connection, index, proposal, known_at).proposal
    answer, papers = Rows(PAPER_COLUMNS), []
    for index_id in matching_indices(connection, index, retired=True):
        with connection.reading(index_id, known_at) as opened:
            if state := opened.index.proposals.get(proposal):
                lines, findings = _paper_lines(connection, opened, state)
                shown = summed_up(lines) if brief else lines
                if len(shown) < len(lines):
                    opened.notes.append(note("paper-summed-up"))
                join_rows(answer, opened.rows(PAPER_COLUMNS, ((index_id, *n) for n in shown)))
                answer.findings += findings
                papers.append((opened.index, lines))
    if out:
        from projections.outputs.report.paper_page import paper_page

        write_atomically(output_path(connection, out), [paper_page(found, papers).encode()])
        answer.diagnostics.append(note("paper-written", str(out)))
    return answer


def _paper_lines(
    connection: Connection, now: OpenIndex, state: ProposalState
) -> tuple[list[PaperLine], list[Diagnostic]]:
    """Return the lines and the warnings. A closed proposal is shown as it stood when it closed."""
    opened, calculator, proposal = now, CALCULATOR_VERSION, state.proposal
    if state.resolved_in:
        closing = connection.store().event_at(now.index.id, state.resolved_in)
        opened = connection.open(now.index.id, closing.command[0] - 1)
        opened.now = dt.datetime.fromisoformat(closing.recorded_at)
        calculator = calculator_of_format(closing.format)
    before, review = opened.index, ProposalReview(opened, proposal)
    lines = [*heading_lines(now.index, state)]
    stale = find_staleness(opened, state) if state.outcome == "open" else None
    if stale:
        lines.append(PaperLine("proposal", item="stale", remark=stale.text))
    upgraded = list[Level]()
    if proposal.settles_levels:
        with suppress(Incomplete):
            upgraded = levels_changed_by_upgrade(
                before, Replay(before.facts, opened.cache, calculator)
            )
    lines += settlement_lines(before, state, upgraded, calculator)
    lines += change_lines(before, review.index, review.changes, opened.today)
    lines += recount_lines(review.index, proposal)
    replay = opened.replay(review.index)
    for change in proposal.changes:
        if isinstance(change, Composition):
            lines += composition_lines(review.index, replay, change)
    if proposal.retract_after:
        lines += retraction_lines(before, proposal.retract_after)
    lines += Effects(before, review.index, proposal, opened.cache, calculator).lines()
    findings = _warnings_if_possible(review)
    lines += _check_lines(findings)
    lines += ballot_lines(now.index, state)
    if state.outcome == "open" and not stale:
        lines += awaited_lines(now.index, state, review.decide_by(is_blocking=bool(upgraded)))
    lines.append(overview(lines))
    return sorted(lines, key=lambda line: [*SECTIONS].index(line.section)), findings


def _warnings_if_possible(review: ProposalReview) -> list[Diagnostic]:
    """A proposal that can no longer be recorded must still be readable."""
    try:
        return review.warnings
    except Damaged:
        raise
    except Refused as obstacle:
        return [note("checks-not-possible", cause=obstacle)]


def _check_lines(findings: list[Diagnostic]) -> Iterator[PaperLine]:
    for each in findings:
        is_about_data = each.severity is Severity.NEEDS_ACCEPTANCE
        kind = "data warning" if is_about_data else str(each.severity)
        yield PaperLine("checks", each.date, kind, each.subject, each.code, remark=each.text)
    if not findings:
        yield PaperLine("checks", remark="nothing was found")


def notice(
    connection: Connection,
    index: str,
    proposal: str,
    *,
    out: File | None = None,
    known_at: Revision = None,
) -> Rows:
    """Show what a correction did to the published levels of that index, or of a pattern's.

    `out` also writes it as CSV.
    """
    state = find_proposal(connection, index, proposal, known_at)
    if state.outcome != "carried":
        raise Refused.of("no-notice", proposal, outcome=state.outcome)
    answer = Rows(NOTICE_COLUMNS)
    for index_id in state.proposal.indices:
        if is_named_by(index_id, index):
            join_rows(answer, _index_notice(connection, index_id, proposal))
    if not answer:
        answer.diagnostics.append(note("empty-notice", proposal))
    if out:
        table = [NOTICE_COLUMNS, *(list(row.values()) for row in answer)]
        write_atomically(output_path(connection, out), [csv_text(table).encode()])
        answer.diagnostics.append(note("notice-written", str(out)))
    return answer


def _index_notice(connection: Connection, index_id: str, proposal: str) -> Rows:
    state, store = None, connection.store()
    if connection.has_index(index_id):
        with connection.reading(index_id) as opened:
            state = opened.index.proposals.get(proposal)
    if state is None or state.outcome != "carried" or state.resolved_in is None:
        outcome = state.outcome if state else None
        missing = note("notice-lacks-index", proposal, outcome=outcome, index=index_id)
        return Rows(NOTICE_COLUMNS, notes=[missing])
    first, last = store.event_at(index_id, state.resolved_in).command
    ending = [store.event_at(index_id, v).body for v in range(max(first, last - 2), last)]
    with connection.reading(index_id, first - 1) as before:
        return Rows(NOTICE_COLUMNS, notice_rows(before.index, state, ending, before.cache))
