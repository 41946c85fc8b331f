"""Reads one worksheet of an xlsx workbook, as someone who opens it sees it.

Calamine reads the values, but shows an error as an empty cell and knows no formats. Openpyxl knows
both, but takes two slower passes, and rejects a workbook for a flaw in its colours. So an XML
parser streams over the worksheet once, before anything is loaded.
"""

import datetime as dt
import io
import posixpath
import re
import zipfile
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from functools import lru_cache, partial
from itertools import repeat
from typing import Any
from xml.parsers import expat

from commands.readers import limits
from commands.readers.file_bytes import archive_errors, open_zip
from commands.readers.parsing.numbers import TYPED_SUFFIX, mark_typed
from domain.diagnostics import Diagnostic, note, problem
from domain.errors import Refused

Attributes = dict[str, str]
Cells = list[list[Any]]
CellRange = tuple[tuple[int, int], tuple[int, int]]

_BUILT_IN_PERCENT_FORMATS = ("9", "10")
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\[[^]]*\]|[\\_*].')
_CURRENCY_IN_FORMAT = re.compile(r"[€£]|(?<=\[\$)[A-Z]{3}(?=[]-])")
"""A bare `$` is the default of too many workbooks to mean anything."""
_ABSENT = "#N/A"


class SheetScan:
    """A scan finds one worksheet's extent, bad cells and units. Rows and columns count from 0."""

    def __init__(self, title: str, is_hidden: bool, units: dict[str, str]) -> None:
        self.title, self.is_hidden = title, is_hidden
        self.height = self.width = self.filled_rows = 0
        self.cell_errors: dict[int, Diagnostic] = {}
        """It holds the first cell without a value in each column."""
        self.hidden_rows = 0
        self.notes: list[Diagnostic] = []
        self._cells_by_unit: dict[str, array[int]] = defaultdict(partial(array, "q"))
        self._units = units
        self._row = self._column = self._last_filled = -1
        self._cell: Attributes = {}
        self._value: str | None = None
        self._is_formula = self._is_in_value = self._is_row_hidden = False

    @property
    def units(self) -> Iterator[tuple[int, int, str]]:
        for unit, cells in self._cells_by_unit.items():
            yield from zip(cells[::2], cells[1::2], repeat(unit), strict=False)

    def start(self, tag: str, attributes: Attributes) -> None:
        tag = _local_name(tag)
        if tag == "c":
            self._cell, self._value, self._is_formula = attributes, None, False
            self._column += 1
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                self._row, self._column = int(place[len(letters) :]) - 1, _column_number(letters)
        elif tag in ("v", "is"):
            self._value, self._is_in_value = "", True
        elif tag == "f":
            self._is_formula = True
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
            self._is_row_hidden = attributes.get("hidden") in ("1", "true")

    def text(self, text: str) -> None:
        if self._is_in_value and not self._value:
            self._value = text

    def end(self, tag: str) -> None:
        tag = _local_name(tag)
        if tag in ("v", "is"):
            self._is_in_value = False
        elif tag == "c" and (self._value is not None or self._is_formula):
            self._record_cell(self._row, self._column, self._cell.get("t"), self._value)

    def _record_cell(self, row: int, column: int, kind: str | None, value: str | None) -> None:
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
        if row != self._last_filled:
            self.filled_rows, self._last_filled = self.filled_rows + 1, row
            self.hidden_rows += self._is_row_hidden
        if kind == "e" and value != _ABSENT:
            name, shown = _cell_name(row, column), (value or "")[:20]
            error = problem("workbook-cell-error", name, sheet=self.title, error=shown)
            self.cell_errors.setdefault(column, error)
        elif self._is_formula and (value is None or (not value and kind != "str")):
            error = problem("workbook-formula-empty", _cell_name(row, column), sheet=self.title)
            self.cell_errors.setdefault(column, error)
        elif unit := self._units.get(self._cell.get("s", "0")):
            self._cells_by_unit[unit].extend((row, column))


def _scan_worksheets(data: bytes, title: str | None) -> list[SheetScan]:
    with archive_errors():
        archive = open_zip(data)
        try:
            parts, styles, found = _worksheet_parts(archive), _style_units(archive), []
            if not parts or (title and title not in parts):
                raise Refused.of("workbook-sheet-needed", sheets=list(parts))
            for name in [title] if title else parts:
                part, is_hidden = parts[name]
                found.append(scan := SheetScan(name, is_hidden, styles))
                _parse_xml(archive, part, scan.start, scan.end, scan.text)
        except (expat.ExpatError, LookupError, OverflowError) as error:
            raise Refused.of("workbook-unreadable", error=error) from None
    return found


def _cell_name(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def _worksheet_parts(archive: zipfile.ZipFile) -> dict[str, tuple[str, bool]]:
    """Return each worksheet's file in the archive, and whether it is hidden, by title."""
    targets: dict[str, str] = {}
    parts: dict[str, tuple[str, bool]] = {}

    def link(tag: str, attributes: Attributes) -> None:
        if _local_name(tag) == "Relationship":
            target = attributes["Target"]
            path = target if target.startswith("xl/") else posixpath.join("xl", target)
            targets[attributes["Id"]] = path.lstrip("/")

    def sheet(tag: str, attributes: Attributes) -> None:
        if _local_name(tag) == "sheet":
            plain = {_local_name(name): value for name, value in attributes.items()}
            if target := targets.get(plain["id"]):
                is_hidden = plain.get("state", "visible") != "visible"
                parts.setdefault(plain["name"], (target, is_hidden))

    _parse_xml(archive, "xl/_rels/workbook.xml.rels", link)
    _parse_xml(archive, "xl/workbook.xml", sheet)
    return parts


def _style_units(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return the `%` or the currency that each cell style shows, by its number."""
    units = dict.fromkeys(_BUILT_IN_PERCENT_FORMATS, "%")
    styles: list[str] = []
    section = ""

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal section
        tag = _local_name(tag)
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            code = attributes.get("formatCode", "")[:255]
            currency = "".join(_CURRENCY_IN_FORMAT.findall(code)[:1])
            is_percent = "%" in _LITERAL_IN_FORMAT.sub("", code)
            units[attributes.get("numFmtId", "")] = "%" if is_percent else currency
        elif (section, tag) == ("cellXfs", "xf"):
            styles.append(attributes.get("numFmtId", ""))

    if "xl/styles.xml" in map(str.lower, archive.namelist()):
        _parse_xml(archive, "xl/styles.xml", start)
    return {str(number): units.get(style, "") for number, style in enumerate(styles)}


def _parse_xml(
    archive: zipfile.ZipFile,
    part: str,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    names = [name for name in archive.namelist() if name.replace("\\", "/").lower() == part.lower()]
    if len(names) != 1:
        raise Refused.of("workbook-part-count", part, count=len(names))
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    with archive.open(names[0]) as file:
        parser.ParseFile(file)


@lru_cache(maxsize=256)
def _local_name(name: str) -> str:
    return name.rpartition(":")[2]


@lru_cache(maxsize=2**15)
def _column_number(letters: str) -> int:
    if not (letters.isascii() and letters.isalpha() and len(letters) < 10):
        raise Refused.of("workbook-column-invalid", letters[:10])
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(letters.upper()[::-1])) - 1


def typed_text(value: Any) -> str:
    """Return a cell that came with a type as text that reads back to the same value."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | Decimal):
        return mark_typed(str(value).lower().removesuffix(".0"))
    return value.isoformat() if isinstance(value, dt.date) else str(value).strip()


def read_worksheet(
    data: bytes, title: str | None
) -> tuple[SheetScan, Iterator[tuple[int, list[str]]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    scan = _choose_worksheet(_scan_worksheets(data, title))
    # It is loaded as a full rectangle, so one far cell could take all memory.
    limits.check_size(scan.height, scan.width, limits.MOST_SPREADSHEET_CELLS)
    try:
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name(scan.title)
        cells: Cells = sheet.to_python(skip_empty_area=False)
        merged = sheet.merged_cell_ranges or []
    except (CalamineError, ValueError, OverflowError) as error:
        raise Refused.of("workbook-unreadable", error=error) from None
    _find_merged_numbers(cells, merged, scan)
    for row, column, unit in scan.units:
        if _is_number(cells, row, column):
            cells[row][column] = _text_with_unit(cells[row][column], unit)
    if scan.hidden_rows:
        scan.notes.append(note("workbook-hidden-rows", count=scan.hidden_rows))
    _fill_merged_rows(cells, merged)
    return scan, enumerate(([typed_text(value) for value in row] for row in cells), 1)


def _choose_worksheet(worksheets: Sequence[SheetScan]) -> SheetScan:
    """Return the only worksheet with a table, or the only such one that is not hidden."""
    filled = [each for each in worksheets if each.filled_rows > 1] or worksheets[:1]
    shown = [each for each in filled if not each.is_hidden] or filled
    if len(shown) != 1:
        raise Refused.of("workbook-sheet-needed", sheets=[each.title for each in worksheets])
    if hidden := [each.title for each in filled if each is not shown[0]]:
        shown[0].notes.append(note("workbook-hidden-sheets", shown[0].title, hidden=hidden))
    return shown[0]


def _is_number(cells: Cells, row: int, column: int) -> bool:
    is_inside = 0 <= row < len(cells) and 0 <= column < len(cells[row])
    return is_inside and type(cells[row][column]) in (int, float)


def _text_with_unit(number: float, unit: str) -> str:
    """Write the unit into the cell, so that a header such as `Tax (%)` does not divide it again."""
    if unit != "%":
        return f"{unit}{Decimal(repr(number)).normalize():f}{TYPED_SUFFIX}"
    return mark_typed(f"{Decimal(repr(number)).scaleb(2).normalize():f}") + "%"


def _find_merged_numbers(cells: Cells, merged: Sequence[CellRange], scan: SheetScan) -> None:
    """Record each number that lies across columns, as it could be meant for one or for all."""
    wide = [(at, end) for at, end in merged if end[1] > at[1] and _is_number(cells, *at)]
    used = {c for row in cells for c, value in enumerate(row) if value != ""} if wide else set()
    errors: dict[int, Diagnostic] = {}
    for (row, left), end in wide:
        covered = [column for column in used if left < column <= end[1]]
        if covered and sum(value != "" for value in cells[row]) > 1:
            name = f"{_cell_name(row, left)}:{_cell_name(*end)}"
            error = problem("workbook-merged-number", name, sheet=scan.title)
            errors |= dict.fromkeys([left, *covered], error)
    scan.cell_errors = errors | scan.cell_errors


def _fill_merged_rows(cells: Cells, merged: Sequence[CellRange]) -> None:
    """Copy a cell that is merged over several rows into each that has anything else."""
    spans = [
        (top, column, range(top + 1, min(bottom + 1, len(cells))))
        for (top, column), (bottom, _) in merged
        if top < len(cells) and column < len(cells[top])
    ]
    limits.check_size(sum(len(rows) for *_, rows in spans), 1, limits.MOST_SPREADSHEET_CELLS)
    is_filled = [any(value != "" for value in row) for row in cells] if spans else []
    for top, column, rows in spans:
        for row in rows:
            if is_filled[row]:
                cells[row][column] = cells[top][column]
