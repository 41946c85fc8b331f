"""Leads a very large file of closes through the stages, a piece at a time.

Its rows are kept packed, by quarter, and only one quarter is ever unpacked. Whatever is in any way
irregular is left to the usual way with the whole file, so this adds no rule of its own.
"""

import hashlib
import io
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from commands.readers import limits
from commands.readers.cells.grid import LINE, read_grid
from commands.readers.extracts import Extract, ImportContext
from commands.readers.facts.extraction import build_parts
from commands.readers.parsing.dates import DateOrTime
from commands.readers.read_options import ReadOptions
from commands.readers.tables.layout import long_table
from commands.readers.tables.table import Dialect, LongTable, Table, reading_summary
from domain.errors import Refused
from domain.facts import Source
from domain.recording.entries import Entry


@dataclass
class QuarterlyCloses:
    source: Source
    layout: LongTable
    dialect: Dialect
    options: ReadOptions
    names: Counter[str] = field(default_factory=Counter)
    packed: dict[int, list[bytes]] = field(default_factory=lambda: defaultdict(list))

    def add(self, table: Table) -> None:
        self.names.update(table.texts("instrument").counts())
        quarters = table.dates("date").map_rows(_quarter, np.int16)
        self.layout.used_options |= table.used_options
        cells = table.cells.with_columns(quarter=quarters)
        for (quarter,), rows in cells.partition_by("quarter", as_dict=True).items():
            self.packed[quarter].append(_pack(rows.drop("quarter")))

    def entries(self, context: ImportContext) -> list[Entry]:
        unknown = list(self.names.keys() - context.known - self.layout.stems.keys())
        entries: list[Entry] = []
        for _, pieces in sorted(self.packed.items()):
            cells = pl.concat(map(_unpack, pieces))
            if unknown:
                cells = cells.filter(~pl.col("instrument").is_in(unknown).fill_null(False))
            table = Table(replace(self.layout, cells=cells), self.options, self.dialect)
            for part in build_parts(table, self.source, self.options, context.notes):
                entries += part.entries(context)
        return entries


def _quarter(when: DateOrTime | None) -> int:
    return 4 * when.year + (when.month - 1) // 3 if when else 0


def _pack(rows: pl.DataFrame) -> bytes:
    """Compress the rows, with the steps between their lines, which pack to nothing."""
    lines = pl.col(LINE).cast(pl.Int32)
    steps = rows.with_columns(lines.diff().fill_null(lines))
    return steps.write_ipc(None, compression="zstd").getvalue()


def _unpack(packed: bytes) -> pl.DataFrame:
    return pl.read_ipc(packed).with_columns(pl.col(LINE).cum_sum().cast(pl.UInt32))


def read_in_batches(path: Path, options: ReadOptions) -> Extract | None:
    """Read plain text whose pieces all are closes in one layout and dialect, or return None."""
    try:
        with path.open("rb") as file:
            return _read_closes(path.name, file, options)
    except (Refused, OSError):
        return None


def _read_closes(name: str, file: io.BufferedReader, options: ReadOptions) -> Extract | None:
    digest, quarters, height = hashlib.sha256(), None, 0
    source = Source(name=name, sha256="")
    for long, piece in _read_batches(name, file, options):
        digest.update(piece)
        table = Table(long, options, quarters.dialect if quarters else None)
        layout = replace(long, cells=long.cells.clear())
        quarters = quarters or QuarterlyCloses(source, layout, table.dialect, options)
        is_same = _layout_key(long) == _layout_key(quarters.layout)
        if long.kind != "prices" or not table.mark or not is_same:
            return None
        quarters.add(table)
        if table.problems or any(check.topic == "index" for check in long.checks):
            return None
        limits.check_size(height := height + long.cells.height, 3, limits.MOST_CELLS)
    if quarters is None:
        return None
    quarters.source = Source(name=name, sha256=digest.hexdigest())
    notes = [reading_summary(quarters.layout, quarters.dialect, height), *quarters.layout.notes]
    named = quarters.layout.used_options
    return Extract(name, "prices", [quarters], notes, options.timezone, quarters.names, {}, named)


def _read_batches(
    name: str, file: io.BufferedReader, options: ReadOptions
) -> Iterator[tuple[LongTable, bytes]]:
    """Each piece is read under the titles and the header of the first."""
    head, lines_before = b"", 0
    while piece := file.read(limits.BATCH_BYTES) + file.readline(limits.LONGEST_LINE_BYTES):
        if b"\0" in piece or (not piece.endswith(b"\n") and file.peek(1)):
            raise Refused.of("file-irregular")
        grid = read_grid(head + piece, options)
        shift = lines_before - head.count(b"\n")
        head = head or b"".join(islice(io.BytesIO(piece), grid.header_line))
        if not head or grid.overlong:
            raise Refused.of("file-irregular")
        grid.cells = grid.cells.with_columns(pl.col(LINE) + shift)
        lines_before += piece.count(b"\n")
        yield long_table(name, grid, options), piece


def _layout_key(long: LongTable) -> tuple[object, ...]:
    return long.cells.schema, long.headers, long.checks, long.notes, long.format_notes
