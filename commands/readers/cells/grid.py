"""Reads a file of any format as a header and rows of text cells."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import chain, islice

import polars as pl

from commands.readers import limits
from commands.readers.cells import parquet_limits
from commands.readers.cells.workbook import read_worksheet, typed_text
from commands.readers.file_bytes import check_line_length, decode_text, is_workbook
from commands.readers.parsing import headers
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.numbers import TYPED_SUFFIX, is_absent
from commands.readers.read_options import ReadOptions
from domain.diagnostics import Diagnostic, note, problem
from domain.errors import Refused

LINE = "line"
SEPARATORS = {
    ",": None,
    ";": note("format-semicolons"),
    "\t": note("format-tabs"),
    "|": note("format-bars"),
}
MOST_TITLE_ROWS = 50

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_FAST_FROM_BYTES = 2**18
SAMPLED_ROWS = 200
_HOLDS_ROWS = re.compile(r"\n[^\n]*[,;\t|]\S")
_TWO_HEADER_ROWS = [["Price"], ["Ticker"]]


@dataclass
class Grid:
    header: list[str]
    cells: pl.DataFrame
    """It has a text column for each header, named by its position, and the column `line`."""
    titles: list[list[str]] = field(default_factory=list)
    overlong: list[int] = field(default_factory=list)
    dot_is_decimal: bool = False
    """The format leaves no room for a dot between thousands."""
    format_notes: list[Diagnostic | str] = field(default_factory=list)
    header_line: int = 0
    cell_errors: dict[int, Diagnostic] = field(default_factory=dict)
    """These are a worksheet's bad cells by column, which matter only if the column is used."""
    used_options: tuple[str, ...] = ()

    def check_cells(self, columns: Iterable[int]) -> None:
        if error := next(filter(None, map(self.cell_errors.get, columns)), None):
            raise Refused(error)

    @property
    def words(self) -> list[str]:
        return list(map(headers.fold_header, self.header))

    def title(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def distinct(self, column: int) -> pl.Series:
        return self.cells[str(column)].drop_nulls().unique().cast(pl.String)

    def sample(self, column: int) -> list[str]:
        """Return enough of a column's distinct values to tell numbers, dates and words apart."""
        filled = self.cells[str(column)].head(SAMPLED_ROWS)
        if filled.null_count() == len(filled):
            filled = self.cells[str(column)].drop_nulls().head(SAMPLED_ROWS)
        return list(dict.fromkeys(t.strip() for t in filled.to_list() if t and not is_absent(t)))


def read_grid(data: bytes, options: ReadOptions) -> Grid:
    has_types = is_workbook(data) or data.startswith(b"PAR1")
    if has_types and (options.date_format or "").startswith("%Y-%d"):
        raise Refused.of("date-format-swaps", format=options.date_format)
    if is_workbook(data):
        return _read_workbook(data, options)
    if data.startswith(_OLD_WORKBOOK):
        raise Refused.of("workbook-unsupported")
    if data.startswith(b"PAR1"):
        return _read_parquet(data, options.decimal)
    text, encoding = decode_text(data, options.encoding)
    check_line_length(text)
    if re.match(rb"\s*\[\s*\{", text[:200]):
        raise Refused.of("json-list")
    is_json = text[:200].lstrip().startswith(b"{")
    grid = _read_json_lines(text) if is_json else _read_delimited(text, options)
    grid.format_notes += [encoding] if encoding else []
    return replace(grid, used_options=("encoding",) if is_json else ("encoding", "separator"))


def _find_header(rows: Sequence[list[str]], given: Mapping[str, str]) -> tuple[float, int]:
    """Return the best header score among the rows, and the first row that has it."""
    best = (0.0, 0)
    for number, row in enumerate(rows):
        if any(map(looks_like_date, row)):
            continue
        score: float = headers.header_score(row, given)
        follows = next((later for later in rows[number + 1 :] if any(later)), [""])
        # A wide table has one word that we know at most, over a column of dates.
        if len(row) > 1 and any(row[1:]) and any(map(looks_like_date, follows[:2])):
            score += 0.5
        if [r[:1] for r in rows[number : number + 2]] in (_TWO_HEADER_ROWS, _TWO_HEADER_ROWS[::-1]):
            return MOST_TITLE_ROWS, number
        best = (score, number) if score > best[0] else best
    return best


def _read_workbook(data: bytes, options: ReadOptions) -> Grid:
    scan, rows = read_worksheet(data, options.sheet)
    top = list(islice(rows, MOST_TITLE_ROWS))
    score, at = _find_header([row for _, row in top], options.columns)
    if not score:
        raise Refused.of("header-missing")
    grid = _collect_rows(top[at][1], chain(top[at + 1 :], rows))
    grid.titles = [*(row for _, row in top[:at] if any(row)), [scan.title]]
    grid.format_notes, grid.cell_errors = list(scan.notes), scan.cell_errors
    return replace(grid, used_options=("sheet",))


def _collect_rows(header: list[str], rows: Iterable[tuple[int, list[str]]]) -> Grid:
    width, lines, kept, overlong = len(header), [], [], []
    for line, row in rows:
        if any(row):
            if any(row[width:]):
                overlong.append(line)
            lines.append(line)
            kept.append(row[:width] + [""] * (width - len(row)))
            limits.check_size(len(kept), width, limits.MOST_CELLS // 4)
    columns = list(zip(*kept, strict=True)) or [()] * width
    cells = [pl.Series(str(i), column, pl.String) for i, column in enumerate(columns)]
    return Grid(header, pl.DataFrame([*cells, pl.Series(LINE, lines, pl.UInt32)]), [], overlong)


def _read_delimited(text: bytes, options: ReadOptions) -> Grid:
    if not text or text.isspace():
        raise Refused.of("file-empty")
    lines = [line.decode() for line in islice(io.BytesIO(text), MOST_TITLE_ROWS)]
    given = options.separator and options.separator.replace("\\t", "\t").replace("tab", "\t")
    if given and len(given) != 1:
        raise Refused.of("option-separator-invalid")
    tops = {s: [_split_line(line, s) for line in lines] for s in ([given] if given else SEPARATORS)}
    found = {separator: _find_header(top, options.columns) for separator, top in tops.items()}
    separator = max(found, key=lambda separator: found[separator][0])
    (score, at), top = found[separator], tops[separator]
    if not score:
        raise Refused.of("header-missing")
    height = text.count(b"\n") + (not text.endswith(b"\n"))
    limits.check_size(height, len(top[at]), limits.MOST_CELLS)
    is_large = len(text) > _FAST_FROM_BYTES
    grid = _read_csv_fast(text, separator, top[at], at + 1) if is_large else None
    if grid is None or at + 1 + grid.cells.height != height:  # Lines and rows do not match.
        grid = _collect_rows(top[at], _csv_rows(text, separator, at + 1))
    grid.titles = [row for row in top[:at] if any(row)]
    grid.header_line, grid.dot_is_decimal = at + 1, separator == ","
    if described := SEPARATORS.get(separator, separator):
        grid.format_notes.append(described)
    return grid


def _split_line(line: str, separator: str) -> list[str]:
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "), [])
    except (csv.Error, ValueError):
        return []
    return [cell.strip() for cell in row]


def _csv_rows(text: bytes, separator: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    lines = (line.decode() for line in islice(io.BytesIO(text), skipped, None))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = skipped + 1
    try:
        for row in reader:
            # An open quote swallows the rows below it.
            if reader.line_num + skipped > line and any(map(_HOLDS_ROWS.search, row)):
                raise Refused(problem("csv-quote-open").at(line=line))
            yield line, [cell.strip() for cell in row]
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise Refused(problem("row-invalid", error=error).at(line=line)) from None


def _read_csv_fast(text: bytes, separator: str, header: list[str], skipped: int) -> Grid | None:
    if b'"' in text and f'{separator} "'.encode() in text:
        return None
    keys = {headers.find_column(field, header, {}) for field in ("date", "instrument", "currency")}
    schema = {str(i): pl.Categorical if i in keys else pl.String for i in range(len(header))}
    try:
        cells = pl.read_csv(
            text, has_header=False, separator=separator, skip_lines=skipped, schema=schema
        )
    except (pl.exceptions.PolarsError, ValueError):
        return None
    return Grid(header, cells.with_row_index(LINE, skipped + 1))


def _read_json_lines(text: bytes) -> Grid:
    records = []
    for number, line in enumerate(io.BytesIO(text), 1):
        try:
            record = json.loads(line, parse_float=Decimal, parse_int=str) if line.strip() else {}
            if any(isinstance(value, dict | list) for value in record.values()):
                raise Refused(problem("json-nested").at(line=number))
            "".join([*record, *map(str, record.values())]).encode()
        except (ValueError, AttributeError, ArithmeticError, RecursionError) as error:
            raise Refused(problem("json-invalid", error=error).at(line=number)) from None
        records.append((number, record))
    header = list({key: None for _, record in records for key in record})
    rows = ((line, [typed_text(record.get(key)) for key in header]) for line, record in records)
    return replace(_collect_rows([key.strip() for key in header], rows), dot_is_decimal=True)


def _read_parquet(data: bytes, mark: str | None) -> Grid:
    try:
        scan = parquet_limits.scan_within_limits(data)
        schema = scan.collect_schema()
        commas = pl.any_horizontal(False, pl.col(pl.String).str.contains(r"\d,\d").any())
        has_commas = mark == "," or scan.select(commas).collect().item()
        columns = [
            _parquet_text(pl.nth(i), kind, has_commas).alias(str(i))
            for i, kind in enumerate(schema.dtypes())
        ]
        cells = scan.select(columns).collect().with_row_index(LINE, 1)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError) as error:
        raise Refused.of("parquet-invalid", error=str(error)[:200]) from None
    return Grid([column.strip() for column in schema], cells, dot_is_decimal=True)


def _parquet_text(column: pl.Expr, kind: pl.DataType, has_commas: bool) -> pl.Expr:
    text = column.cast(pl.String)
    text = text.str.strip_suffix(".0") if kind.is_float() else text
    # A decimal comma is that of the file's text, and not of its numbers.
    if kind.is_numeric() and has_commas:
        return text.str.replace(r"(\.\d+)$", f"${{1}}{TYPED_SUFFIX}")
    return text


def cast_text(column: str | int) -> pl.Expr:
    return pl.col(str(column)).cast(pl.String)


def trim(column: str | int) -> pl.Expr:
    return cast_text(column).str.strip_chars()


def is_nonzero(column: str | int) -> pl.Expr:
    return cast_text(column).str.contains("[1-9]")
