"""Writing a day's set of files for index users."""

from pathlib import Path

from commands.runtime.arguments import Date, File, as_day
from commands.runtime.connection import Connection
from commands.runtime.days import calculated_day
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from eventstore.files import write_whole
from projections.outputs.daily_files import daily_files

FILE_COLUMNS = ("file", "version", "head")


def write_files(
    connection: Connection, index: str, date: Date, out: File, known_at: Revision
) -> Rows:

    with connection.querying(index, known_at) as opened:
        made = daily_files(opened.index, opened.replay(), calculated_day(opened, as_day(date)))
        for name, data in made.items():
            write_whole(Path(out, name), [data])
        return opened.rows(FILE_COLUMNS, ((str(Path(out, name)), *opened.head) for name in made))
