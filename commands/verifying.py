"""Verifying a ledger: each stream from its first event, and the database around them."""

from functools import partial

from commands.runtime.cache.checkpoints import Cache
from commands.runtime.connection import Connection
from commands.runtime.parallel.index_patterns import for_each_index
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.diagnostics import problem
from projections.review.audit import Audit

VERIFY_COLUMNS = ("index", "result", "version", "head", "publications", "signatures")
_HOLDS_THE_HEAD = "ok, holds the head"


def verify(
    connection: Connection,
    index: str | None = None,
    *,
    head: str | None = None,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """Check each stream from its first event. `head` is a digest that must be in the chain."""
    database = connection.store().database
    lost_triggers = database.triggers - database.installed_triggers()
    problems = [problem("trigger-missing", name) for name in sorted(lost_triggers)]
    for index_id, (stored, listed) in database.stray_events().items():
        if index in (None, index_id) or not listed:
            problems.append(problem("events-past-head", index_id, first=listed + 1, last=stored))
    # The streams come last, so that their report survives a server that goes away meanwhile.
    task = partial(_verify, head and head.strip().lower(), known_at)
    answer = for_each_index(connection, index, task, VERIFY_COLUMNS, workers, retired=True)
    if head and answer.ok and not any(row["result"] == _HOLDS_THE_HEAD for row in answer):
        problems.append(problem("head-not-found", head))
    answer.diagnostics += problems
    answer.ok = answer.ok and not problems
    return answer


def _verify(head: str | None, known_at: Revision, connection: Connection, index_id: str) -> Rows:
    audit = Audit(index_id, Cache(None))
    newest = connection.head(index_id, known_at, audit.notes)
    audit.follow(connection.store().events(index_id, newest))
    result = "ok"
    if head:
        result = _HOLDS_THE_HEAD if head in audit.digests else "lacks the head"
    row = (index_id, result, *newest, audit.publications, audit.signatures)
    return Rows(VERIFY_COLUMNS, [row], audit.notes)
