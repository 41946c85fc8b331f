"""Someone else's levels, divisors or shares, to be compared with ours."""

import datetime as dt
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, NamedTuple

from commands.readers.files import only_table
from commands.readers.options import Given, ReadOptions
from commands.readers.words.dates import local_date
from domain.errors import Refused

if TYPE_CHECKING:
    from commands.readers.tables.table import Table

Quantity = Literal["level", "divisor", "shares"]


class Figure(NamedTuple):
    index_name: str | None
    date: dt.date | None
    variant: str | None
    instrument: str | None
    quantity: Quantity
    value: Decimal


def read_figures(given: Given, options: ReadOptions) -> tuple[list[Figure], list[str]]:
    """With the notes on what was left out or assumed."""
    with only_table(given, options, "figures") as (source, table):
        notes = [f"{source.name}: {note}" for note in table.long.notes]
        return _figures(table, options.timezone), notes


def _figures(table: "Table", timezone: str | None) -> list[Figure]:
    import numpy as np

    from commands.readers.facts.claims import raise_doubts
    from commands.readers.facts.rows import records_of

    if "shares" not in table:
        for field in ("date", *["level"] * ("divisor" not in table)):
            if field not in table:
                raise Refused(f"there is no {field} column; add --column {field}=HEADER")
    figures: dict[tuple[object, ...], Figure] = {}
    quantities: tuple[Quantity, ...] = ("level", "divisor", "shares")
    named = [texts for claim, texts in table.claims() if claim.topic == "index" and claim.is_firm]
    for row, _, fields, cancel in records_of(table):
        if cancel or ("date" in table and "date" not in fields):
            continue
        day = local_date(fields["date"], timezone) if "date" in fields else None
        index = named[0].at(row) if named else None
        for quantity in (each for each in quantities if each in fields):
            name = fields.get("instrument") if quantity == "shares" else None
            value = Decimal(fields[quantity])
            figure = Figure(index, day, fields.get("variant"), name, quantity, value)
            if quantity == "shares" and name is None:
                table.problems.setdefault(row, "the instrument is missing")
            elif figures.setdefault(figure[:-1], figure) != figure:
                what = f"count of {name}" if name else quantity
                table.problems.setdefault(row, f"a second {what}{f' for {day}' if day else ''}")
    raise_doubts(table.claims(), np.ones(table.cells.height, bool), table.problems)
    table.refuse_bad_rows()
    return list(figures.values())
