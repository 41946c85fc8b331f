"""Where each index stands, and what would stop its next publication."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.end_of_day.readiness import (
    MISSING,
    PublishContext,
    findings,
    next_open_problems,
)
from commands.runtime.parallel.families import for_each
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.errors import Damaged, Refused
from domain.findings import Finding, Force
from domain.governance.signatures import lost_key_warnings
from domain.governance.voting import open_proposals
from domain.index import Index
from projections.outputs.daily_files.outdated import retracted_sets
from projections.review.official_levels import last_day
from projections.selection.rebalances import due, proposal_for

STATUS_COLUMNS = (
    *("index", "version", "head", "last_close", "published_through", "terminated_on"),
    *("due", "missing", "open_warnings", "open_proposals", "ready", "stops", "warnings"),
)
_READY = {Force.STOPS: "no", Force.ASKS: "if accepted", Force.WARNS: "yes"}
_RETIRED = "retired"
_MOST_FINDINGS_SHOWN = 5


def status(
    connection: Connection,
    index: str | None = None,
    *,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """A row for each index, with what is due or missing."""
    return for_each(connection, index, partial(_status, known_at), STATUS_COLUMNS, workers)


def _status(known_at: Revision, connection: Connection, index_id: str) -> Rows:
    with connection.querying(index_id, known_at) as opened:
        index, facts = opened.index, opened.index.facts
        row: dict[str, Any] = {
            "index": index.id,
            "version": index.version,
            "head": index.head,
            "last_close": facts.newest_close,
            "published_through": index.published_through,
            "terminated_on": facts.terminated_on,
            "open_proposals": _open_proposals(index),
        }
        row |= {"ready": _RETIRED} if facts.is_retired else _outstanding(opened)
        return opened.rows(STATUS_COLUMNS, [[row.get(column) for column in STATUS_COLUMNS]])


def _open_proposals(index: Index) -> str | None:
    return " ".join(each.proposal for each in open_proposals(index)) or None


def _outstanding(opened: OpenIndex) -> dict[str, Any]:
    context = PublishContext(opened.index, opened.replay(), last_day(opened.index), opened.now)
    found = findings(context, next_open_problems, _between_publications)
    missing = [each for each in found if each.check == MISSING]
    missing = [a for a in missing if not any(a.text in b.text != a.text for b in missing)]
    is_incalculable = any(each.force == Force.STOPS and not each.date for each in missing)
    rest = [each for each in found if each.check != MISSING]
    return {
        "due": _due(context),
        "missing": _in_a_cell(missing),
        "open_warnings": None if is_incalculable else sum(f.force == Force.ASKS for f in found),
        "ready": _READY[found[0].force if found else Force.WARNS],
        "stops": _in_a_cell([each for each in found if each.force != Force.WARNS]),
        "warnings": _in_a_cell([each for each in rest if each.force == Force.WARNS]),
    }


def _between_publications(context: PublishContext) -> list[Finding]:
    """What `publish` has no cause to repeat."""
    return [*retracted_sets(context.index), *lost_key_warnings(context.index)]


def _due(context: PublishContext) -> str | None:
    try:
        waiting = due(context.index.facts, context.index.first_unpublished, context.through)
    except Damaged:
        raise
    except Refused:  # It is among the findings.
        return None
    if not waiting:
        return None
    first, *more = waiting
    proposal = proposal_for(context.index, first)
    step = f"{proposal.proposal} awaits votes" if proposal else f"select {first.selection_day}"
    text = f"rebalance of {first.adjustment_day} is due ({step})"
    return text + (f", and {len(more)} more" if more else "")


def _in_a_cell(found: Sequence[Finding]) -> str | None:
    texts = [str(each) for each in found[:_MOST_FINDINGS_SHOWN]]
    if more := len(found) - len(texts):
        texts.append(f"and {more} more")
    return " | ".join(texts) or None
