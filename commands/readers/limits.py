"""Bounds well above real use, past which a file is refused before it can do harm."""

from domain.errors import Refused

MOST_FILE_BYTES = 2**30
MOST_METHODOLOGY_BYTES = 2**20
MOST_UNPACKED_RATIO = 200
"""Above `SMALL_BYTES`. Market data packs by a factor of 3 to 20."""
SMALL_BYTES = 2**24
LONGEST_LINE_BYTES = 2**20
MOST_COLUMNS = 20_000
MOST_CELLS = 200_000_000
MOST_SPREADSHEET_CELLS = 10_000_000
LONGEST_NUMBER = 80
DEEPEST_NESTING = 16


def check_size(*size: int | str) -> None:
    height, width, most_cells = map(int, size[-3:])
    if width > MOST_COLUMNS or height * width > most_cells:
        raise Refused(
            f"the table is past the limit of {MOST_COLUMNS:,} columns or {most_cells:,} cells"
        )
