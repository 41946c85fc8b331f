"""What a user can tell the reader where a file does not settle its own reading."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, Protocol


class Frame(Protocol):
    """Of pandas or polars."""

    @property
    def columns(self) -> Any: ...


Given = str | os.PathLike[str] | IO[bytes] | IO[str] | Frame
"""Whatever holds a table."""

FILE_KINDS = (
    "instruments",
    "aliases",
    "prices",
    "fx",
    "actions",
    "members",
    "reference",
    "signals",
)


@dataclass(frozen=True)
class ReadOptions:
    kind: str | None = None
    instrument: str | None = None
    date: str | None = None
    base: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """The file's header for each of our column names."""
    date_format: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    sheet: str | None = None
    scale_weights: bool = False
    ignore_columns: Sequence[str] = ()
    """Columns, brackets and title lines to read as if they were not there."""
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    """Only the rows that have this value, or one of these, under each header."""
