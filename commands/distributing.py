"""Sending index users their files."""

from pathlib import Path

from commands.runtime.arguments import Date, File, as_span
from commands.runtime.client_files import FILE_COLUMNS, Folders, send
from commands.runtime.connection import Connection
from commands.runtime.destinations import output_folder
from commands.runtime.families import for_each, is_pattern
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from commands.runtime.workers import HERE


def files(
    connection: Connection,
    index: str,
    date: Date,
    out: File,
    *,
    known_at: Revision = None,
    through: Date | None = None,
) -> Rows:
    """Write a day's files for index users. As known then, they are the same to the byte.

    `through` writes those of every day from `date` to that one.
    """
    first, last = as_span(date, through or date)
    folders = Folders(connection, output_folder(connection, out))

    def task(_: Connection, index_id: str) -> Rows:
        folder = Path(out, folders.of(index_id).relative_to(folders.out))
        sent = send(connection, index_id, first, folder, last, known_at)
        if not is_pattern(index):
            return sent
        named = ((index_id, *row.values()) for row in sent)
        return Rows(("index", *FILE_COLUMNS), named, sent.notes)

    return for_each(connection, index, task, ("index", *FILE_COLUMNS), HERE)
