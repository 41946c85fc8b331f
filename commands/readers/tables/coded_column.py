"""Stores a column by its distinct values, so that each is judged once however often it occurs."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

T = TypeVar("T")
U = TypeVar("U")
RowNumbers = NDArray[np.intp]

_FEW_ROWS = 100


class CodedColumn(NamedTuple, Generic[T]):
    """A coded column has each value once, and for each row its position among them."""

    values: list[T | None]
    codes: NDArray[np.int32]

    def to_list(self) -> list[T | None]:
        return [self.values[code] for code in self.codes.tolist()]

    def map_rows(self, convert: Callable[[T | None], int], dtype: type = bool) -> NDArray[Any]:
        each = [convert(value) for value in self.values]
        if len(set(each)) <= 1:  # Much quicker than looking it up for each row.
            return np.full(len(self.codes), each[0] if each else 0, dtype)
        by_code: NDArray[Any] = np.array(each, dtype)
        return by_code[self.codes]

    def empty_rows(self) -> list[int]:
        empty = [code for code, value in enumerate(self.values) if value is None]
        return np.flatnonzero(np.isin(self.codes, empty, kind="sort")).tolist()

    def at(self, row: int) -> T | None:
        return self.values[self.codes.item(row)]

    def counts(self) -> dict[T, int]:
        counts: dict[T, int] = {}
        for value, count in zip(self.values, np.bincount(self.codes).tolist(), strict=False):
            if value is not None and count:
                counts[value] = counts.get(value, 0) + count
        return counts

    def take(self, rows: RowNumbers) -> "CodedColumn[T]":
        used, codes = _renumber(self.codes[rows], len(self.values))
        return CodedColumn([self.values[code] for code in used], codes)

    def pair_with(self, other: "CodedColumn[U]") -> "CodedColumn[tuple[T | None, U | None]]":
        width = len(other.values)
        both = self.codes.astype(np.int64) * width + other.codes
        used, codes = _renumber(both, len(self.values) * width)
        pairs = ((self.values[n // width], other.values[n % width]) for n in used)
        return CodedColumn([*pairs], codes)


def coded_texts(column: pl.Series) -> CodedColumn[str]:
    """Code a column's stripped texts. An empty cell is None."""
    column = column.cast(pl.Categorical)
    distinct = column.drop_nulls().unique()
    ids = distinct.to_physical().to_numpy()
    absent = int(ids.max(initial=0)) + 1
    code_of = np.zeros(absent + 1, np.int32)
    code_of[ids] = np.arange(1, len(ids) + 1)
    values = [None, *(text.strip() or None for text in distinct.to_list())]
    return CodedColumn(values, code_of[column.to_physical().fill_null(absent).to_numpy()])


def coded_rows(by_row: Mapping[int, str], height: int) -> CodedColumn[str]:
    code_of = {value: code for code, value in enumerate(dict.fromkeys(by_row.values()), 1)}
    codes = np.zeros(height, np.int32)
    codes[list(by_row)] = [code_of[value] for value in by_row.values()]
    return CodedColumn([None, *code_of], codes)


def _renumber(codes: NDArray[Any], limit: int) -> tuple[list[int], NDArray[np.int32]]:
    if len(codes) <= _FEW_ROWS:
        position_of: dict[int, int] = {}
        each = [position_of.setdefault(code, len(position_of)) for code in codes.tolist()]
        return list(position_of), np.array(each, np.int32)
    if limit > len(codes):
        used, positions = np.unique(codes, return_inverse=True)
        return used.tolist(), positions.astype(np.int32)
    is_used = np.zeros(limit, bool)
    is_used[codes] = True
    return np.flatnonzero(is_used).tolist(), (np.cumsum(is_used, dtype=np.int32) - 1)[codes]
