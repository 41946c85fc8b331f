"""Sending index users their files."""

from commands.runtime.arguments import Date, File, as_span
from commands.runtime.connection import Connection
from commands.runtime.end_of_day.file_dispatch import FILE_COLUMNS, OutputFolders, send
from commands.runtime.output_paths import output_folder
from commands.runtime.parallel.families import (
    for_each,
    is_pattern,
    path_for_workers,
    with_index_column,
)
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows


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
    first, last = as_span(date, through or date)
    folders = OutputFolders(connection, output_folder(connection, out))
    shown_as = path_for_workers(out, workers)

    def task(connection: Connection, index_id: str) -> Rows:
        folder = shown_as / folders.of(index_id).relative_to(folders.out)
        sent = send(connection, index_id, first, folder, last, known_at)
        return with_index_column(index_id, sent) if is_pattern(index) else sent

    return for_each(connection, index, task, ("index", *FILE_COLUMNS), workers)
