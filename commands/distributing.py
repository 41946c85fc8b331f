"""Sending index users their files."""

from commands.runtime.arguments import Date, File
from commands.runtime.client_files import write_files
from commands.runtime.connection import Connection
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows


def files(
    connection: Connection, index: str, date: Date, out: File, *, known_at: Revision = None
) -> Rows:
    """Write a day's files for index users. As known then, they are the same to the byte."""
    return write_files(connection, index, date, out, known_at)
