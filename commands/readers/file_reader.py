"""These are the reader's entry points. A file is read once, and then offered to any index."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from commands.readers import limits
from commands.readers.extracts import Extract, Figure, FixedEntries
from commands.readers.file_bytes import Payload, errors_in_file, read_bytes, unpack
from commands.readers.methodology_file import read_toml_facts
from commands.readers.read_options import FILE_KINDS, FileInput, ReadOptions
from domain.diagnostics import Diagnostic
from domain.errors import Refused
from domain.facts import Source

# Polars is slow to start, so the later stages are imported once a file has passed the first.
if TYPE_CHECKING:
    from commands.readers.tables.table import Table


def read_file(given: FileInput, options: ReadOptions) -> list[Extract]:
    if options.kind and options.kind not in FILE_KINDS:
        raise Refused.of("file-kind-unknown", options.kind, kinds=FILE_KINDS)
    if isinstance(given, str | os.PathLike) and _is_large(path := Path(given)):
        from commands.readers.large_files import read_in_batches

        if extract := read_in_batches(path, options):
            return [extract]
    payloads, options = _read_payloads(given), _applicable_options(given, options)
    if (name := payloads[0].source.name).lower().endswith(".toml") and not payloads[1:]:
        ready = FixedEntries(read_toml_facts(payloads[0], options.encoding))
        return [Extract(name, "rules", [ready], [], used_options=frozenset(["encoding"]))]
    return [_read_extract(payloads, options) for _ in range(len(payloads))]


def _is_large(path: Path) -> bool:
    try:
        return limits.MOST_BYTES_AT_ONCE < path.stat().st_size <= limits.MOST_FILE_BYTES
    except OSError:
        return False


def _read_payloads(given: FileInput) -> list[Payload]:
    if isinstance(given, str | os.PathLike):
        is_toml = os.fspath(given).lower().endswith(".toml")
        most = limits.MOST_METHODOLOGY_BYTES if is_toml else limits.MOST_FILE_BYTES
        return unpack(read_bytes(os.fspath(given), most))
    from commands.readers.data_frames import frame_payload

    return unpack(frame_payload(given))


def _applicable_options(given: FileInput, options: ReadOptions) -> ReadOptions:
    is_bytes = isinstance(given, str | os.PathLike | io.RawIOBase | io.BufferedIOBase)
    return options if is_bytes else replace(options, encoding=None)


def _read_extract(payloads: list[Payload], options: ReadOptions) -> Extract:
    source = payloads[0].source
    with errors_in_file(source.name):
        table = _read_table(payloads, options)
        from commands.readers.facts.extraction import build_extract

        return build_extract(table, source, options)


def _read_table(payloads: list[Payload], options: ReadOptions) -> "Table":
    """Read the first payload and take it off the list, so that its bytes are freed early."""
    from commands.readers.cells.grid import read_grid
    from commands.readers.tables.layout import long_table
    from commands.readers.tables.table import Table

    name = payloads[0].source.name
    return Table(long_table(name, read_grid(payloads.pop(0).data, options), options), options)


@contextmanager
def open_table(
    given: FileInput, options: ReadOptions, kind: str
) -> Iterator[tuple[Source, "Table"]]:
    payloads = _read_payloads(given)
    with errors_in_file((source := payloads[0].source).name):
        table = _read_table(payloads, replace(_applicable_options(given, options), kind=kind))
        options.check_found(table.long.used_options)
        yield source, table


def read_figures(given: FileInput, options: ReadOptions) -> tuple[list[Figure], list[Diagnostic]]:
    with open_table(given, options, "figures") as (source, table):
        notes = [each.at(source.name) for each in table.long.notes]
        from commands.readers.facts.extraction import parse_figures

        return parse_figures(table, options.timezone), notes
