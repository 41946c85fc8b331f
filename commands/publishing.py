"""The daily close: checking the data, making levels official, and sending the daily files."""

import datetime as dt
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from commands.runtime.arguments import Date, File, as_day, as_period, output_folder, output_path
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.end_of_day.file_dispatch import (
    FILE_COLUMNS,
    DraftFiles,
    OutputFolders,
    draft_files,
    send_sets,
    write_set,
)
from commands.runtime.end_of_day.readiness import (
    PublishContext,
    check_readiness,
    future_day_problems,
)
from commands.runtime.parallel.index_patterns import for_each_index, path_for_workers, takes_pattern
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows, join_rows
from domain.diagnostics import Diagnostic, Severity, first_few, note
from domain.errors import Incomplete, Refused
from domain.index import Index, Replayed
from domain.rules.schedule import business_day_until
from domain.values import FIRST_DAY, ONE_DAY
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.replay import Replay
from projections.outputs.daily_files.file_sets import file_names_of
from projections.outputs.daily_files.outdated import can_be_reissued, outdated_warning
from projections.review.checks.runner import check_all_instruments, check_members
from projections.review.official_levels import last_data_day

PUBLICATION_COLUMNS = ("index", "date", "variant", "level", "divisor", "days", "version")
WARNING_COLUMNS = ("date", "check", "instrument", "warning", "accepted")


class _PublishRequest(NamedTuple):
    through: dt.date
    accept: str | None
    folders: OutputFolders | None
    dry_run: bool


@takes_pattern()
def check(
    connection: Connection,
    index: str,
    *,
    since: Date | None = None,
    through: Date | None = None,
    everything: bool = False,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """List the data warnings of the unpublished days, or of a period. Open ones fail the check.

    `everything` looks at every instrument, not only at the members.
    """
    with connection.reading(index, known_at) as opened:
        first, last = as_period(since or opened.index.first_unpublished, through)
        last, found = min(last, last_data_day(opened.index) or FIRST_DAY), []
        if not everything:
            try:
                found = check_members(opened.replay(), first, last)
            except Incomplete as obstacle:
                opened.notes.append(note("checking-every-instrument", cause=obstacle))
                everything = True
        if everything:
            found = check_all_instruments(opened.index.facts, first, last)
        accepted = opened.index.acceptances
        rows = [(w.date, w.code, w.subject or "", w.describe(), accepted.covers(w)) for w in found]
        still_open = sum(not row[-1] for row in rows)
        opened.notes.append(note("open-warning-count", count=still_open))
        answer = opened.rows(WARNING_COLUMNS, rows, ok=not still_open)
        answer.findings = found
        return answer


def publish(
    connection: Connection,
    index: str,
    through: Date,
    *,
    accept: str | None = None,
    out: File | None = None,
    dry_run: bool = False,
    workers: Workers = HERE,
) -> Rows:
    """Record the levels up to that day as official, and write that day's files to `out`."""
    if accept is not None and not accept.strip():
        raise Refused.of("accept-needs-reason")
    folders = OutputFolders(connection, output_folder(connection, out)) if out else None
    request = _PublishRequest(as_day(through), accept and accept.strip(), folders, dry_run)
    task = partial(_publish, request)
    return for_each_index(connection, index, task, PUBLICATION_COLUMNS, workers)


def _publish(request: _PublishRequest, connection: Connection, index_id: str) -> Rows:
    folder = request.folders.folder_of(index_id) if request.folders else None
    attempts: list[tuple[OpenIndex, dt.date, dt.date, DraftFiles | None]] = []

    def decide(opened: OpenIndex) -> Rows:
        index, replay = opened.index, opened.replay()
        day, since = _last_day_to_publish(opened, request.through), index.first_unpublished
        if day < since:
            if folder and request.dry_run:
                _draft_writable_files(connection, opened, replay, day, folder)
            attempts.append((opened, since, day, None))
            opened.notes.append(note("already-published", index.id, since - ONE_DAY))
            return opened.rows(PUBLICATION_COLUMNS, [])
        # One replay serves the checks, the levels and the files, and calculates each day once.
        context = PublishContext(opened, replay, day)
        findings = list(future_day_problems(context)) or check_readiness(context).findings

        def calculate() -> Replayed:
            levels, warnings = replay.calculate(day, since, afresh=True)
            drafted = None
            if folder:
                drafted = _draft_writable_files(connection, opened, replay, day, folder)
            attempts.append((opened, since, day, drafted))
            opened.notes += [*_notes_on_findings(findings, request.accept), *first_few(warnings)]
            return Replayed(CALCULATOR_VERSION, levels, drafted.dispatch if drafted else None)

        levels = index.publish(day, findings, calculate, opened.stamp(request.accept)).levels
        if not folder and (void := _void_days_published_again(index, since)):
            opened.notes.append(outdated_warning(index, void))
        days = len({level.date for level in levels})
        newest = (level for level in levels if level.date == levels[-1].date)
        rows = ((index.id, *level, days, index.version) for level in newest)
        return opened.rows(PUBLICATION_COLUMNS, rows)

    answer = connection.writing([index_id], decide, request.dry_run, may_wait=not folder)
    if folder and not request.dry_run:
        answer.diagnostics += _write_files(connection, *attempts[-1], folder)
    return answer


def _draft_writable_files(
    connection: Connection, opened: OpenIndex, replay: Replay, day: dt.date, folder: Path
) -> DraftFiles:
    """Draft the day's files, or refuse if they cannot be made or written to the folder."""
    drafted = draft_files(opened, replay, day)
    output_folder(connection, folder)
    for name in file_names_of(opened.index, drafted.draft):
        if os.path.lexists(folder / name) and output_path(connection, folder / name).is_dir():
            raise Refused.of("output-is-a-folder", str(folder / name))
    return drafted


def _write_files(
    connection: Connection,
    opened: OpenIndex,
    since: dt.date,
    day: dt.date,
    drafted: DraftFiles | None,
    folder: Path,
) -> list[Diagnostic]:
    try:
        if drafted:
            written = write_set(connection, opened, drafted, folder)
            # Their users were told that they are replaced when their days are published again.
            for void in _void_days_published_again(opened.index, since):
                join_rows(written, send_sets(connection, opened.index.id, void, folder))
        else:
            written = send_sets(connection, opened.index.id, day, folder)
    except Refused as error:
        raise Refused.of("files-not-written", opened.index.id, day, cause=error) from None
    done = note("files-written", count=len(written), version=written[0]["version"], folder=folder)
    return [*written.diagnostics, done]


def _void_days_published_again(index: Index, since: dt.date) -> list[dt.date]:
    void = index.dispatches.void_days
    return [day for day in void if day >= since and can_be_reissued(index, day)]


def _last_day_to_publish(opened: OpenIndex, through: dt.date) -> dt.date:
    facts, start = opened.index.facts, opened.index.facts.original.start_date
    if through < start:
        raise Refused.of("before-the-start-date", opened.index.id, start=start, through=through)
    if facts.terminated_on and through > facts.terminated_on:
        opened.notes.append(note("index-ended", opened.index.id, facts.terminated_on))
        through = facts.terminated_on
    return business_day_until(through, facts.is_calculation_day)


def _notes_on_findings(findings: list[Diagnostic], accept: str | None) -> Iterator[Diagnostic]:
    if count := sum(each.severity is Severity.NEEDS_ACCEPTANCE for each in findings):
        yield note("warnings-accepted", count=count)
    elif accept:
        yield note("nothing-to-accept")
    yield from (each for each in findings if each.severity is Severity.WARNING)


def files(
    connection: Connection,
    index: str,
    date: Date,
    out: File,
    *,
    known_at: Revision = None,
    through: Date | None = None,
    workers: Workers = HERE,
) -> Rows:
    """Write a day's files for index users. As known then, they are the same to the byte.

    `through` writes those of every day from `date` to that one.
    """
    first, last = as_period(date, through or date)
    folders = OutputFolders(connection, output_folder(connection, out))
    shown_as = path_for_workers(out, workers)

    def task(connection: Connection, index_id: str) -> Rows:
        folder = shown_as / folders.folder_of(index_id).relative_to(folders.out)
        return send_sets(connection, index_id, first, folder, last, known_at)

    return for_each_index(connection, index, task, ("index", *FILE_COLUMNS), workers)
