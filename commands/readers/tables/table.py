"""Defines the fields of a long table, and reads its cells in the one dialect of the file."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from commands.readers.cells.grid import LINE
from commands.readers.parsing import dates, numbers
from commands.readers.parsing.numbers import is_absent
from commands.readers.read_options import ReadOptions
from commands.readers.tables.coded_column import CodedColumn, coded_rows, coded_texts
from domain.diagnostics import Diagnostic, first_few, note, problem
from domain.errors import Refused
from domain.market.quotes import POSITIVE_NUMBER, UNSIGNED_NUMBER

T = TypeVar("T")
RowProblems = dict[int, Diagnostic]
"""A bad row's first problem is kept under its position."""

FIELD = "field:"
"""This begins the column of a reference field."""
SCALE = "scale:"
"""This begins a column of the fractions by which a field's numbers are to be multiplied."""
FIRST = "hint:first:"
"""This begins a column that names the side with which a field's ratios begin."""
HELPERS = (SCALE, "hint:")
"""These begin the columns that hold no field of a fact."""

DATE_FIELDS = ("date", "ex_date", "until", "selection_date")
NUMBER_FIELDS = (
    *("close", "volume", "adjusted", "dividend", "split", "rate", "value", "level", "divisor"),
    *("amount", "new", "old", "price", "tax", "weight", "shares", "fx"),
)

CheckTopic = Literal["currency", "exchange", "index", "cancellation", "problem"]
Measure = Literal["price", "sum", "count", "fraction", "rate"]
"""A price is money for one share, and a sum is any other money."""

_MEASURES: dict[str, Measure] = {
    **dict.fromkeys(("close", "dividend", "amount", "price"), "price"),
    **dict.fromkeys(("market_cap", "free_float_market_cap", "adtv"), "sum"),
    **dict.fromkeys(("volume", "shares", "shares_outstanding"), "count"),
    **dict.fromkeys(("weight", "tax", "free_float", "total_return"), "fraction"),
    "rate": "rate",
}
_PERCENT_FIELDS = ("weight", "tax", "value")
_PERCENT = re.compile("%|(?i:percent)")
_SAMPLED_ROWS = 10_000
_PROVES_DOT = r"^(0|[0-9]{4,})\.[0-9]+$|^[0-9]+\.([0-9]{1,2}|[0-9]{4,})$"


def ratio_field(fields: Collection[str]) -> str | None:
    """Return the field of ratios. `new` or `old` alone holds ratios that begin with that side."""
    sides = [side for side in ("new", "old") if side in fields]
    return sides[0] if len(sides) == 1 else "ratio" if "ratio" in fields else None


def field_subject(field: str) -> str:
    return re.sub(r"_\d+m$", "", field.removeprefix(FIELD))


def field_measure(kind: str, field: str) -> Measure | None:
    """Return what a field measures, or None where the ledger has no unit for it."""
    subject = field_subject(field)
    is_users_own = kind == "reference" and subject in NUMBER_FIELDS and subject != "close"
    is_for_comparison = kind == "members" and subject == "price"
    return None if is_users_own or is_for_comparison else _MEASURES.get(subject)


class DeferredCheck(NamedTuple):
    """Only an index can judge the values of such a column, and only for the rows that it takes."""

    topic: CheckTopic
    column: str
    origin: str | None
    field: str | None = None
    is_certain: bool = True
    """An uncertain check may be about something else, so it can only raise a question."""
    is_column: bool = True
    is_for_one_market: bool = False
    problem: Diagnostic | None = None
    """Under the topic `problem`, each row with a value has this problem."""


@dataclass
class LongTable:
    kind: str
    cells: pl.DataFrame
    headers: dict[str, str]
    checks: list[DeferredCheck]
    stems: dict[str, str]
    """A stem is a wide table's header without its bracket, as `KEEL` is for `KEEL (GBp)`."""
    dot_is_decimal: bool
    notes: list[Diagnostic]
    format_notes: list[Diagnostic | str]
    used_options: frozenset[str] = frozenset()
    """These options had an effect on the file, or name a header that it has."""


class Dialect(NamedTuple):
    order: dates.DateOrder | None
    mark: str | None


class Table:
    def __init__(
        self, long: LongTable, options: ReadOptions, dialect: Dialect | None = None
    ) -> None:
        self.kind, self.cells, self.headers = long.kind, long.cells, long.headers
        self.long, self.used_options = long, long.used_options
        self.lines: NDArray[np.uint32] = long.cells[LINE].to_numpy()
        self.problems: RowProblems = {}
        self._signs: dict[tuple[str, bool], dict[int, str]] = defaultdict(dict)
        """Signs are kept by field and by whether they were written, as a format may be chance."""
        self._date_format = options.date_format
        self._coded: dict[str, CodedColumn[str]] = {}
        if dialect is None:
            days = (text for f in DATE_FIELDS for text in self.texts(f).values if text)
            mark = options.decimal or self._decimal_mark(long.dot_is_decimal)
            dialect = Dialect(dates.detect_date_order(days), mark)
        self.order, self.mark = self.dialect = dialect

    def checks(self) -> list[tuple[DeferredCheck, CodedColumn[str]]]:
        checks = [(check, self.texts(check.column)) for check in self.long.checks]
        for (field, is_written), by_row in self._signs.items():
            check = DeferredCheck("currency", field, None, field, is_written)
            checks.append((check, coded_rows(by_row, self.cells.height)))
        return checks

    def refuse_bad_rows(self) -> None:
        refuse_lines((self.lines.item(row), each) for row, each in self.problems.items())

    def __contains__(self, field: str) -> bool:
        return field in self.cells.columns

    def texts(self, field: str) -> CodedColumn[str]:
        if field not in self:
            return CodedColumn([None], np.zeros(self.cells.height, np.int32))
        if field not in self._coded:
            self._coded[field] = coded_texts(self.cells[field])
        return self._coded[field]

    def parse(self, field: str, read: Callable[[str], T | None]) -> CodedColumn[T]:
        """Read each distinct text once. A refusal becomes a problem of the rows with that text."""
        texts, header, problems = self.texts(field), self.headers.get(field, field), {}
        values: list[T | None] = []
        for code, text in enumerate(texts.values):
            try:
                values.append(read(text) if text else None)
            except Refused as error:
                values.append(None)
                problems[code] = numbers.name_cell(error.diagnostics[0], text or "", header)
        if problems:
            for row in np.flatnonzero(np.isin(texts.codes, list(problems))).tolist():
                self.problems.setdefault(row, problems[texts.codes.item(row)])
        return CodedColumn(values, texts.codes)

    def dates(self, field: str) -> CodedColumn[dates.DateOrTime]:
        read = self.parse(field, lambda text: dates.read_date(text, self.order, self._date_format))
        if dt.datetime in map(type, read.values):
            self.used_options |= {"timezone"}
        return read

    def cancel_flags(self) -> NDArray[np.bool_]:
        return self.parse("cancel", _parse_flag).map_rows(lambda flag: flag == "true")

    def numbers(self, field: str, is_positive: bool | None = None) -> pl.Series:
        """Return plain decimals. Cells that are plain already never become Python objects."""
        if field not in self:
            return pl.repeat(None, self.cells.height, dtype=pl.String, eager=True)
        column = self.cells[field].cast(pl.String)
        factors = self.parse(SCALE + field, Fraction) if SCALE + field in self else None
        is_percent = field != "close" and _PERCENT.search(self.headers.get(field, ""))
        usual = Fraction(1, 100) if is_percent else None
        bounds = f"^{POSITIVE_NUMBER if is_positive else UNSIGNED_NUMBER}$"
        plain = pl.col(field).str.contains(bounds)
        if self.mark != ".":
            plain &= ~pl.col(field).str.contains(".", literal=True)
        if usual or factors:
            plain &= pl.col(field).is_null() if usual else pl.col(SCALE + field).is_null()
        is_odd = self.cells.lazy().with_columns(pl.col(field).cast(pl.String))
        is_odd = is_odd.select(~plain & pl.col(field).is_not_null())
        odd = is_odd.collect(engine="streaming").to_series().arg_true()
        if odd.is_empty():
            return column
        texts = [
            self._parse_number(field, row, text.strip(), (factors and factors.at(row)) or usual)
            for row, text in zip(odd.to_list(), column.gather(odd).to_list(), strict=True)
        ]
        read = pl.Series(texts, dtype=pl.String)
        if is_positive is not None:
            for at in (~read.str.contains(bounds)).arg_true():
                found = problem("number-out-of-range", field, cell=read[at], positive=is_positive)
                self.problems.setdefault(odd[at], found)
        return column.clone().scatter(odd, read)

    def typed_values(self, field: str) -> list[Any] | None:
        """Return the cells of a field of dates or numbers, or of a reference field; else None."""
        if field in DATE_FIELDS:
            return self.dates(field).to_list()
        if field in NUMBER_FIELDS:
            return self.numbers(field).to_list()
        return self._reference_values(field) if field.startswith(FIELD) else None

    def _reference_values(self, field: str) -> list[str | None]:
        """Return numbers if any cell is one, else flags if all are, else text."""
        texts = [text for text in self.texts(field).values if text and not is_absent(text)]
        if field == FIELD + "group":
            return self.texts(field).to_list()
        is_flag = field in (FIELD + "picked", FIELD + "restricted")
        if field_measure(self.kind, field) or (not is_flag and any(map(numbers.is_number, texts))):
            return self.numbers(field).to_list()
        if is_flag or all(text.lower() in numbers.FLAGS for text in texts):
            return self.parse(field, _parse_flag).to_list()
        return self.texts(field).to_list()

    def _parse_number(self, field: str, row: int, text: str, factor: Fraction | None) -> str | None:
        """Parse one cell. With a scale of its own, as in `25%` or `3.9M`, it takes no other."""
        if is_absent(text):
            return None
        try:
            plain, sign, scale = numbers.read_number(text, self.mark)
            if factor and not scale:
                plain = numbers.multiply(plain, factor)
                scale = "%" if _PERCENT.search(self.headers.get(field, "")) else None
            percent = field in _PERCENT_FIELDS or field.startswith(FIELD)
            scaled = field in ("volume", "shares") or field.startswith(FIELD)
            if scale and not (percent if scale == "%" else scaled):
                raise Refused.of("number-scale-not-allowed", None, cell=text, scale=scale)
        except Refused as error:
            header = self.headers.get(field, field)
            self.problems.setdefault(row, numbers.name_cell(error.diagnostics[0], text, header))
            return None
        if sign and field_measure(self.kind, field) in ("price", "sum"):
            self._signs[field, not text.endswith(numbers.TYPED_SUFFIX)][row] = sign
        return plain

    def _decimal_mark(self, dot_is_decimal: bool) -> str | None:
        """Find the mark in a sample. A number that proves the other one is a bad row anyway."""
        numeric = self.cells.select(
            pl.col(field).cast(pl.String)
            for field in self.cells.columns
            if field in NUMBER_FIELDS or (field.startswith(FIELD) and field != FIELD + "group")
        )
        sample = numeric.gather_every(numeric.height // _SAMPLED_ROWS + 1)
        if mark := _majority_decimal_mark(sample) or _majority_decimal_mark(numeric):
            return mark
        has_comma = any(column.str.contains(r"^\D*\d+,\d+\D*$").any() for column in numeric)
        return "." if dot_is_decimal and not has_comma else None


def reading_summary(long: LongTable, dialect: Dialect, rows: int) -> Diagnostic:
    details = list(long.format_notes)
    if dialect.order:
        details.append(note("format-date-order", day_first=dialect.order == "day"))
    if dialect.mark == ",":
        details.append(note("format-decimal-comma"))
    for field, title in long.headers.items():
        if title.lower() != field.rpartition(":")[2] and field != "adjusted":
            details.append(note("column-read-as", title, field=field))
    return note("file-read", kind=long.kind, rows=rows, details=details)


def _majority_decimal_mark(numeric: pl.DataFrame) -> str | None:
    proofs = {".": 0, ",": 0}
    for column in numeric:
        proves_dot = column.str.contains(_PROVES_DOT)
        proofs["."] += int(proves_dot.sum())
        for text in column.filter(~proves_dot & column.str.contains("[.,]")).unique():
            if mark := numbers.detect_decimal_mark(text.strip()):
                proofs[mark] += 1
    return max(proofs, key=proofs.__getitem__) if any(proofs.values()) else None


def _parse_flag(text: str) -> str | None:
    if not is_absent(text) and text.lower() not in numbers.FLAGS:
        raise Refused.of("flag-invalid", None, cell=text)
    return numbers.FLAGS.get(text.lower())


def row_problem(error: Refused | ValueError) -> Diagnostic:
    """Return one diagnostic for all that an error says of a row."""
    first, *others = getattr(error, "diagnostics", [None])
    return first if first and not others else problem("row-invalid", error=error)


def refuse_lines(problems: Iterable[tuple[int, Diagnostic]]) -> None:
    """Refuse the file if there are any problems, each given with its line."""
    if distinct := sorted(dict.fromkeys(problems), key=lambda each: each[0]):
        raise Refused(*first_few(each.at(line=line) for line, each in distinct))
