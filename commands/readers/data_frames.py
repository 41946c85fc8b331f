"""Turns a data frame or an open file into bytes, for the same reader and the same checks."""

import datetime as dt
import hashlib
import io
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from pathlib import PurePath
from typing import Any

import numpy as np
import polars as pl

from commands.readers import limits
from commands.readers.file_bytes import Payload, errors_in_file, read_at_most
from commands.readers.parsing import headers
from commands.readers.parsing.dates import looks_like_date
from commands.readers.parsing.numbers import TYPED_SUFFIX, mark_typed
from domain.errors import Refused
from domain.facts import Source

FRAME = "data frame"


def frame_payload(given: Any) -> Payload:
    pandas = sys.modules.get("pandas")  # It is slow to load, and whoever has such a frame has it.
    if pandas and isinstance(given, pandas.Series):
        if given.name is None:
            raise TypeError("a Series is a table once it has a name, as from .rename('close')")
        given = given.to_frame()
    if pandas and isinstance(given, pandas.DataFrame):
        if set(given.columns.names) == {"Price", "Ticker"}:  # The reader knows yfinance's file.
            return Payload.from_bytes(FRAME, given.to_csv(lineterminator="\n").encode())
        with errors_in_file(FRAME):
            return _parquet_payload(list(_pandas_columns(given)))
    if isinstance(given, pl.DataFrame | pl.LazyFrame):
        with errors_in_file(FRAME):
            return _parquet_payload(given.lazy().collect().get_columns())
    if callable(getattr(given, "read", None)):
        return _read_open_file(given)
    raise TypeError(
        "a table is a path, an open file, a DataFrame of pandas or polars, or a named pandas "
        f"Series, not {type(given).__name__}"
    )


def _read_open_file(file: Any) -> Payload:
    path = getattr(file, "name", None)
    name = PurePath(path).name if path and isinstance(path, str) else "open file"
    with errors_in_file(name):
        try:
            is_text = isinstance(file.read(0), str)
            data = read_at_most(_Utf8Reader(file) if is_text else file, limits.MOST_FILE_BYTES)
        except UnicodeError as error:
            raise Refused.of("open-file-wrong-encoding", error=error) from None
        except (OSError, ValueError) as error:
            raise Refused.of("open-file-unreadable", error=error) from None
        if not data:
            raise Refused.of("open-file-empty")
    return Payload.from_bytes(name, data)


class _Utf8Reader(io.BytesIO):
    def __init__(self, text: Any) -> None:
        self._text = text

    def read(self, size: int | None = -1) -> bytes:
        return str(self._text.read(size)).encode()


def _parquet_payload(columns: Sequence[pl.Series]) -> Payload:
    """Write the columns as Parquet, with a digest that is the same from either library."""
    if not columns:
        raise Refused.of("frame-empty")
    name, count = Counter(column.name for column in columns).most_common(1)[0]
    if count > 1:
        raise Refused.of("frame-column-repeated", name, count=count)
    limits.check_size(len(columns[0]), len(columns), limits.MOST_CELLS)
    table, data = pl.DataFrame([_normalise_column(column) for column in columns]), io.BytesIO()
    # Packed tightly, a table of few values would look like a bomb to the reader.
    table.write_parquet(data, compression="uncompressed", statistics=False)
    floats = pl.col(pl.Float32, pl.Float64).cast(pl.String).str.strip_suffix(".0")
    texts = pl.col(pl.String).str.replace(rf"(\.\d+){TYPED_SUFFIX}$", "${1}")
    digest = hashlib.sha256(table.with_columns(floats, texts).write_csv().encode()).hexdigest()
    return Payload(Source(name=FRAME, sha256=digest), data.getvalue())


def _normalise_column(column: pl.Series) -> pl.Series:
    """Keep fractions as numbers, so that no decimal mark is in doubt, and make the rest text."""
    kind = column.dtype
    if kind.is_float():
        return column.fill_nan(None)
    if kind.is_decimal():
        return column
    if kind.is_nested() or kind in (pl.Binary, pl.Duration):
        raise Refused.of("frame-column-type", column.name, type=kind)
    if kind == pl.Object:
        return pl.Series(column.name, list(map(_typed_text, column)), pl.String)
    if kind == pl.Datetime:
        stamps = column.drop_nulls().unique()
        column = column.replace_strict(stamps, list(map(_cell_text, stamps)), default=None)
    return column.cast(pl.String)


def _pandas_columns(frame: Any) -> Iterator[pl.Series]:
    if frame.columns.nlevels > 1:
        frame = _stack_levels(frame)
    titles = [_cell_text(label) or "" for label in frame.columns]
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        if name is None and labels.dtype.kind in "iu" and not _are_compact_dates(labels):
            continue  # Row numbers.
        column = _polars_column("" if name is None else str(name), labels)
        if name is None:
            first = column.drop_nulls()[:1]
            is_dated = labels.dtype.kind == "M" or any(map(looks_like_date, first))
            field = "date" if is_dated else "instrument"
            is_new = headers.find_column(field, [*titles, *map(str, frame.index.names)], {}) is None
            column = column.alias(field if is_new else "row label")
        elif str(name) in titles:
            twin = _polars_column(str(name), frame.iloc[:, titles.index(str(name))])
            if twin.equals(column):
                continue
        yield column
    for position, title in enumerate(titles):
        yield _polars_column(title, frame.iloc[:, position])
    if headers.header_hint(caption := str(frame.columns.name)).adjusted:
        yield pl.Series("adjustment", [caption] * len(frame), pl.String)  # It must not get lost.


def _are_compact_dates(numbers: Any) -> bool:
    return len(numbers) > 0 and all(
        18000101 <= number <= 21991231 and looks_like_date(str(number))
        for number in numbers.dropna().unique()
    )


def _stack_levels(frame: Any) -> Any:
    """Stack columns such as ('close', 'ALDER'), as `pivot` makes them, in either order."""
    scores = [headers.header_score(list(map(str, level)), {}) for level in frame.columns.levels]
    if len(scores) > 2 or scores[0] == scores[1] or frame.columns.has_duplicates:
        raise Refused.of("frame-column-levels")
    long = frame.stack(scores.index(min(scores)), future_stack=True)
    return long.rename_axis([*frame.index.names, "instrument"])


def _polars_column(title: str, values: Any) -> pl.Series:
    """Convert a column without `pl.from_pandas`, which needs pyarrow and a single type."""
    if values.dtype.kind == "f" and values.dtype != np.float16:
        width = getattr(values.dtype, "numpy_dtype", values.dtype)
        exact = np.float32 if width == np.float32 else np.float64
        return pl.Series(title, values.to_numpy(exact, na_value=np.nan))
    if values.dtype == object:  # To `factorize`, 1, 1.0 and True are one value.
        cells = zip(values, values.isna(), strict=True)
        return pl.Series(
            title, [None if gap else _typed_text(cell) for cell, gap in cells], pl.String
        )
    codes, distinct = values.factorize()
    texts = pl.Series(title, [*map(_typed_text, distinct.array), None], pl.String)
    return texts.gather(np.where(codes < 0, len(distinct), codes))


def _typed_text(value: object) -> str | None:
    text = _cell_text(value)
    return mark_typed(text) if text and isinstance(value, float | np.floating | Decimal) else text


def _cell_text(value: object) -> str | None:
    if value is None or (isinstance(value, float | np.floating | Decimal) and value != value):
        return None
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return str(value).removesuffix(".0")
    if isinstance(value, dt.datetime) and value.tzinfo is None:
        return value.date().isoformat()
    if isinstance(value, list | tuple | dict | set | bytes | np.ndarray):
        raise Refused.of("frame-cell-type", type=type(value).__name__)
    return value.isoformat() if isinstance(value, dt.date) else str(value)
