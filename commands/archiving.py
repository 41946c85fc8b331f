"""Taking a stream out of a ledger and putting it back: export, restore and backup."""

import io
import os
import zipfile
from collections.abc import Iterator

from commands.readers.file_bytes import decode_file, read_bytes, unpack
from commands.runtime.arguments import Date, File, as_period, output_path
from commands.runtime.cache.checkpoints import Cache
from commands.runtime.connection import Connection
from commands.runtime.parallel.index_patterns import takes_pattern
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.diagnostics import Diagnostic, note
from domain.errors import Damaged, Refused
from eventstore import chain
from eventstore.database import NO_HEAD, Append, ConcurrencyConflict, Head
from eventstore.export import export_lines, parse_export
from eventstore.files import atomic_file, write_atomically
from eventstore.mapper import EventMapper
from eventstore.sqlite import SqliteDatabase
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
    write_atomically(output_path(connection, out), _export_lines(connection, index, head))
    return Rows(STREAM_COLUMNS, [(index, *head)], notes)


def restore(connection: Connection, file: File, *, dry_run: bool = False) -> Rows:
    """Verify an export or an audit pack, and record what the ledger lacks of its stream."""
    payloads = unpack(read_bytes(os.fspath(file)))
    source, data = next((p for p in payloads if p.source.name.endswith(STREAM_FILE)), payloads[0])
    stream = parse_export(source.name, io.BytesIO(decode_file(source.name, data, None)))
    audit = Audit(stream.index_id, Cache(None))
    audit.follow(map(EventMapper().to_domain_event, stream.events))
    if audit.index.facts.original.id != stream.index_id:
        raise Damaged.of("export-of-other-id", source.name)
    missing = _missing_events(connection, stream)
    if dry_run or not missing.events:
        audit.notes.append(note("nothing-recorded" if missing.events else "already-restored"))
    else:
        try:
            connection.store(create=True).database.append([stream.index_id], [missing])
        except ConcurrencyConflict:
            raise Refused.of("restore-overtaken", stream.index_id) from None
    return Rows(STREAM_COLUMNS, [(stream.index_id, *stream.head)], audit.notes)


def backup(connection: Connection, out: File) -> Rows:
    """Copy a ledger, even one that is in use, into a new SQLite file."""
    target, store = output_path(connection, out), connection.store()
    if target.exists():
        raise Refused.of("backup-exists", str(target))
    heads = store.database.heads()
    with atomic_file(target) as draft:
        copy = SqliteDatabase(draft, create=True)
        try:
            for index_id, head in heads.items():
                events = list(store.stored(index_id, head))
                copy.append([index_id], [Append(index_id, NO_HEAD, events, head)])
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
        head = opened.head
        events = connection.store().events(index, head)
        files = audit_files(opened.index, opened.replay(), events, *as_period(since, through))
        files[STREAM_FILE] = b"".join(_export_lines(connection, index, head))
        path = output_path(connection, out)
        with atomic_file(path) as draft, zipfile.ZipFile(draft, "w") as pack:
            for name, data in files.items():
                pack.writestr(zipfile.ZipInfo(name, _ZIP_EPOCH), data, zipfile.ZIP_DEFLATED)
        return opened.rows(STREAM_COLUMNS, [(index, *head)])


def _export_lines(connection: Connection, index: str, head: Head) -> Iterator[bytes]:
    return export_lines(index, head, connection.store().stored(index, head))


def _missing_events(connection: Connection, stream: Append) -> Append:
    if not connection.exists():
        return stream
    store, index_id = connection.store(), stream.index_id
    held = store.database.head(index_id)
    common = min(held.version, stream.head.version)
    theirs = Head(common, chain.digest_of(stream.events[common - 1]))
    if common and not store.leads_to(index_id, theirs, held):
        raise Refused.of("other-history", index_id)
    return stream._replace(after=held, events=stream.events[held.version :])
