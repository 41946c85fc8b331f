"""A long table's cells as values, under the one dialect that the whole file shows."""

import re
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from commands.readers import dates, numbers
from commands.readers.cells.grid import LINE
from commands.readers.options import ReadOptions
from commands.readers.tables.layout import FIELD, LongTable
from domain.market.quotes import UNSIGNED_NUMBER

T = TypeVar("T")

DATE_FIELDS = ("date", "ex_date", "until", "selection_date")
NUMBER_FIELDS = (
    *("close", "volume", "adjusted", "dividend", "split", "rate", "value", "level"),
    *("amount", "new", "old", "price", "tax", "weight", "shares"),
)
_PERCENT_FIELDS = ("weight", "tax", "value")
_SAMPLED_ROWS = 10_000
_PROVES_DOT = r"^(0|[0-9]{4,})\.[0-9]+$|^[0-9]+\.([0-9]{1,2}|[0-9]{4,})$"
_FLAGS = dict.fromkeys(["true", "yes", "y", "1", "x", "wahr", "ja"], "true") | dict.fromkeys(
    ["false", "no", "n", "0", "falsch", "nein"], "false"
)


class Bounds(NamedTuple):
    pattern: str
    in_words: str

    def __str__(self) -> str:
        return self.in_words


class Coded(NamedTuple, Generic[T]):
    """A column with few distinct values: each once, and for each row its position among them."""

    values: list[T | None]
    codes: NDArray[np.int32]

    def to_list(self) -> list[T | None]:
        return [self.values[code] for code in self.codes.tolist()]

    def by_row(self, of_value: Callable[[T | None], int], dtype: type = bool) -> NDArray[Any]:
        each: NDArray[Any] = np.array([of_value(value) for value in self.values], dtype)
        if np.all(each == each[0]):  # Much quicker than looking it up for each row.
            return np.full(len(self.codes), each[0])
        return each[self.codes]

    def empty_rows(self) -> list[int]:
        empty = [code for code, value in enumerate(self.values) if value is None]
        return np.flatnonzero(np.isin(self.codes, empty, kind="sort")).tolist()


class Table:
    def __init__(self, long: LongTable, dot_is_decimal: bool, options: ReadOptions) -> None:
        self.kind, self.cells, self.headers = long.kind, long.cells, long.headers
        self.lines: NDArray[np.uint32] = long.cells[LINE].to_numpy()
        self.problems: dict[int, str] = {}
        """The first fault of each bad row, by its position."""
        self.currency_signs: dict[int, str] = {}
        self._date_format = options.date_format
        self._coded: dict[str, Coded[str]] = {}
        self.order = dates.order_of(
            text for field in DATE_FIELDS for text in self.texts(field).values if text
        )
        self.mark = options.decimal or self._decimal_mark(dot_is_decimal)

    def __contains__(self, field: str) -> bool:
        return field in self.cells.columns

    def texts(self, field: str) -> Coded[str]:
        if field not in self:
            return Coded([None], np.zeros(self.cells.height, np.int32))
        if field not in self._coded:
            column = self.cells[field].cast(pl.Categorical)
            distinct = column.drop_nulls().unique()
            ids = distinct.to_physical().to_numpy()
            absent = int(ids.max(initial=0)) + 1
            code_of = np.zeros(absent + 1, np.int32)
            code_of[ids] = np.arange(1, len(ids) + 1)
            values = [None, *(text.strip() or None for text in distinct.to_list())]
            physical = column.to_physical().fill_null(absent).to_numpy()
            self._coded[field] = Coded(values, code_of[physical])
        return self._coded[field]

    def parsed(self, field: str, read: Callable[[str], T | None]) -> Coded[T]:
        texts, faults = self.texts(field), {}
        values: list[T | None] = []
        for code, text in enumerate(texts.values):
            try:
                values.append(read(text) if text else None)
            except ValueError as error:
                values.append(None)
                faults[code] = self._fault(field, text or "", error)
        for row in np.flatnonzero(np.isin(texts.codes, list(faults))).tolist() if faults else ():
            self.problems.setdefault(row, faults[int(texts.codes[row])])
        return Coded(values, texts.codes)

    def dates(self, field: str) -> Coded[dates.When]:
        return self.parsed(field, lambda text: dates.read_date(text, self.order, self._date_format))

    def flags(self, field: str) -> Coded[str]:
        return self.parsed(field, _flag)

    def ratios(self, field: str) -> Coded[tuple[str, str]]:
        return self.parsed(
            field, lambda text: None if _absent(text) else numbers.read_ratio(text, self.mark)
        )

    def numbers(self, field: str, bounds: Bounds | None = None) -> pl.Series:
        """Plain decimals. Cells that are plain already, nearly all, never become Python objects."""
        if field not in self:
            return pl.repeat(None, self.cells.height, dtype=pl.String, eager=True)
        column = self.cells[field].cast(pl.String)
        in_percent = field != "close" and bool(
            re.search("%|(?i:percent)", self.headers.get(field, ""))
        )
        plain = pl.first().str.contains(f"^{bounds.pattern if bounds else UNSIGNED_NUMBER}$")
        if self.mark != ".":
            plain &= ~pl.first().str.contains(".", literal=True)
        is_odd = column.to_frame().lazy().select(pl.first().is_not_null() if in_percent else ~plain)
        odd = is_odd.collect(engine="streaming").to_series().arg_true()
        if odd.is_empty():
            return column
        cells = zip(odd.to_list(), column.gather(odd).to_list(), strict=True)
        texts = [self._number(field, row, text.strip(), in_percent) for row, text in cells]
        read = pl.Series(texts, dtype=pl.String)
        for at in (~read.str.contains(f"^{bounds.pattern}$")).arg_true() if bounds else ():
            self.problems.setdefault(odd[at], f"{field} '{read[at]}' must be {bounds}")
        return column.clone().scatter(odd, read)

    def reference_values(self, field: str) -> list[str | None]:
        """Numbers if any cell is one, else flags if all are, else text."""
        texts = [text for text in self.texts(field).values if text and not _absent(text)]
        if field == FIELD + "group":
            return self.texts(field).to_list()
        is_flag = field in (FIELD + "picked", FIELD + "restricted")
        if not is_flag and any(map(numbers.is_number, texts)):
            return self.numbers(field).to_list()
        if is_flag or all(text.lower() in _FLAGS for text in texts):
            return self.flags(field).to_list()
        return self.texts(field).to_list()

    def _number(self, field: str, row: int, text: str, in_percent: bool) -> str | None:
        if _absent(text):
            return None
        try:
            number = numbers.read_number(text, self.mark)
            if in_percent and not number.scale:
                number = numbers.read_number(f"{number.text}%", ".")
            percent = field in _PERCENT_FIELDS or field.startswith(FIELD)
            scaled = field in ("volume", "shares") or field.startswith(FIELD)
            if number.scale and not (percent if number.scale == "%" else scaled):
                raise ValueError(f"cannot be given with '{number.scale}'")
        except ValueError as error:
            self.problems.setdefault(row, self._fault(field, text, error))
            return None
        if number.currency and field in ("close", "amount", "price", "dividend"):
            self.currency_signs[row] = number.currency
        return number.text

    def _fault(self, field: str, text: str, error: ValueError) -> str:
        return f"{self.headers.get(field, field)} '{text[:60]}' {error}"

    def _decimal_mark(self, dot_is_decimal: bool) -> str | None:
        """A sample will do: a number that proves the other mark is a bad row in any case."""
        numeric = self.cells.select(
            pl.col(field).cast(pl.String)
            for field in self.cells.columns
            if field in NUMBER_FIELDS or (field.startswith(FIELD) and field != FIELD + "group")
        )
        sample = numeric.gather_every(numeric.height // _SAMPLED_ROWS + 1)
        if mark := _mark_proved_by(sample) or _mark_proved_by(numeric):
            return mark
        has_comma = any(column.str.contains(r"^\D*\d+,\d+\D*$").any() for column in numeric)
        return "." if dot_is_decimal and not has_comma else None


def _mark_proved_by(numeric: pl.DataFrame) -> str | None:
    """The mark that most numbers prove."""
    proofs = {".": 0, ",": 0}
    for column in numeric:
        proves_dot = column.str.contains(_PROVES_DOT)
        proofs["."] += int(proves_dot.sum())
        for text in column.filter(~proves_dot & column.str.contains("[.,]")).unique():
            if mark := numbers.mark_shown_by(text.strip()):
                proofs[mark] += 1
    return max(proofs, key=proofs.__getitem__) if any(proofs.values()) else None


def _absent(text: str) -> bool:
    return text.lower() in numbers.ABSENT


def _flag(text: str) -> str | None:
    if not _absent(text) and text.lower() not in _FLAGS:
        raise ValueError("is neither true nor false")
    return _FLAGS.get(text.lower())
