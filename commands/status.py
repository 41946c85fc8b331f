"""Where each index stands, and what would stop its next publication."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from commands.runtime.connection import Connection
from commands.runtime.end_of_day.readiness import PublishContext, Readiness, check_readiness
from commands.runtime.parallel.index_patterns import for_each_index
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.diagnostics import Diagnostic, Severity, note
from domain.errors import Damaged, Refused
from domain.governance.signatures import lost_key_warnings
from domain.governance.voting import open_proposals
from domain.index import Index
from domain.messages.advice import SpellAdvice
from projections.outputs.daily_files.outdated import retracted_sets
from projections.review.official_levels import last_day
from projections.selection.rebalances import due_rebalances, open_proposal_for_rebalance

STATUS_COLUMNS = (
    *("index", "version", "head", "last_close", "published_through", "terminated_on"),
    *("due", "missing", "open_warnings", "open_proposals", "ready", "stops", "warnings"),
    *("retracted_days", "unrestated_days"),
)
_READY = {Severity.ERROR: "no", Severity.NEEDS_ACCEPTANCE: "if accepted", Severity.WARNING: "yes"}
_MOST_FINDINGS_SHOWN = 5


def status(
    connection: Connection,
    index: str | None = None,
    *,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """Return a row for each index, with what is due or missing."""
    return for_each_index(connection, index, partial(_status, known_at), STATUS_COLUMNS, workers)


def _status(known_at: Revision, connection: Connection, index_id: str) -> Rows:
    with connection.reading(index_id, known_at) as opened:
        index, facts = opened.index, opened.index.facts
        row: dict[str, Any] = {
            "index": index.id,
            "version": index.version,
            "head": index.head,
            "last_close": facts.newest_close,
            "published_through": index.published_through,
            "terminated_on": facts.terminated_on,
            "open_proposals": " ".join(each.proposal for each in open_proposals(index)) or None,
            **_corrected_day_counts(index),
        }
        findings: list[Diagnostic] = []
        if facts.is_retired:
            row["ready"] = "retired"
        else:
            context = PublishContext(opened, opened.replay(), last_day(index))
            readiness = check_readiness(context, _status_only_warnings, with_next_open=True)
            row |= _readiness_cells(context, readiness, connection.spell_advice)
            findings = readiness.findings
        answer = opened.rows(STATUS_COLUMNS, [[row.get(column) for column in STATUS_COLUMNS]])
        answer.findings = findings
        return answer


def _corrected_day_counts(index: Index) -> dict[str, int | None]:
    """Count the days that are yet to be published again, and those that a correction let stand."""
    history = index.official_history
    retracted = {day for day, _ in history.levels(index.first_unpublished)}
    unrestated = {level.date for level in history.left_as_published}
    return {"retracted_days": len(retracted) or None, "unrestated_days": len(unrestated) or None}


def _readiness_cells(
    context: PublishContext, readiness: Readiness, spell: SpellAdvice
) -> dict[str, Any]:
    found, missing, is_calculable = readiness
    codes_with_cause = ("next-open-impossible", "files-impossible")
    wrapping = (each for each in missing if each.code in codes_with_cause)
    causes = {cause for each in wrapping for cause in each.values["cause"]}
    unreported = [each for each in missing if each.with_severity(Severity.ERROR) not in causes]
    stops = [each for each in found if each.severity is not Severity.WARNING]
    to_accept = [each for each in found if each.severity is Severity.NEEDS_ACCEPTANCE]
    return {
        "due": _due_summary(context),
        "missing": _as_cell(unreported, spell),
        "open_warnings": len(to_accept) if is_calculable else None,
        "ready": _READY[found[0].severity if found else Severity.WARNING],
        "stops": _as_cell(stops, spell),
        "warnings": _as_cell([each for each in found[len(stops) :] if each not in missing], spell),
    }


def _status_only_warnings(context: PublishContext) -> list[Diagnostic]:
    """Return the warnings that `status` shows and `publish` need not repeat."""
    return [*retracted_sets(context.index), *lost_key_warnings(context.index)]


def _due_summary(context: PublishContext) -> str | None:
    index = context.index
    try:
        due = due_rebalances(index.facts, index.first_unpublished, context.through)
    except Damaged:
        raise
    except Refused:  # It is among the findings.
        return None
    if not due:
        return None
    first, *more = due
    proposal = open_proposal_for_rebalance(index, first)
    name, day = proposal.proposal if proposal else None, first.selection_day
    return note("due-summary", name, first.adjustment_day, selection_day=day, more=len(more)).text


def _as_cell(found: Sequence[Diagnostic], spell: SpellAdvice) -> str | None:
    texts = [each.render(spell) for each in found[:_MOST_FINDINGS_SHOWN]]
    if more := len(found) - len(texts):
        texts.append(f"and {more} more")
    return " | ".join(texts) or None
