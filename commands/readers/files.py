"""The reader's front door. A file is read once, and then offered to any number of indices."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from commands.readers import limits
from commands.readers.extracts import Extract, Ready
from commands.readers.methodology_file import facts_in_toml
from commands.readers.options import FILE_KINDS, Given, ReadOptions
from commands.readers.payload import Payload, read_bytes, unpacked
from commands.readers.places import within
from domain.errors import Refused
from domain.facts import Source

# Polars is slow to start, so the later stages are imported once a file has passed the first.
if TYPE_CHECKING:
    from commands.readers.tables.table import Table

__all__ = ["Extract", "only_table", "read_file"]


def read_file(given: Given, options: ReadOptions) -> list[Extract]:
    """One extract, or one for each file of an archive."""
    if options.kind and options.kind not in FILE_KINDS:
        raise Refused(f"unknown kind of file '{options.kind}'; use {', '.join(FILE_KINDS)}")
    if isinstance(given, str | os.PathLike) and _is_large(path := Path(given)):
        from commands.readers.batches import read_in_batches

        if extract := read_in_batches(path, options):
            return [extract]
    payloads, options = _payloads(given), _for(given, options)
    if (name := payloads[0].source.name).lower().endswith(".toml") and not payloads[1:]:
        ready = Ready(facts_in_toml(payloads[0], options.encoding))
        return [Extract(name, "rules", [ready], [], named=frozenset(["--encoding"]))]
    return [_extract(payloads, options) for _ in range(len(payloads))]


def _is_large(path: Path) -> bool:
    try:
        return limits.MOST_BYTES_AT_ONCE < path.stat().st_size <= limits.MOST_FILE_BYTES
    except OSError:
        return False


def _payloads(given: Given) -> list[Payload]:
    if isinstance(given, str | os.PathLike):
        is_toml = os.fspath(given).lower().endswith(".toml")
        most = limits.MOST_METHODOLOGY_BYTES if is_toml else limits.MOST_FILE_BYTES
        return unpacked(read_bytes(os.fspath(given), most))
    from commands.readers.frames import payload_of

    return unpacked(payload_of(given))


def _for(given: Given, options: ReadOptions) -> ReadOptions:
    """A frame or a text stream has been decoded already."""
    is_bytes = isinstance(given, str | os.PathLike | io.RawIOBase | io.BufferedIOBase)
    return options if is_bytes else replace(options, encoding=None)


def _extract(payloads: list[Payload], options: ReadOptions) -> Extract:
    source = payloads[0].source
    with within(source.name):
        table = _table(payloads, options)
        from commands.readers.facts.parts import extract_of

        return extract_of(table, source, options)


def _table(payloads: list[Payload], options: ReadOptions) -> "Table":
    """Takes the first payload off the list, so that its bytes are freed once they are cells."""
    from commands.readers.cells.grid import read_grid
    from commands.readers.tables.layout import long_table
    from commands.readers.tables.table import Table

    name = payloads[0].source.name
    return Table(long_table(name, read_grid(payloads.pop(0).data, options), options), options)


@contextmanager
def only_table(given: Given, options: ReadOptions, kind: str) -> Iterator[tuple[Source, "Table"]]:
    payloads = _payloads(given)
    with within((source := payloads[0].source).name):
        table = _table(payloads, replace(_for(given, options), kind=kind))
        options.check_found(table.long.named)
        yield source, table
