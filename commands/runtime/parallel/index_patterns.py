"""Running one task on each index that a pattern names."""

import inspect
import os
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

from commands.runtime.connection import Connection
from commands.runtime.parallel.workers import HERE, Task, Workers, run_in_batches
from commands.runtime.progress import progress
from commands.runtime.rows import Rows
from domain.diagnostics import MOST_NAMES_LISTED, Diagnostic, note
from domain.errors import Refused
from domain.rules.declarations import Retirement
from eventstore.database import Unreachable, streams_ending_in

UseCase = TypeVar("UseCase", bound=Callable[..., Rows])


def is_pattern(indices: str | None) -> bool:
    return indices is None or any(mark in indices for mark in "*?[,")


def is_named_by(index_id: str, pattern: str) -> bool:
    return any(fnmatchcase(index_id, part) for part in pattern.split(","))


def check_is_single_index(index: str | None) -> None:
    if index and is_pattern(index):
        raise Refused.of("one-index-only", index)


def takes_pattern(file_suffix: str | None = None) -> Callable[[UseCase], UseCase]:
    """Let a use case of one `index` take a pattern, under which its rows name their index.

    The use case declares the keyword `workers` for type checkers, and this decorator consumes it.
    If it writes the one file `out`, give `file_suffix`: `out` is then a folder of such files.
    """

    def decorate(use_case: UseCase) -> UseCase:
        signature = inspect.signature(use_case)

        @wraps(use_case)
        def for_one_or_many(*args: Any, workers: Workers = HERE, **kwargs: Any) -> Rows:
            given = signature.bind(*args, **kwargs).arguments
            connection, pattern = given.pop("connection"), given.pop("index")
            if not is_pattern(pattern):
                return use_case(*args, **kwargs)
            if given.get("sign") and workers != HERE:
                raise Refused.of("key-with-workers")
            if file_suffix and given.get("out"):
                _check_folder(given["out"], matching_indices(connection, pattern))
                given["out"] = path_for_workers(given["out"], workers)
            task = partial(_run_for_index, for_one_or_many, given, file_suffix)
            return for_each_index(connection, pattern, task, ("index",), workers)

        return cast(UseCase, for_one_or_many)

    return decorate


def _run_for_index(
    use_case: Callable[..., Rows],
    given: dict[str, Any],
    file_suffix: str | None,
    connection: Connection,
    index_id: str,
) -> Rows:
    if file_suffix and given.get("out"):
        given = given | {"out": Path(given["out"], index_id + file_suffix)}
    return use_case(connection, index=index_id, **given)


def path_for_workers(path: str | os.PathLike[str], workers: Workers) -> Path:
    """Make a path absolute for a cluster, whose workers have their own working directory."""
    return Path(path).absolute() if workers.scheduler else Path(path)


def for_each_index(
    connection: Connection,
    indices: str | None,
    task: Task,
    columns: Sequence[str],
    workers: Workers,
    retired: bool = False,
) -> Rows:
    """Run a task on each index. A single index's refusal is raised; among many, it is reported."""
    ids = matching_indices(connection, indices, retired) if is_pattern(indices) else [str(indices)]
    # Nothing is asked of the ledger afterwards, when its server may be gone.
    skipped = retired_indices_note(connection, indices, ids) if is_pattern(indices) else []
    outcomes: dict[str, Rows | Refused] = {}
    with progress("indices", len(ids)) as advance:
        for batch in run_in_batches(connection, ids, task, workers):
            outcomes.update(batch)
            advance(len(batch))
    if is_pattern(indices):
        answer = _merge_results({index_id: outcomes[index_id] for index_id in ids}, columns)
        answer.diagnostics[-1:-1] = skipped
        return answer
    if isinstance(only := outcomes[ids[0]], Refused):
        raise only
    return only


def matching_indices(
    connection: Connection, pattern: str | None, retired: bool = False
) -> list[str]:
    """Return the indices that a comma-separated list of ids and shell patterns names.

    A pattern skips retired indices, unless `retired` asks for them.
    """
    database, found = connection.store().database, dict[str, None]()
    ids, skips_retired = list(database.heads()), is_pattern(pattern) and not retired
    left_out = streams_ending_in(database, Retirement.table) if skips_retired else set()
    for part in (pattern or "*").split(","):
        matches = [index_id for index_id in ids if fnmatchcase(index_id, part)]
        if not matches and pattern:
            raise connection.no_such_index(part)
        found |= dict.fromkeys(each for each in matches if each == part or each not in left_out)
    if pattern and not found:
        raise Refused.of("only-retired-indices", pattern)
    return list(found)


def retired_indices_note(
    connection: Connection, pattern: str | None, ids: Sequence[str]
) -> list[Diagnostic]:
    count = len(matching_indices(connection, pattern, retired=True)) - len(ids)
    return [note("retired-indices-skipped", count=count)] if count > 0 else []


def _merge_results(outcomes: Mapping[str, Rows | Refused], columns: Sequence[str]) -> Rows:
    """Join the results into one table, whose rows name their index."""
    done = {index_id: rows for index_id, rows in outcomes.items() if isinstance(rows, Rows)}
    columns = list(dict.fromkeys([*columns, *(n for rows in done.values() for n in rows.columns)]))
    failed = len(outcomes) - sum(rows.ok for rows in done.values())
    summary = note("indices-done", done=len(outcomes) - failed, count=len(outcomes), failed=failed)
    named = ({"index": index_id} | row for index_id, rows in done.items() for row in rows)
    cells = ([row.get(name) for name in columns] for row in named)
    answer = Rows(columns, cells, [*_merge_notes(outcomes), summary], ok=not failed)
    for index_id, rows in done.items():
        answer.findings += (replace(each, indices=(index_id,)) for each in rows.findings)
    return answer


def _merge_notes(outcomes: Mapping[str, Rows | Refused]) -> Iterator[Diagnostic]:
    """Yield each index's diagnostics. One that very many indices share is yielded once."""
    indices = defaultdict(list)
    for index_id, outcome in outcomes.items():
        if isinstance(outcome, Rows | Unreachable):
            for each in outcome.diagnostics:
                indices[each].append(index_id)
    for index_id, outcome in outcomes.items():
        for each in outcome.diagnostics:
            ids = indices[each] if isinstance(outcome, Rows | Unreachable) else []
            if len(ids) <= MOST_NAMES_LISTED:
                yield replace(each, indices=(index_id,))
            elif ids[0] == index_id:
                yield replace(each, indices=tuple(ids))


def _check_folder(out: str | Path, ids: Sequence[str]) -> None:
    if Path(out).exists() and not Path(out).is_dir():
        raise Refused.of("output-must-be-a-folder", str(out))
    spellings: dict[str, str] = {}
    for index_id in ids:
        if (twin := spellings.setdefault(index_id.casefold(), index_id)) != index_id:
            raise Refused.of("ids-differ-in-case", index_id, twin=twin)
