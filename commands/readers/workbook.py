"""Reading an xlsx workbook."""

import datetime as dt
import io
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from commands.readers import limits
from commands.readers.numbers import TYPED
from commands.readers.payload import archive_errors, checked_zip
from domain.errors import Refused

_BROKEN_CELL = re.compile(
    rb'<c r="(\w+)"[^>]{0,200}'
    rb'(?: t="e"[^>]*>(?:<f[^>]*>[^<]*</f>)?<v>#(?!N/A)|><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)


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


def workbook_rows(name: str, data: bytes, worksheet: str | None) -> Iterator[tuple[int, list[str]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    _check_workbook(name, data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        worksheets = [
            book.get_sheet_by_name(title)
            for title in ([worksheet] if worksheet else book.sheet_names)
        ]
        filled = [each for each in worksheets if each.height > 1] or worksheets[:1]
        if len(filled) != 1:
            raise Refused(
                f"{name} has the sheets {', '.join(book.sheet_names)}; choose with --sheet"
            )
        rows = filled[0].to_python(skip_empty_area=False)
    except (CalamineError, ValueError, OverflowError) as error:
        raise Refused(f"{name} cannot be read as a workbook: {error}") from None
    return enumerate(([typed_text(value) for value in row] for row in rows), 1)


def _check_workbook(name: str, data: bytes) -> None:
    """A worksheet is loaded as a full rectangle, so one far cell could take all memory."""
    with archive_errors(name):
        archive = checked_zip(name, data)
        worksheets = [archive.read(part) for part in archive.namelist() if "worksheets/" in part]
    for xml in worksheets:
        height = width = 0
        for letters, digits in re.findall(rb"""\br=["']([A-Za-z]{0,9})(\d{1,12})["']""", xml):
            height, width = max(height, int(digits)), max(width, _column_number(letters))
        limits.check_size(name, height, width, limits.MOST_SPREADSHEET_CELLS)
        # The library shows an error, or a formula that was never calculated, as an empty cell.
        if found := _BROKEN_CELL.search(xml):
            raise Refused(
                f"{name}, cell {found[1].decode()}: an error or a formula without a value"
            )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))
