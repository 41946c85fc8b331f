"""A table's rows as plain fields, before any index has looked at them."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from commands.readers.facts.instruments import CLEARED
from commands.readers.facts.ratios import Ratios
from commands.readers.tables.coded import Coded
from commands.readers.tables.fields import DATE_FIELDS, FIELD, NUMBER_FIELDS, SCALE, ratio_field
from commands.readers.tables.table import Table
from commands.readers.words import numbers
from commands.readers.words.action_names import dividend_named

_NAMES = ("instrument", "alias", "other", "country", "listing_country")


class Record(NamedTuple):
    row: int
    """Its position in the table."""
    line: int
    fields: dict[str, Any]
    """Empty cells are left out."""
    cancel: bool = False


def records_of(table: Table) -> list[Record]:
    ratio = ratio_field(table.cells.columns)
    columns = {f: _values(table, f) for f in table.cells.columns if _is_plain(f) and f != ratio}
    lines = table.lines.tolist()
    by_row: list[dict[str, Any]] = [{} for _ in lines]
    for field, cells in columns.items():
        for fields, cell in zip(by_row, cells, strict=True):
            if cell is not None:
                fields[field] = cell
    cancels = table.flags("cancel").by_row(lambda flag: flag == "true").tolist()
    records = list(map(Record, range(len(lines)), lines, by_row, cancels))
    if ratio:
        _add_ratios(table, ratio, records)
    return records


def actions_in_history(table: Table) -> Iterator[Record]:
    """The dividend and split columns of a vendor's price history, or of a list of payments."""
    if "dividend" not in table and "split" not in table:
        return
    days, names = table.dates("date"), table.texts("instrument")
    ex_dates = table.dates("ex_date") if "ex_date" in table else days
    splits, cancels = Ratios(table, "split"), table.flags("cancel")
    kinds, taxes = table.texts("dividend_kind"), table.numbers("tax")
    for row, dividend in enumerate(table.numbers("dividend")):
        terms = []
        if dividend and Fraction(dividend):
            kind = kinds.at(row) or "dividend"
            kind = "dividend" if kind.lower() in numbers.ABSENT else dividend_named(kind) or kind
            terms.append({"kind": kind, "amount": dividend, "tax": taxes[row]})
        if (split := splits.at(row, "split")) and Fraction(split[0]) not in (0, Fraction(split[1])):
            terms.append({"kind": "split", "new": split[0], "old": split[1]})
        for each in terms:
            day = ex_dates.at(row) or (days.at(row) if each["kind"] == "split" else None)
            fields = each | {"ex_date": day, "instrument": names.at(row)}
            fields = {field: value for field, value in fields.items() if value}
            yield Record(row, table.lines.item(row), fields, cancels.at(row) == "true")


def _is_plain(column: str) -> bool:
    return column not in ("line", "cancel", "ratio") and not column.startswith((SCALE, "said:"))


def _values(table: Table, field: str) -> list[Any]:
    if field in DATE_FIELDS:
        return table.dates(field).to_list()
    if field.startswith(FIELD):
        return table.reference_values(field)
    if field in NUMBER_FIELDS:
        return table.numbers(field).to_list()
    texts, codes = table.texts(field)
    clears = table.kind == "instruments" and field not in ("instrument", "currency")
    nothing = CLEARED[0] if clears else None
    if field in _NAMES:
        texts = [nothing if text in CLEARED else text for text in texts]
    else:
        texts = [nothing if text and text.lower() in numbers.ABSENT else text for text in texts]
    return Coded(texts, codes).to_list()


def _add_ratios(table: Table, field: str, records: list[Record]) -> None:
    ratios = Ratios(table, field)
    for row, _, fields, cancel in records:
        if ratio := ratios.at(row, fields.get("kind", ""), may_ask=not cancel):
            if "new" in fields or "old" in fields:
                table.problems.setdefault(row, "give a ratio, or 'new' and 'old', not both")
            fields["new"], fields["old"] = ratio
