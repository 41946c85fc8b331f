"""A day's closes, volumes, rates and signals: many small facts in one event.

An event for each close would make a replay a hundred times slower, so a sheet packs a day's names
and numbers into two strings. Each cell is still a fact of its own, with its own identity.
"""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from domain.facts import Fact, Identity
from domain.market.currencies import MINOR_UNITS
from domain.pages import Partition
from domain.values import Day, Name, Positive

# Twelve whole digits and six places still fit the 64-bit integers of the price vector.
POSITIVE_NUMBER = r"(?:[1-9][0-9]{0,11}(?:\.[0-9]{1,30})?|0\.0{0,29}[1-9][0-9]{0,29})"
UNSIGNED_NUMBER = r"(?:0|[1-9][0-9]{0,17})(?:\.[0-9]{1,30})?"
SIGNED_NUMBER = f"-?{UNSIGNED_NUMBER}"


def _number_list_field(number: str) -> Any:
    return Field(pattern=f"^{number}(?:,{number})*$")


def pack_names(names: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(names)
    return line.getvalue()


@lru_cache(maxsize=256)
def unpack_names(packed: str) -> tuple[str, ...]:
    if not packed.isprintable():
        raise ValueError("a name holds a character that cannot be printed")
    try:
        names = tuple(next(csv.reader([packed], strict=True)))
    except csv.Error as error:
        raise ValueError(f"the names are not a CSV line: {error}") from None
    if len(set(names)) != len(names):
        raise ValueError("a name occurs twice")
    return names


class Sheet(Fact):
    date: Day
    names: str
    """The names as one CSV line."""
    values: str
    """Plain decimals, with the digits that were given, between commas."""

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(unpack_names(self.names)) != self.values.count(",") + 1:
            raise ValueError("the names and the values differ in number")
        return self

    @classmethod
    def from_cells(cls, day: dt.date, cells: Mapping[str, str]) -> Self:
        return cls.of({"date": day, "names": pack_names(cells), "values": ",".join(cells.values())})

    def cells(self) -> dict[str, str]:
        return dict(zip(unpack_names(self.names), self.values.split(","), strict=True))

    def cell_identity(self, name: str) -> Identity:
        return Identity(self.table, self.date, (name,))

    def summary(self) -> str:
        names = unpack_names(self.names)
        if len(names) > 4:
            return f"{len(names)} {self.table}s"
        return " ".join(f"{name}={value}" for name, value in self.cells().items())


class Closes(Sheet):
    """The price fix: unadjusted closes by instrument, each in its quote unit."""

    table: ClassVar[str] = "close"
    kind: Literal["price"] = "price"
    values: Annotated[str, _number_list_field(POSITIVE_NUMBER)]


class DeterminedPrices(Sheet):
    """Prices set by judgement, each of which replaces the close of its day."""

    table: ClassVar[str] = "determined-price"
    subject = "price"
    kind: Literal["determined-price"] = "determined-price"
    values: Annotated[str, _number_list_field(POSITIVE_NUMBER)]


class Volumes(Sheet):
    table: ClassVar[str] = "volume"
    kind: Literal["volume"] = "volume"
    values: Annotated[str, _number_list_field(UNSIGNED_NUMBER)]


class Rates(Sheet):
    """Rates by pair: under the name `EUR/USD`, what one euro costs in dollars."""

    table: ClassVar[str] = "rate"
    kind: Literal["rate"] = "rate"
    values: Annotated[str, _number_list_field(POSITIVE_NUMBER)]

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        currency_pairs(self.names)
        return self


class Signals(Sheet):
    """Inputs to selection that concern the whole index."""

    table: ClassVar[str] = "signal"
    kind: Literal["signal"] = "signal"
    values: Annotated[str, _number_list_field(SIGNED_NUMBER)]


@lru_cache(maxsize=256)
def currency_pairs(packed: str) -> tuple[tuple[str, str], ...]:
    pairs = []
    for name in unpack_names(packed):
        base, _, quote = name.partition("/")
        malformed = not re.fullmatch("[A-Z]{3}/[A-Z]{3}", name)
        if malformed or base == quote or MINOR_UNITS.keys() & {base, quote}:
            raise ValueError(f"{name} is not a pair of ISO 4217 currencies, such as EUR/USD")
        pairs.append((base, quote))
    return tuple(pairs)


SHEETS: dict[str, type[Sheet]] = {
    sheet.table: sheet for sheet in (Closes, DeterminedPrices, Volumes, Rates, Signals)
}
INSTRUMENT_SHEETS = (Closes, DeterminedPrices, Volumes)


class ImportedLevel(Fact):
    """A level from before the start, which is shown as given and never calculated."""

    table: ClassVar[str] = "history"
    partition = Partition("history")  # Decades of rows, loaded only for days before the start.
    kind: Literal["history"] = "history"
    date: Day
    variant: Name
    level: Positive

    @property
    def identity(self) -> Identity:
        return Identity(self.table, self.date, (self.variant,))
