"""Tidy tables for SQL, pandas or Datasette. They are disposable, and can be rebuilt at any time.

Numbers are text, so that no digit is lost; `CAST(level AS REAL)` gives a float.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import sqlite_utils

from domain.facts import Change
from domain.market.quotes import ImportedLevel
from domain.state.events import Event
from domain.state.index_state import IndexState
from domain.state.publications import LevelStatement, Retraction
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.replay import Replay
from projections.outputs.event_log import EVENT_COLUMNS, event_row
from projections.outputs.explanation import journal_line
from projections.outputs.holdings import Holding, holdings_of
from projections.outputs.tabular import cell_text
from projections.review.official_levels import last_data_day, shown_levels

_JOURNAL = ("variant", "stage", "rule", "instrument", "quantity", "before", "after")
TABLES = {
    "levels": ("date", "variant", "level", "divisor", "status"),
    "holdings": ("date", *Holding._fields),
    "adjustments": ("date", *_JOURNAL, "calculation", "event"),
    "publications": ("version", "kind", "date", "variant", "level", "divisor", "official"),
    "events": EVENT_COLUMNS,
    "positions": ("version", "head", "calculator", "through"),
}
_INTEGERS = ("version", "calculator")


class ReadModels:
    def __init__(self, database: sqlite_utils.Database) -> None:
        self._database = database
        for name, columns in TABLES.items():
            types = {each: int if each in _INTEGERS else str for each in ("index_id", *columns)}
            table = database.table(name)
            table.create(types, if_not_exists=True)
            table.create_index(["index_id", columns[0]], if_not_exists=True)

    def position(self, index_id: str) -> dict[str, Any] | None:
        """Return how far the tables have come, if this calculator made them."""
        where = "index_id = ? AND calculator = ?"
        rows = self._database.table("positions").rows_where(where, [index_id, CALCULATOR_VERSION])
        return next(iter(rows), None)

    def catch_up(
        self, index: IndexState, replay: Replay, events: Sequence[Event], afresh: bool
    ) -> dt.date:
        """Add the new `events`, and return the first day whose rows were made again."""
        position = None if afresh else self.position(index.id)
        since = FIRST_DAY
        if position and position["through"]:
            since = dt.date.fromisoformat(position["through"]) + ONE_DAY
            changed = index.facts.first_day_changed_since(position["version"])
            since = min([since, changed, *map(_first_level_stated, events)])
        through, connection = last_data_day(index), self._database.conn
        with connection:
            for name in TABLES:
                if position is None or name == "positions":
                    connection.execute(f"DELETE FROM {name} WHERE index_id = ?", [index.id])
                elif TABLES[name][0] == "date":
                    stale = f"DELETE FROM {name} WHERE index_id = ? AND (date >= ? OR date > ?)"
                    connection.execute(stale, [index.id, str(since), str(through)])
            self._insert("events", index, map(event_row, events))
            self._insert("publications", index, _statement_rows(events))
            # Without a close there is only the imported history to show.
            last = LAST_DAY if through else index.facts.original.start_date - ONE_DAY
            levels, _ = shown_levels(index, replay, since, last)
            self._insert("levels", index, ((*level, status) for level, status in levels))
            if through:
                self._insert_days(index, replay, since, through)
            reached = index.version, index.head, CALCULATOR_VERSION, through
            self._insert("positions", index, [reached])
        return since

    def _insert_days(
        self, index: IndexState, replay: Replay, since: dt.date, through: dt.date
    ) -> None:
        for day in replay.days(since, through):
            self._insert("holdings", index, ((day.date, *row) for row in holdings_of(day.closing)))
            lines = map(journal_line, day.steps)
            self._insert("adjustments", index, ((day.date, *n[:7], *n[8:]) for n in lines))

    def _insert(self, name: str, index: IndexState, rows: Iterable[Sequence[object]]) -> None:
        # Not `insert_all`, which commits batch by batch: a reader must never see half a day.
        marks = ", ".join("?" * (len(TABLES[name]) + 1))
        cells = ([index.id, *(None if v is None else cell_text(v) for v in row)] for row in rows)
        self._database.conn.executemany(f"INSERT INTO {name} VALUES ({marks})", cells)


def _first_level_stated(event: Event) -> dt.date:
    """Return the first day whose level the event gives or takes back, without any calculation."""
    body = event.body
    if isinstance(body, LevelStatement):
        return min((level.date for level in body.levels), default=LAST_DAY)
    if isinstance(body, Retraction):
        return body.date
    if isinstance(body, Change) and body.table == ImportedLevel.table:
        return body.day or FIRST_DAY
    return LAST_DAY


def _statement_rows(events: Iterable[Event]) -> Iterator[Sequence[object]]:
    for event in events:
        if isinstance(body := event.body, LevelStatement):
            for level in body.levels:
                yield (event.originator_version, body.kind, *level, getattr(body, "official", True))
        elif isinstance(body, Retraction):
            yield event.originator_version, body.kind, body.date, None, None, None, None
