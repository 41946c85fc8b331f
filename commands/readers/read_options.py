"""What a user can tell the reader where a file does not settle its own reading."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, Protocol

from domain.errors import Refused


class Frame(Protocol):
    """Of pandas or polars."""

    @property
    def columns(self) -> Any: ...


FileInput = str | os.PathLike[str] | IO[bytes] | IO[str] | Frame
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
    "holidays",
    "history",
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

    def __post_init__(self) -> None:
        for name in ("columns", "where"):
            if not isinstance(getattr(self, name), Mapping):
                raise TypeError(f"ReadOptions: '{name}' takes a dict, such as {{'close': 'Last'}}")
        if isinstance(self.ignore_columns, str):  # It would count as its letters.
            object.__setattr__(self, "ignore_columns", (self.ignore_columns,))

    def check_found(self, found: Collection[str]) -> None:
        """A mistyped header must not pass for a choice that was made."""
        for option, names in (("--where", self.where), ("--ignore-column", self.ignore_columns)):
            if missing := [name for name in names if name not in found]:
                raise Refused(f"{option} names '{missing[0]}', and no file has such a column")

    def without_effect(self, used: Collection[str]) -> list[str]:
        given = {
            "--instrument": self.instrument,
            "--date": self.date,
            "--base": self.base,
            "--sheet": self.sheet,
            "--separator": self.separator,
            "--encoding": self.encoding,
            "--timezone": self.timezone,
            "--scale-weights": self.scale_weights,
            **{f"--column {name}": header for name, header in self.columns.items()},
        }
        return [option for option, value in given.items() if value and option not in used]
