"""Reading one worksheet of an xlsx workbook, as someone who opens it sees it."""

import datetime as dt
import io
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from commands.readers import limits
from commands.readers.cells.workbook_survey import Survey, cell_name, surveys
from commands.readers.words.numbers import TYPED
from domain.errors import Refused

Range = tuple[tuple[int, int], tuple[int, int]]


class Worksheet(NamedTuple):
    title: str
    rows: Iterator[tuple[int, list[str]]]
    understood: list[str]
    broken: dict[int, str]
    """By column, why a cell of it has no value. Whoever uses that column must refuse it."""


def typed_text(value: Any) -> str:
    """A cell that came with a type, as text that reads back to the same value."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | Decimal):
        text = str(value).lower().removesuffix(".0")
        return text + TYPED if "." in text and "e" not in text else text
    return value.isoformat() if isinstance(value, dt.date) else str(value).strip()


def read_worksheet(data: bytes, title: str | None) -> Worksheet:
    from python_calamine import CalamineError, CalamineWorkbook

    survey, understood = _chosen(surveys(data, title))
    # It is loaded as a full rectangle, so one far cell could take all memory.
    limits.check_size(survey.height, survey.width, limits.MOST_SPREADSHEET_CELLS)
    try:
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name(survey.title)
        cells: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        merged = sheet.merged_cell_ranges or []
    except (CalamineError, ValueError, OverflowError) as error:
        raise Refused(f"it cannot be read as a workbook: {error}") from None
    broken = {
        column: f"cell {cell_name(row, column)} of {survey.title} {problem}"
        for column, (row, problem) in survey.broken.items()
    }
    broken = _spread_sideways(cells, merged, survey.title) | broken
    for row, column, unit in survey.units:
        if _is_number(cells, row, column):
            cells[row][column] = _shown(cells[row][column], unit)
    understood += [f"{survey.hidden_rows} hidden rows among them"] if survey.hidden_rows else []
    _fill_down(cells, merged)
    rows = enumerate(([typed_text(value) for value in row] for row in cells), 1)
    return Worksheet(survey.title, rows, understood, broken)


def _chosen(worksheets: Sequence[Survey]) -> tuple[Survey, list[str]]:
    """The only one with a table, or the only such one that is not hidden."""
    filled = [each for each in worksheets if each.filled_rows > 1] or worksheets[:1]
    shown = [each for each in filled if not each.is_hidden] or filled
    if len(shown) != 1:
        titles = ", ".join(each.title for each in worksheets)
        raise Refused(f"the workbook has the sheets {titles}; choose with --sheet")
    hidden = ", ".join(each.title for each in filled if each is not shown[0])
    return shown[0], [f"the sheet {shown[0].title} and not the hidden {hidden}"] if hidden else []


def _is_number(cells: list[list[Any]], row: int, column: int) -> bool:
    is_inside = 0 <= row < len(cells) and 0 <= column < len(cells[row])
    return is_inside and type(cells[row][column]) in (int, float)


def _shown(number: float, unit: str) -> str:
    """With its unit, so that a header such as `Tax (%)` does not divide it again."""
    if unit != "%":
        return f"{unit}{Decimal(repr(number)).normalize():f}{TYPED}"
    text = f"{Decimal(repr(number)).scaleb(2).normalize():f}"
    return f"{text}{TYPED if '.' in text else ''}%"


def _spread_sideways(cells: list[list[Any]], merged: Sequence[Range], title: str) -> dict[int, str]:
    """A number that lies across columns of a table could be meant for one of them, or for all."""
    wide = [
        (start, end) for start, end in merged if end[1] > start[1] and _is_number(cells, *start)
    ]
    used = {c for row in cells for c, value in enumerate(row) if value != ""} if wide else set()
    return {
        column: f"the number in {cell_name(row, left)}:{cell_name(*end)} of {title} is merged "
        "across columns; give each column a cell of its own"
        for (row, left), end in wide
        if sum(value != "" for value in cells[row]) > 1
        and (covered := [c for c in used if left < c <= end[1]])
        for column in (left, *covered)
    }


def _fill_down(cells: list[list[Any]], merged: Sequence[Range]) -> None:
    """A cell that is merged over several rows holds for each that has anything else."""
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
