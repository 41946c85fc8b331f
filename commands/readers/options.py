"""What a user can tell the reader where a file does not settle its own reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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
