"""Holds a Parquet file against the limits: by its page headers, and then by the texts in it.

polars shows no sizes, and pyarrow only those of the footer, which a hostile file can misstate. The
headers are structs in Thrift's compact protocol, whose fields have numbers and no names.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl

from commands.readers import limits
from commands.readers.file_bytes import size_error

Struct = dict[int, Any]

# The numbers of the fields and values in parquet.thrift.
_SCHEMA, _ROW_GROUPS = 2, 4
_TYPE, _TYPE_LENGTH = 1, 2
_CHUNKS, _CHUNK_METADATA = 1, 3
_CHUNK_BYTES, _FIRST_DATA_PAGE, _DICTIONARY_PAGE = 7, 9, 11
_UNPACKED_BYTES, _PACKED_BYTES, _VALUE_COUNT = 2, 3, 1
_ENCODING_FIELDS = {5: 2, 8: 4}
"""The two kinds of header of a data page, each with the field of its encoding."""
_FIXED_LENGTH, _SHARED_PREFIXES = 7, 7


class _Extent(NamedTuple):
    cells: int
    unpacked_bytes: int
    longest_shared: int
    """The most bytes of a page whose texts repeat each other's start. No cell there has more."""


def scan_within_limits(data: bytes) -> pl.LazyFrame:
    """Open a file that is safe to unpack. It raises `ValueError` if the headers are damaged."""
    by_ratio = max(limits.SMALL_PARQUET_BYTES, limits.most_unpacked_bytes(len(data)))
    most_bytes = min(by_ratio, limits.MOST_PARQUET_BYTES)
    most_cells = min(limits.MOST_CELLS, max(len(data) * 50, limits.MOST_SPREADSHEET_CELLS))
    extent = _measure_pages(data)
    if extent.unpacked_bytes > most_bytes:
        raise size_error(most_bytes, is_unpacked=True)
    scan = pl.scan_parquet(data)
    schema, height = scan.collect_schema(), scan.select(pl.len()).collect().item()
    limits.check_size(height, len(schema), most_cells)
    limits.check_size(extent.cells, 1, most_cells)  # A nested cell holds any number of values.
    sizes = (s for i, kind in enumerate(schema.dtypes()) for s in _text_sizes(pl.nth(i), kind))
    total, text_bytes = pl.sum_horizontal(0, *sizes), 0
    # Texts that share their start are copied, so only as many are read as are sure to fit.
    step = max(most_bytes // (extent.longest_shared * len(schema) or 1), 1)
    for start in range(0, height, step):
        text_bytes += scan.slice(start, step).select(total).collect().item()
        if text_bytes > most_bytes:
            raise size_error(most_bytes, is_unpacked=True)
    return scan


def _text_sizes(column: pl.Expr, kind: Any) -> Iterator[pl.Expr]:
    """Measure the texts without copying them. A file stores each once, however often it occurs."""
    if isinstance(kind, pl.Struct):
        for position, field in enumerate(kind.fields):
            yield from _text_sizes(column.struct[position], field.dtype)
    elif isinstance(kind, pl.List | pl.Array):
        yield from _text_sizes(column.explode(), kind.inner)
    elif isinstance(kind, pl.Categorical | pl.Enum):
        yield column.cat.len_bytes().cast(pl.Int64).sum()
    elif isinstance(kind, pl.String | pl.Binary):
        yield column.cast(pl.Binary).bin.size().cast(pl.Int64).sum()


def _measure_pages(data: bytes) -> _Extent:
    cells = unpacked = longest_shared = 0
    try:
        for width, page in _pages(data):
            unpacked += (size := max(page[_UNPACKED_BYTES], 0))
            for kind in page.keys() & _ENCODING_FIELDS.keys():
                cells += (count := max(page[kind][_VALUE_COUNT], 0))
                unpacked += count * width
                if page[kind][_ENCODING_FIELDS[kind]] == _SHARED_PREFIXES:
                    longest_shared = max(longest_shared, size)
    except (LookupError, TypeError, AttributeError, RecursionError):
        raise ValueError("its headers are damaged, or it is cut off") from None
    return _Extent(cells, unpacked, longest_shared)


def _pages(data: bytes) -> Iterator[tuple[int, Struct]]:
    """Yield each page's header, with the bytes of a cell if its column fixes them."""
    if not data.endswith(b"PAR1"):
        raise ValueError("it is cut off or encrypted")
    footer = _Thrift(data, len(data) - 8 - int.from_bytes(data[-8:-4], "little")).struct()
    columns = [each for each in footer[_SCHEMA][1:] if _TYPE in each]
    widths = [max(c[_TYPE_LENGTH], 0) if c[_TYPE] == _FIXED_LENGTH else 0 for c in columns]
    unread = len(data)
    for group in footer[_ROW_GROUPS]:
        for width, chunk in zip(widths, group[_CHUNKS], strict=False):
            about = chunk[_CHUNK_METADATA]
            reader = _Thrift(data, about.get(_DICTIONARY_PAGE) or about[_FIRST_DATA_PAGE])
            end = reader.position + about[_CHUNK_BYTES]
            if (unread := unread - max(about[_CHUNK_BYTES], 0)) < 0:
                raise ValueError("its columns overlap")
            while reader.position < end:
                yield width, (page := reader.struct())
                reader.skip(page[_PACKED_BYTES])


class _Thrift:
    """A reader of numbers, lists and structs. It passes over text, and Parquet has no maps."""

    def __init__(self, data: bytes, position: int) -> None:
        self._data, self.position = data, 0
        self.skip(position)

    def skip(self, count: int) -> None:
        if not 0 <= count <= len(self._data) - self.position:
            raise IndexError
        self.position += count

    def struct(self) -> Struct:
        fields, number = Struct(), 0
        while header := self._byte():
            step, kind = divmod(header, 16)
            number = number + step if step else self._signed()
            fields[number] = kind == 1 if kind in (1, 2) else self._value(kind)
        return fields

    def _value(self, kind: int) -> Any:
        match kind:
            case 1 | 2 | 3:  # A byte, or a truth value in a list.
                return self._byte()
            case 4 | 5 | 6:
                return self._signed()
            case 7 | 8:  # A float, or text.
                self.skip(8 if kind == 7 else self._unsigned())
                return None
            case 9 | 10:
                count, kind = divmod(self._byte(), 16)
                return [self._value(kind) for _ in range(count if count < 15 else self._unsigned())]
            case 12:
                return self.struct()
        raise KeyError(kind)

    def _byte(self) -> int:
        self.position += 1
        return self._data[self.position - 1]

    def _unsigned(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            value |= ((byte := self._byte()) & 0x7F) << shift
            if byte < 0x80:
                return value
        raise IndexError

    def _signed(self) -> int:
        value = self._unsigned()
        return (value >> 1) ^ -(value & 1)
