"""Recording facts: from files, or one at a time."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from commands.readers.extracts import Extract
from commands.readers.read_options import FileInput, ReadOptions
from commands.runtime.arguments import expand_globs
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.parallel.index_patterns import for_each_index, is_pattern, matching_indices
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.rows import Rows
from commands.runtime.write.argument_spelling import fact_option, file_arguments
from commands.runtime.write.gate import RECEIPT_COLUMNS, Submission
from commands.runtime.write.inputs import (
    AS_WRITTEN,
    as_manual_entry,
    manual_extract,
    notes_of,
    read_files,
    rows_no_index_took,
)
from domain.diagnostics import first_few, note, problem
from domain.errors import Refused
from domain.recording.entries import InputArguments
from projections.review.unused_inputs import unused_actions_of_non_members


class _RecordRequest(NamedTuple):
    extracts: Sequence[Extract]
    arguments: InputArguments
    replace: bool
    reason: str | None
    dry_run: bool
    is_manual: bool = False


def import_files(
    connection: Connection,
    index: str,
    *files: FileInput,
    options: ReadOptions = AS_WRITTEN,
    replace: bool = False,
    reason: str | None = None,
    dry_run: bool = False,
    workers: Workers = HERE,
) -> Rows:
    """Record files or frames in an index, or in each of a pattern that knows their instruments."""
    matching_indices(connection, index)
    given = expand_globs(files)
    extracts = read_files(given, options)
    request = _RecordRequest(extracts, file_arguments(given, options), replace, reason, dry_run)
    answer = _submit_to_each(connection, index, request, workers)
    answer.diagnostics[:0] = notes_of(extracts) if given else [note("no-files")]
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
    typed = as_manual_entry((kind, fields))
    extracts, arguments = [manual_extract(typed)], InputArguments({None: fact_option(*typed)})
    request = _RecordRequest(extracts, arguments, replace, reason, dry_run, is_manual=True)
    return _submit_to_each(connection, index, request, HERE)


def _submit_to_each(
    connection: Connection, indices: str, request: _RecordRequest, workers: Workers
) -> Rows:
    """Submit to each index. Among many, each skips unknown rows, and what all skip is reported."""
    task = partial(_submit, request, is_pattern(indices))
    answer = for_each_index(connection, indices, task, (*RECEIPT_COLUMNS, "taken"), workers)
    taken = set[tuple[str, str]]().union(*(row.pop("taken") for row in answer))
    answer.columns = RECEIPT_COLUMNS
    left_out = rows_no_index_took(request.extracts, taken) if is_pattern(indices) and answer else []
    had_effect = taken or any(row["events"] or row["already_known"] for row in answer)
    if left_out and answer.ok and not had_effect:
        raise Refused(*first_few(left_out), problem("nothing-imported"))
    answer.diagnostics[-1:-1] = (
        each if answer.ok else note("unless-a-failed-index", cause=each) for each in left_out
    )
    return answer


def _submit(
    request: _RecordRequest, among_many: bool, connection: Connection, index_id: str
) -> Rows:
    def decide(opened: OpenIndex) -> Rows:
        submission = Submission(opened, request.replace, request.reason)
        submission.arguments = request.arguments
        submission.take_extracts(request.extracts, may_skip_all=among_many)
        (receipt,) = submission.finish()
        if request.is_manual and not among_many:
            opened.notes += unused_actions_of_non_members(opened.index.facts, submission.changes)
        return opened.rows((*RECEIPT_COLUMNS, "taken"), [(*receipt.values(), opened.taken)])

    return connection.writing([index_id], decide, request.dry_run, may_wait=True)
