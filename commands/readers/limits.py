"""These limits lie well above real use. Past them a file is refused before it can do harm."""

from decimal import Decimal

from domain.errors import Refused

MOST_FILE_BYTES = 2**30
MOST_METHODOLOGY_BYTES = 2**20
MOST_UNPACKED_RATIO = 200
"""The ratio applies above `SMALL_BYTES`. Market data packs by a factor of 3 to 20."""
SMALL_BYTES = 2**24
LONGEST_LINE_BYTES = 2**20
LONGEST_EVENT_BYTES = 2**30
"""This limit is for a line of an export. Neither database stores a larger event."""
SMALL_PARQUET_BYTES = 2**28
"""Parquet packs columns that repeat by any factor, so the ratio applies only above this size."""
MOST_PARQUET_BYTES = 2**31
MOST_COLUMNS = 20_000
MOST_CELLS = 200_000_000
MOST_SPREADSHEET_CELLS = 10_000_000
MOST_BYTES_AT_ONCE = 2**27
"""A larger file of closes is read in batches, since whole it takes three times its size."""
BATCH_BYTES = 2**23
LONGEST_NUMBER = 80
DEEPEST_NESTING = 16
MOST_VARIANTS = 200
MOST_AMENDMENTS = 1000


def most_unpacked_bytes(packed_bytes: int) -> int:
    return max(SMALL_BYTES, packed_bytes * MOST_UNPACKED_RATIO)


def check_size(height: int, width: int, most_cells: int) -> None:
    if width > MOST_COLUMNS or height * width > most_cells:
        raise Refused.of(
            "table-too-large", columns=Decimal(MOST_COLUMNS), cells=Decimal(most_cells)
        )
