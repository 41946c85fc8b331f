"""Taking a stream out of a ledger and putting it back: export, restore and backup."""

import os
import shutil
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from eventsourcing.persistence import StoredEvent

from commands.readers.limits import most_unpacked_bytes
from commands.readers.streams import open_lines
from commands.runtime.arguments import Date, File, as_period, output_path
from commands.runtime.cache.checkpoints import Cache
from commands.runtime.connection import Connection
from commands.runtime.parallel.index_patterns import takes_pattern
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.diagnostics import Diagnostic, note, warning
from domain.errors import Damaged, Refused
from eventstore import chain
from eventstore.database import NO_HEAD, ConcurrencyConflict, Head
from eventstore.export import EventSpool, Export, export_lines, parse_export
from eventstore.files import atomic_file, write_atomically
from eventstore.mapper import EventMapper
from eventstore.sqlite import SqliteDatabase
from eventstore.store import in_parts
from projections.outputs.audit_pack import STREAM_FILE, audit_files
from projections.review.audit import Audit

STREAM_COLUMNS = ("index", "version", "head")
_ZIP_EPOCH = (1980, 1, 1, 0, 0, 0)


@takes_pattern(".jsonl")
def export(
    connection: Connection,
    index: str,
    out: File,
    *,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """Write the whole stream as JSON Lines."""
    notes: list[Diagnostic] = []
    head = connection.head(index, known_at, notes)
    write_atomically(output_path(connection, out), export_lines(connection.store(), index, head))
    return Rows(STREAM_COLUMNS, [(index, *head)], notes)


def restore(connection: Connection, file: File, *, dry_run: bool = False) -> Rows:
    """Verify an export or an audit pack, and record what the ledger lacks of its stream."""
    with open_lines(os.fspath(file), STREAM_FILE) as (name, lines), EventSpool() as missing:
        stream = parse_export(name, lines)
        index_id, audit = stream.index_id, Audit(stream.index_id, Cache(None))
        held = connection.store().database.head(index_id) if connection.exists() else NO_HEAD
        events = _compare_with_ledger(connection, stream, held, None if dry_run else missing)
        audit.follow(map(EventMapper().to_domain_event, events))
        if audit.index.facts.original.id != index_id:
            raise Damaged.of("export-of-other-id", name)
        if held.version >= stream.head.version:
            audit.notes.append(note("already-restored"))
        elif dry_run:
            audit.notes.append(note("nothing-recorded"))
        else:
            audit.notes += _store_copy(connection, index_id, held, missing)
    return Rows(STREAM_COLUMNS, [(index_id, *stream.head)], audit.notes)


def backup(connection: Connection, out: File) -> Rows:
    """Copy a ledger, even one that is in use, into a new SQLite file."""
    target, store = output_path(connection, out), connection.store()
    if target.exists():
        raise Refused.of("backup-exists", str(target))
    heads = store.database.heads()
    with atomic_file(target) as draft:
        copy = SqliteDatabase(draft, create=True)
        try:
            for index, head in heads.items():
                copy.append_copy(index, in_parts(index, NO_HEAD, store.stored(index, head)))
        finally:
            copy.close()
    return Rows(STREAM_COLUMNS, ((index_id, *head) for index_id, head in heads.items()))


@takes_pattern(".zip")
def audit_pack(
    connection: Connection,
    index: str,
    out: File,
    *,
    since: Date | None = None,
    through: Date | None = None,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """Write a zip of a period's records, with the stream from which they replay anywhere."""
    with connection.reading(index, known_at, cache=False) as opened:
        store, head = connection.store(), opened.head
        events = store.events(index, head)
        texts = audit_files(opened.index, opened.replay(), events, *as_period(since, through))
        with atomic_file(output_path(connection, out)) as draft, ExitStack() as stack:
            files = defaultdict[str, IO[bytes]](
                lambda: stack.enter_context(tempfile.TemporaryFile(dir=draft.parent))
            )
            for name, text in texts:
                files[name].write(text.encode())
            files[STREAM_FILE].writelines(export_lines(store, index, head))
            _write_pack(draft, files, zipfile.ZIP_DEFLATED)
            if files[STREAM_FILE].tell() > most_unpacked_bytes(draft.stat().st_size):
                _write_pack(draft, files, zipfile.ZIP_STORED)  # It would pass for a bomb.
        return opened.rows(STREAM_COLUMNS, [(index, *head)])


def _write_pack(path: Path, files: Mapping[str, IO[bytes]], stream_method: int) -> None:
    with zipfile.ZipFile(path, "w") as pack:
        for name, file in files.items():
            entry = zipfile.ZipInfo(name, _ZIP_EPOCH)
            entry.compress_type = stream_method if name == STREAM_FILE else zipfile.ZIP_DEFLATED
            # By the size, `zipfile` knows whether the entry needs the 64-bit form.
            entry.file_size = file.seek(0, os.SEEK_END)
            file.seek(0)
            with pack.open(entry, "w") as packed:
                shutil.copyfileobj(file, packed)


def _compare_with_ledger(
    connection: Connection, stream: Export, held: Head, missing: EventSpool | None
) -> Iterator[StoredEvent]:
    """Yield the events, keep those that the ledger lacks, and refuse another history."""
    common = min(held.version, stream.head.version)
    for event in stream.events:
        if event.originator_version == common:
            theirs = Head(common, chain.digest_of(event))
            if not connection.store().leads_to(stream.index_id, theirs, held):
                raise Refused.of("other-history", stream.index_id)
        elif event.originator_version > common and missing is not None:
            missing.add(event)
        yield event


def _store_copy(
    connection: Connection, index_id: str, held: Head, events: Iterable[StoredEvent]
) -> list[Diagnostic]:
    database = connection.store(create=True).database
    try:
        is_marked = database.append_copy(index_id, in_parts(index_id, held, events))
    except ConcurrencyConflict:
        raise Refused.of("restore-overtaken", index_id) from None
    return [] if is_marked else [warning("copy-not-marked", index_id)]
