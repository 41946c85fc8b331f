"""Rows as text. The same values give the same bytes, in any locale and time zone."""

import csv
import datetime as dt
import io
from collections.abc import Iterable, Sequence
from decimal import Decimal

TableRows = list[Sequence[object]]
"""A header, and then rows."""

_FORMULA_PREFIXES = ("=", "+", "-", "@")


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, bool):
        return str(value).lower()
    return value.isoformat() if isinstance(value, dt.date) else str(value)


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    """Return CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_escape_cell, row) for row in rows)
    return text.getvalue()


def _escape_cell(value: object) -> str:
    if not isinstance(value, str):
        return cell_text(value)
    is_formula = value.lstrip().startswith(_FORMULA_PREFIXES) or value.startswith(("\t", "\r"))
    return ("'" + value if is_formula else value).replace("\r", " ")
