"""Results for other tools and other people: read models and the HTML report."""

import sqlite3
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING

from commands.runtime.arguments import Date, File, as_period, output_path
from commands.runtime.comparison.diff_sides import Side, pair_variants, rename_variants, same_moment
from commands.runtime.connection import Connection
from commands.runtime.parallel.index_patterns import (
    check_is_single_index,
    matching_indices,
    retired_indices_note,
    takes_pattern,
)
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.errors import Refused
from domain.values import FIRST_DAY
from eventstore.database import NO_HEAD, Head
from eventstore.files import write_atomically
from projections.review.official_levels import shown_levels

if TYPE_CHECKING:
    import sqlite_utils

    from projections.outputs.read_models import ReadModels

READ_MODEL_COLUMNS = ("index", "version", "new_events", "remade_from")
_APPLICATION_ID = int.from_bytes(b"IXRM")


@takes_pattern(".html")
def report(
    connection: Connection,
    index: str,
    out: File,
    *,
    since: Date | None = None,
    through: Date | None = None,
    known_at: Revision = None,
    against: str | None = None,
    variant: str | None = None,
    workers: Workers = HERE,
) -> Rows:
    """Write one HTML page that works offline.

    `against` sets another index beside it, and `variant` says which variants, as `MINE=THEIRS`.
    """
    from projections.outputs.report.index_page import index_page
    from projections.outputs.report.performance_blocks import ChartedIndex

    check_is_single_index(against)
    if variant and not against:
        raise Refused.of("variant-needs-against")
    span, benchmark = as_period(since, through), None
    with connection.reading(index, known_at) as opened:
        if against:
            with connection.reading(against, same_moment(opened, known_at)) as other:
                _, names = pair_variants(opened.index, other.index, variant, opened.notes)
                shown, _ = shown_levels(other.index, other.replay(), *span)
                levels = rename_variants((each.level for each in shown), names)
                history = Side(against, other, other.index).history(names, levels)
                benchmark = ChartedIndex(other.index, against, history, names)
        page = index_page(opened.index, opened.replay(), *span, benchmark)
        write_atomically(output_path(connection, out), [page.encode()])
        return opened.rows(("index", "version", "file"), [(index, opened.index.version, str(out))])


def read_models(
    connection: Connection,
    out: File,
    index: str | None = None,
    *,
    rebuild: bool = False,
    known_at: Revision = None,
) -> Rows:
    """Bring the tables in the SQLite file `out` up to date."""
    import sqlite_utils  # It imports pandas, which takes half a second.

    from projections.outputs.read_models import ReadModels

    ids = matching_indices(connection, index)
    try:
        with closing(sqlite_utils.Database(output_path(connection, out))) as database:
            _mark_as_ours(database, out)
            catch_up = partial(_catch_up, connection, ReadModels(database), rebuild, known_at)
            notes = retired_indices_note(connection, index, ids)
            return Rows(READ_MODEL_COLUMNS, map(catch_up, ids), notes)
    except sqlite3.Error as error:
        raise Refused.of("read-models-write-failed", str(out), cause=error) from None


def _catch_up(
    connection: Connection, models: "ReadModels", rebuild: bool, known_at: Revision, index_id: str
) -> tuple[object, ...]:
    store, position = connection.store(), None if rebuild else models.position(index_id)
    with connection.reading(index_id, known_at) as opened:
        after = Head(position["version"], position["head"]) if position else NO_HEAD
        if not store.leads_to(index_id, after, opened.head):
            after = NO_HEAD
        events = list(store.events(index_id, opened.head, after))
        since = models.catch_up(opened.index, opened.replay(), events, afresh=after == NO_HEAD)
        return index_id, opened.head.version, len(events), None if since == FIRST_DAY else since


def _mark_as_ours(database: "sqlite_utils.Database", out: File) -> None:
    """Mark a new file as ours, and refuse another's, whose tables must not be emptied."""
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        if database.table_names():
            raise Refused.of("not-a-read-model-file", str(out))
        database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
