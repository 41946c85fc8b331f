"""Sending a day's set of files to index users, and keeping track of what went out."""

import datetime as dt
import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from commands.runtime.arguments import File, output_path
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.day_queries import require_calculation_day, warn_if_not_official
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.diagnostics import Diagnostic, note, warning
from domain.errors import Damaged, Refused
from domain.index import Index
from domain.state.publications import Dispatch
from eventstore.database import Head
from eventstore.files import write_set_of_files
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.compatibility import calculator_of_format
from projections.calculation.replay import Replay
from projections.outputs.daily_files.file_sets import DraftSet, draft_sets, render_set
from projections.outputs.daily_files.format_1_layout import FORMAT_1_CALCULATOR, format_1_files
from projections.outputs.daily_files.outdated import (
    announced_rebalances,
    outdated_days,
    outdated_warning,
)
from projections.review.official_levels import last_day

FILE_COLUMNS = ("file", "version", "head")

Written = list[tuple[str, int, str]]


class DraftFiles(NamedTuple):
    draft: DraftSet
    dispatch: Dispatch
    """The record of the set, which the publication will carry."""


class OutputFolders:
    """The folder for each index's files. Windows and macOS take `Tide` and `tide` for one name."""

    def __init__(self, connection: Connection, out: File) -> None:
        self.out, store = Path(out).absolute(), connection.store()
        spellings = defaultdict(list)
        for index_id in store.database.heads():
            spellings[index_id.casefold()].append(index_id)
        self._ids_with_subfolder: set[str] = set()
        for same_ids in spellings.values():
            if len(same_ids) > 1:
                same_ids.sort(key=lambda index_id: store.event_at(index_id, 1).recorded_at)
                self._ids_with_subfolder.update(same_ids[1:])

    def folder_of(self, index_id: str) -> Path:
        if index_id not in self._ids_with_subfolder:
            return self.out
        return self.out / f"{index_id}-{hashlib.sha256(index_id.encode()).hexdigest()[:8]}"


def draft_files(opened: OpenIndex, replay: Replay, day: dt.date) -> DraftFiles:
    """Draft the files of a day that is about to be published, or refuse if that is impossible."""
    try:
        (draft,) = draft_sets(opened.index, replay, day, day)
    except Damaged:
        raise
    except Refused as obstacle:
        raise Refused.of("files-impossible", None, day, cause=obstacle) from None
    others = (other for other in outdated_days(opened.index, replay) if other != day)
    return DraftFiles(draft, _dispatch_of(opened.index, draft, others))


def write_set(connection: Connection, opened: OpenIndex, drafted: DraftFiles, folder: Path) -> Rows:
    """Write drafted files, once their publication is stored."""
    replaces = _predecessor(connection, opened.index, drafted.draft, is_new=False)
    files = render_set(opened.index, drafted.draft, opened.head, replaces)
    return Rows(FILE_COLUMNS, _write(connection, files, folder, opened.head))


def send_sets(
    connection: Connection,
    index_id: str,
    first: dt.date,
    folder: Path,
    last: dt.date | None = None,
    known_at: Revision = None,
) -> Rows:
    """Write the sets from `first` to `last`, and then record those that are new to index users."""
    with connection.reading(index_id, known_at) as opened:
        index = opened.index
        require_calculation_day(opened, first)
        if (last := last or first) > last_day(index):
            last = last_day(index)
            opened.notes.append(note("history-ends", index.id, last))
        if index.format == 1:
            written = _write_format_1_sets(connection, opened, first, last, folder)
            return opened.rows(FILE_COLUMNS, written)
        revision, new_sets = _files_revision(connection, index), list[Dispatch]()
        revision_format = connection.store().event_at(index.id, revision.version).format
        replay = Replay(index.facts, opened.cache, calculator_of_format(revision_format))
        written, outdated = Written(), outdated_days(index, replay)
        if known_at is None and replay.calculator != CALCULATOR_VERSION:
            upgraded = set(outdated_days(index, opened.replay())).difference(outdated)
            if still_wrong := sorted(day for day in upgraded if first <= day <= last):
                opened.notes.append(outdated_warning(index, still_wrong))
        for draft in draft_sets(index, replay, first, last):
            warn_if_not_official(opened, draft.figures.day)
            sent = index.dispatches.on(draft.date)
            if sent and draft.date >= index.first_unpublished:
                opened.notes.append(warning("preview-of-retracted-day", index.id, draft.date))
            has_new_figures = sent is None or sent.dispatch.figures != draft.digest
            is_new = has_new_figures or draft.date in outdated
            # Format 2 took a set with the same figures for the one that had gone out.
            is_replacement = has_new_figures if revision_format == 2 else is_new
            replaces = _predecessor(connection, index, draft, is_replacement)
            files = render_set(index, draft, revision, replaces, revision_format)
            if known_at is not None:
                opened.notes += _overwrite_warnings(files, folder, revision)
            written += _write(connection, files, folder, revision)
            if is_new and draft.date < index.first_unpublished:
                new_sets.append(_dispatch_of(index, draft, (), revision.version))
                if replaces:
                    opened.notes.append(note("set-replaced", None, draft.date, version=replaces[0]))
    if new_sets and known_at is None and not index.facts.is_retired:
        opened.notes += _record_dispatches(connection, index_id, revision, new_sets)
    return opened.rows(FILE_COLUMNS, written)


def _files_revision(connection: Connection, index: Index) -> Head:
    if index.files_version != index.version:
        return connection.store().head_at(index.id, index.files_version)
    return Head(index.version, index.head)


def _predecessor(
    connection: Connection, index: Index, draft: DraftSet, is_new: bool
) -> Head | None:
    """Return the revision of the set that this one replaces, or replaced when it was new."""
    sent = index.dispatches.on(draft.date)
    version = sent and (sent.version if is_new else sent.replaces)
    return connection.store().head_at(index.id, version) if version else None


def _record_dispatches(
    connection: Connection, index_id: str, revision: Head, new_sets: list[Dispatch]
) -> Iterator[Diagnostic]:
    def decide(opened: OpenIndex) -> Rows:
        if connection.store().database.is_copy(index_id):
            # One event of its own, and no later export would continue this stream.
            raise Refused.of("stream-is-a-copy", index_id)
        if _files_revision(connection, opened.index) != revision:
            raise Refused.of("changed-while-writing", index_id)
        outdated = outdated_days(opened.index, opened.replay())
        remaining = tuple(sorted(set(outdated) - {dispatch.date for dispatch in new_sets}))
        for dispatch in new_sets:
            opened.record(dispatch.model_copy(update={"outdated": remaining}))
        return Rows()

    try:
        connection.writing([index_id], decide, dry_run=False)
    except Damaged:
        raise
    except Refused as obstacle:
        yield note("dispatch-not-recorded", cause=obstacle)


def _dispatch_of(
    index: Index, draft: DraftSet, outdated: Iterable[dt.date], revision: int | None = None
) -> Dispatch:
    return Dispatch(
        date=draft.date,
        opens=draft.opens,
        figures=draft.digest,
        outdated=tuple(outdated),
        revision=revision,
        pro_forma=announced_rebalances(index, draft.date),
    )


def _write_format_1_sets(
    connection: Connection, opened: OpenIndex, first: dt.date, last: dt.date, folder: Path
) -> Written:
    replay, written = Replay(opened.index.facts, calculator=FORMAT_1_CALCULATOR), Written()
    for day in replay.days(first, last, with_steps=False):
        warn_if_not_official(opened, day)
        files = format_1_files(opened.index, replay, day)
        opened.notes += _overwrite_warnings(files, folder, opened.head)
        written += _write(connection, files, folder, opened.head)
    return written


def _overwrite_warnings(files: dict[str, bytes], folder: Path, head: Head) -> Iterator[Diagnostic]:
    manifest = folder / [*files][-1]
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (newer := json.loads(manifest.read_bytes())["version"]) > head.version:
            yield warning("newer-set-overwritten", version=head.version, newer=newer, folder=folder)


def _write(connection: Connection, files: dict[str, bytes], folder: Path, head: Head) -> Written:
    write_set_of_files({output_path(connection, folder / name): files[name] for name in files})
    return [(str(folder / name), *head) for name in files]
