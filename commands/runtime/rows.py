"""The table of rows that every command returns."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

from domain.diagnostics import Diagnostic, note
from domain.errors import Refused

if TYPE_CHECKING:
    import pandas
    import polars

ROWS_AT_EACH_END = 15
_POLARS_DIGITS = 38
# An empty column is typed by its name, so that a frame's types do not depend on its rows.
_DATE_COLUMNS = re.compile(r".*(date|_day|_on|_through)|last_close")
_NUMBER_COLUMNS = re.compile(
    r"level|divisor|shares|price|fx|weight|points|before|after|ours|theirs|(change|difference)(_.*)?"
)


class Rows(list[dict[str, Any]]):
    """A list of dicts, which a notebook shows as a table.

    Numbers are `Decimal` and days are `datetime.date`.
    """

    def __init__(
        self,
        columns: Sequence[str] = (),
        rows: Iterable[Sequence[Any]] = (),
        notes: Iterable[Diagnostic | str] = (),
        ok: bool = True,
    ) -> None:
        super().__init__(dict(zip(columns, row, strict=True)) for row in rows)
        self.columns = tuple(columns)
        self.diagnostics = [note("note", text=n) if isinstance(n, str) else n for n in notes]
        """The warnings and notes that came with the rows, as data."""
        self.findings: list[Diagnostic] = []
        """The diagnostics that the cells of `check`, `status` and `paper` show as text."""
        self.ok = ok
        """It is False if a check failed, or if one of several indices did."""

    @cached_property
    def notes(self) -> list[str]:
        """The diagnostics as the command line prints them to standard error."""
        return [str(each) for each in self.diagnostics]

    def to_pandas(self, *, exact: bool = False) -> "pandas.DataFrame":
        """Return a frame with `datetime64` days and floats, or with `Decimal`s if `exact`."""
        import pandas

        types = {dt.date: "datetime64[s]", dt.datetime: "datetime64[us, UTC]", float: "float64"}
        nullable = {int: "Int64", bool: "boolean"}

        def series(name: str) -> Any:
            kind, cells = self._typed_column(name, exact)
            dtype = types.get(kind) or (nullable.get(kind) if None in cells else None)
            return pandas.Series(cells, dtype=dtype)

        return pandas.DataFrame({name: series(name) for name in self.columns})

    def to_polars(self, *, exact: bool = False) -> "polars.DataFrame":
        """Return a frame with `Date` days and floats, or with unrounded `Decimal`s if `exact`."""
        import polars

        def series(name: str, kind: Any, cells: list[Any]) -> polars.Series:
            if kind is Decimal:
                kind = polars.Decimal(_POLARS_DIGITS, _decimal_places(name, cells))
            elif kind is dt.datetime:
                kind = polars.Datetime("us", "UTC")
            return polars.Series(name, cells, kind)

        columns = [series(name, *self._typed_column(name, exact)) for name in self.columns]
        return polars.DataFrame(columns)

    def _typed_column(self, name: str, exact: bool) -> tuple[type, list[Any]]:
        """Return the type of a column, and its cells in that type. Mixed cells become text."""
        if not isinstance(exact, bool):
            raise TypeError(f"'exact' takes True or False, not {type(exact).__name__}")
        cells = [row.get(name) for row in self]
        kinds = {type(cell) for cell in cells if cell is not None}
        kind: type
        convert: Any
        if name == "recorded_at":  # It is text, for `known_at` to take back.
            kind, convert = dt.datetime, dt.datetime.fromisoformat
        elif not kinds and _DATE_COLUMNS.fullmatch(name):
            return dt.date, cells
        elif kinds in ({int}, {bool}, {dt.date}, {dt.datetime}):
            return kinds.pop(), cells
        elif kinds <= {Decimal, int, float} and (kinds or _NUMBER_COLUMNS.fullmatch(name)):
            kind = convert = Decimal if exact else float
        else:
            kind, convert = str, _text
        return kind, [None if cell is None else convert(cell) for cell in cells]

    def _repr_html_(self) -> str:
        def line(tag: str, cells: Iterable[object]) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(_text(cell))}</{tag}>' for cell in cells)}</tr>"

        shown: list[dict[str, Any]] = self
        footnotes = self.notes if self.ok else ["Not all is well: `ok` is False.", *self.notes]
        if len(self) > 2 * ROWS_AT_EACH_END:
            gap = dict.fromkeys(self.columns, "…")
            shown = [*self[:ROWS_AT_EACH_END], gap, *self[-ROWS_AT_EACH_END:]]
            footnotes = [f"{len(self):,} rows", *footnotes]
        body = "".join(line("td", map(row.get, self.columns)) for row in shown)
        table = f"<table><thead>{line('th', self.columns)}</thead><tbody>{body}</tbody></table>"
        # The classes keep a notebook from reading what lies between two dollar signs as TeX.
        below = "".join(
            f'<p style="white-space: pre-wrap">{escape(text)}</p>' for text in footnotes
        )
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}{below}</div>'


def join_rows(first: Rows, second: Rows) -> Rows:
    first += second
    first.diagnostics += second.diagnostics
    return first


def _text(cell: object) -> str:
    return "" if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)


def _decimal_places(name: str, cells: Sequence[Decimal | None]) -> int:
    """Return the decimal places that a column needs. Polars would round what does not fit."""
    numbers = [cell for cell in cells if cell is not None]
    scale = max([0, *(-int(number.as_tuple().exponent) for number in numbers)])
    if scale + max([0, *(number.adjusted() + 1 for number in numbers)]) > _POLARS_DIGITS:
        raise Refused.of("too-many-digits", name, digits=_POLARS_DIGITS)
    return scale
