"""Defines what a user can tell the reader where a file does not settle its own reading."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, Protocol

from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.messages.advice import Advice


class Frame(Protocol):
    @property
    def columns(self) -> Any: ...


FileInput = str | os.PathLike[str] | IO[bytes] | IO[str] | Frame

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
MULTIPLY, DIVIDE = "multiply_by", "divide_by"
"""As keys of `columns`, these say which way a column of units goes."""
COLUMN, FOUND = "column:", "found:"
"""Among the used options, these begin a key of `columns`, and a header that the file has."""
_OPTIONAL = "instrument date base sheet separator encoding timezone scale_weights".split()


@dataclass(frozen=True)
class ReadOptions:
    kind: str | None = None
    instrument: str | None = None
    date: str | None = None
    base: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """It maps each of our column names to the file's header."""
    date_format: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    sheet: str | None = None
    scale_weights: bool = False
    ignore_columns: Sequence[str] = ()
    """These columns, brackets and title lines are read as if they were not there."""
    where: Mapping[str, str | Sequence[str]] = field(default_factory=dict)
    """Only the rows that have this value, or one of these, under each header are read."""

    def __post_init__(self) -> None:
        for name in ("columns", "where"):
            if not isinstance(getattr(self, name), Mapping):
                raise TypeError(f"ReadOptions: '{name}' takes a dict, such as {{'close': 'Last'}}")
        if isinstance(self.ignore_columns, str):  # It would count as its letters.
            object.__setattr__(self, "ignore_columns", (self.ignore_columns,))

    def check_found(self, used: Collection[str]) -> None:
        """Refuse a header that no file has, so that a typo cannot pass for a choice."""
        for option, names in (("where", self.where), ("ignore-column", self.ignore_columns)):
            if missing := [name for name in names if FOUND + name not in used]:
                raise Refused.of("option-column-not-found", missing[0], option=_option(option))

    def without_effect(self, used: Collection[str]) -> list[Diagnostic]:
        unused = [_option(name) for name in _OPTIONAL if getattr(self, name) and name not in used]
        fields = [name for name, header in self.columns.items() if header]
        unused += [_option("column", name) for name in fields if COLUMN + name not in used]
        return [note("option-unused", option=option) for option in unused]


def _option(name: str, value: str | None = None) -> Advice:
    return Advice(options=((name.replace("_", "-"), value),))
