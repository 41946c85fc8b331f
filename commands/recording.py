"""Recording facts: from files, or one at a time."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from commands.readers.files import Extract
from commands.readers.options import ReadOptions
from commands.readers.typed import Typed
from commands.runtime.arguments import File
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.families import for_each, is_pattern, matching
from commands.runtime.gate import RECEIPT_COLUMNS, Submission
from commands.runtime.inputs import AS_WRITTEN, notes_of, read_files, typed_extract
from commands.runtime.rows import Rows
from commands.runtime.workers import HERE, Workers


def import_files(
    connection: Connection,
    index: str,
    *files: File,
    options: ReadOptions = AS_WRITTEN,
    replace: bool = False,
    reason: str | None = None,
    dry_run: bool = False,
    workers: Workers = HERE,
) -> Rows:
    """Record files in an index, or in every index of a pattern that knows their instruments."""
    matching(connection, index)
    extracts = read_files(files, options)
    task = partial(_submit, extracts, is_pattern(index), replace, reason, dry_run)
    answer = for_each(connection, index, task, RECEIPT_COLUMNS, workers)
    answer.notes[:0] = notes_of(extracts)
    return answer


def record(
    connection: Connection,
    index: str,
    kind: str,
    fields: Mapping[str, Any],
    *,
    replace: bool = False,
    reason: str | None = None,
    dry_run: bool = False,
) -> Rows:
    """Record one fact. Its fields are the columns of its kind of file."""
    extracts = [typed_extract(Typed(kind, fields))]
    task = partial(_submit, extracts, is_pattern(index), replace, reason, dry_run)
    return for_each(connection, index, task, RECEIPT_COLUMNS, HERE)


def _submit(
    extracts: Sequence[Extract],
    among_many: bool,
    replace: bool,
    reason: str | None,
    dry_run: bool,
    connection: Connection,
    index_id: str,
) -> Rows:
    def decide(opened: OpenIndex) -> Rows:
        submission = Submission(opened, replace, reason)
        submission.take_extracts(extracts, may_skip_all=among_many)
        return submission.finish()

    return connection.changing([index_id], decide, dry_run)
