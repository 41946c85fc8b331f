"""Where each index stands, and what is due or missing."""

from functools import partial

from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.families import for_each
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from commands.runtime.workers import HERE, Workers
from domain.errors import Damaged, Refused
from projections.review.checks import open_warnings
from projections.review.official import last_day
from projections.selection.rebalances import due

STATUS_COLUMNS = (
    *("index", "version", "head", "last_close", "published_through", "terminated_on"),
    *("due", "missing", "open_warnings", "open_proposals"),
)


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
        waiting = " ".join(name for name, m in index.proposals.items() if m.outcome == "open")
        dates = facts.newest_close, index.published_through, facts.terminated_on
        row = (index.id, *opened.head, *dates, *_outstanding(opened), waiting or None)
        return opened.rows(STATUS_COLUMNS, [row])


def _outstanding(opened: OpenIndex) -> tuple[str | None, str | None, int | None]:
    """What is due, what is missing, and how many data warnings are open."""
    index, facts = opened.index, opened.index.facts
    through, is_due = last_day(index), None
    try:
        if waiting := due(facts, index.first_unpublished, through):
            first, *more = waiting
            is_due = f"rebalance of {first.adjustment_day} is due (select {first.selection_day})"
            is_due += f", and {len(more)} more" if more else ""
        return is_due, None, len(open_warnings(index, opened.replay(), through))
    except Damaged:
        raise
    except Refused as obstacle:
        return is_due, str(obstacle), None
