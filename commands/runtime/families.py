"""Doing one thing to each index that a pattern names."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from commands.runtime.connection import Connection
from commands.runtime.progress import progress
from commands.runtime.rows import Rows
from commands.runtime.workers import Task, Workers, spread
from domain.errors import Refused


def is_pattern(indices: str | None) -> bool:
    return indices is None or any(mark in indices for mark in "*?[,")


def for_each(
    connection: Connection,
    indices: str | None,
    task: Task,
    columns: Sequence[str],
    workers: Workers,
) -> Rows:
    """A single index's refusal is raised; among many, it is reported and the rest go on."""
    ids = matching(connection, indices) if is_pattern(indices) else [str(indices)]
    outcomes: dict[str, Rows | Refused] = {}
    with progress("indices", len(ids)) as advance:
        for batch in spread(connection, ids, task, workers):
            outcomes.update(batch)
            advance(len(batch))
    if not is_pattern(indices):
        if isinstance(only := outcomes[ids[0]], Refused):
            raise only
        return only
    answer, failed = Rows(columns), 0
    for index_id in ids:
        outcome = outcomes[index_id]
        if isinstance(outcome, Refused):
            answer.notes.append(f"{index_id} failed: {outcome}")
        else:
            answer += outcome
            answer.notes += [f"{index_id}: {note}" for note in outcome.notes]
        failed += isinstance(outcome, Refused) or not outcome.ok
    answer.notes.append(f"{len(ids) - failed} of {len(ids)} indices done, {failed} failed")
    answer.ok = not failed
    return answer


def matching(connection: Connection, pattern: str | None) -> list[str]:
    """The indices that a comma-separated list of ids and shell patterns names."""
    ids, found = list(connection.store().database.heads()), dict[str, None]()
    for part in (pattern or "*").split(","):
        matches = [index_id for index_id in ids if fnmatchcase(index_id, part)]
        if not matches and pattern:
            raise connection.no_such_index(part)
        found |= dict.fromkeys(matches)
    return list(found)
