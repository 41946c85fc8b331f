"""The reader's front door. A file is read once, and then offered to any number of indices."""

import datetime as dt
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from commands.readers.dates import local_date
from commands.readers.facts.naming import Naming
from commands.readers.methodology_file import facts_in_toml
from commands.readers.options import FILE_KINDS, ReadOptions
from commands.readers.payload import Payload, read_bytes, unpacked
from commands.readers.places import bad_lines, within
from domain.entries import Entry
from domain.errors import Refused

if TYPE_CHECKING:
    from commands.readers.tables.table import Table


class Part(Protocol):
    def entries(self, naming: Naming) -> list[Entry]: ...


class Ready(NamedTuple):
    """Entries that mean the same to every index."""

    ready: list[Entry]

    def entries(self, naming: Naming) -> list[Entry]:
        return self.ready


@dataclass
class Extract:
    name: str
    kind: str
    parts: list[Part]
    notes: list[str]
    timezone: str | None = None


def read_file(path: Any, options: ReadOptions) -> list[Extract]:
    """One extract, or one for each file of an archive."""
    if options.kind and options.kind not in FILE_KINDS:
        raise Refused(f"unknown kind of file '{options.kind}'; use {', '.join(FILE_KINDS)}")
    if str(path).lower().endswith(".toml"):
        return [
            Extract(Path(path).name, "rules", [Ready(facts_in_toml(path, options.encoding))], [])
        ]
    payloads = unpacked(read_bytes(path))
    return [_extract(payloads, options) for _ in range(len(payloads))]


def read_levels(
    path: str | Path, options: ReadOptions
) -> dict[tuple[dt.date, str | None], Decimal]:
    """Someone else's levels by date, and by variant if the file has such a column."""
    payloads = unpacked(read_bytes(path))
    name = payloads[0].source.name
    table, _ = _table(payloads[0], replace(options, kind="levels"))
    columns = (
        table.dates("date").to_list(),
        table.texts("variant").to_list(),
        table.numbers("level"),
    )
    levels: dict[tuple[dt.date, str | None], Decimal] = {}
    for row, (when, variant, level) in enumerate(zip(*columns, strict=True)):
        if when and level:
            key = local_date(when, options.timezone), variant
            if levels.setdefault(key, Decimal(level)) != Decimal(level):
                table.problems.setdefault(row, f"a second level for {key[0]}")
    with within(name):
        _refuse_bad_rows(table)
    return levels


def _extract(payloads: list[Payload], options: ReadOptions) -> Extract:
    """Takes the first payload off the list, so that its bytes are freed once they are read."""
    source = payloads[0].source
    table, notes = _table(payloads.pop(0), options)
    from commands.readers.facts.records import Records, actions_in_history, records_of
    from commands.readers.facts.sheets import quotes_of

    parts: list[Part] = []
    if table.kind in ("prices", "fx", "signals"):
        with within(source.name):
            parts.append(quotes_of(table, source))
        if actions := actions_in_history(table):
            parts.append(Records("actions", source, actions))
            notes += _yahoo_caveat(table, {action.fields["kind"] for action in actions})
    else:
        parts.append(Records(table.kind, source, records_of(table, notes), options.scale_weights))
    if table.kind != "prices":
        with within(source.name):
            _refuse_bad_rows(table)
    return Extract(source.name, table.kind, parts, notes, options.timezone)


def _table(payload: Payload, options: ReadOptions) -> tuple["Table", list[str]]:
    # Polars is slow to start, and a file past a limit is refused before this point.
    from commands.readers.cells.grid import read_grid
    from commands.readers.tables.layout import long_table
    from commands.readers.tables.table import Table

    with within(name := payload.source.name):
        grid = read_grid(payload.data, options)
        del payload
        long = long_table(name, grid, options)
    table = Table(long, grid.dot_is_decimal, options)
    renamed = [
        f"'{title}' as {field}"
        for field, title in long.headers.items()
        if title.lower() != field.rpartition(":")[2] and field != "adjusted"
    ]
    dialect = [*grid.understood, table.order, "decimal comma" if table.mark == "," else None]
    understood = ", ".join(filter(None, [f"{table.cells.height} rows", *dialect, *renamed]))
    return table, [f"read as {table.kind}: {understood}", *long.notes]


def _yahoo_caveat(table: "Table", kinds: set[str]) -> list[str]:
    if "split" in kinds and table.headers.get("split", "").lower() == "stock splits":
        return [
            "warning: Yahoo's closes and dividends are already split-adjusted, so with these "
            "splits each counts twice. An index needs unadjusted closes"
        ]
    return []


def _refuse_bad_rows(table: "Table") -> None:
    if table.problems:
        raise bad_lines((int(table.lines[row]), text) for row, text in table.problems.items())
