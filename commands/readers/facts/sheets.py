"""Packing rows into a sheet a day. Millions of them pass here."""

import datetime as dt
from array import array
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from commands.readers.tables.coded import Coded, RowNumbers
from domain.errors import Refused
from domain.facts import Identity, Source, Withdrawal
from domain.market.instruments import Instrument, InstrumentRegister
from domain.market.quotes import Sheet
from domain.recording.entries import Entry
from domain.values import FIRST_DAY

Numbers = NDArray[np.int32]

_SHEETS_JOINED_AT_ONCE = 256
_FEW_LINES = 1000
_FEW_ROWS = 100


class Origin(Protocol):
    source: Source
    lines: NDArray[np.uint32]
    cancelled: NDArray[np.bool_]


class Places(NamedTuple):
    """Where each row belongs in one index."""

    ids: list[str]
    ranks: Numbers
    """The position of the row's instrument among the ids, or -1 if it is unknown."""
    days: Numbers
    """The ordinal of the row's date."""

    def in_order(self, rows: RowNumbers) -> RowNumbers:
        days, ranks = self.days, self.ranks
        if np.all((days[1:] > days[:-1]) | ((days[1:] == days[:-1]) & (ranks[1:] > ranks[:-1]))):
            return rows
        key = days[rows].astype(np.int64) * len(self.ids) + ranks[rows]
        return rows[np.argsort(key, kind="stable")]

    def instruments(self, register: InstrumentRegister) -> Coded[Instrument]:
        """The attributes in force for each row."""
        versions: list[Instrument | None] = [register.attributes[name][0] for name in self.ids]
        codes = np.where(self.ranks < 0, len(versions), self.ranks).astype(np.int32, copy=False)
        versions.append(None)
        for rank, name in enumerate(self.ids):
            for later in register.attributes[name][1:]:
                since = (later.date or FIRST_DAY).toordinal()
                codes[(self.ranks == rank) & (self.days >= since)] = len(versions)
                versions.append(later)
        return Coded(versions, codes)


def sheets_of(
    quotes: Origin,
    kind: type[Sheet],
    values: pl.Series,
    rows: RowNumbers,
    places: Places,
    problems: dict[int, str],
) -> Iterator[Entry]:
    """`rows` are in the order of their days, and within a day of their ids."""
    ids, ranks, days = places

    @lru_cache(maxsize=16)
    def blank(roster: bytes) -> Sheet:
        """The table has checked the cells, so the names are all that is left to validate."""
        names = [ids[rank] for rank in np.frombuffer(roster, np.int32).tolist()]
        return kind.from_cells(FIRST_DAY, dict.fromkeys(names, "1"))

    if values.has_nulls():
        rows = rows[(values.is_not_null().to_numpy() | quotes.cancelled)[rows]]
    if len(rows) == 0:
        return
    cancelled, lines = quotes.cancelled, quotes.lines.astype(np.uintc, copy=False)
    if len(rows) < len(values) or np.any(rows[1:] < rows[:-1]):
        values, ranks, days = gathered(values, rows), ranks[rows], days[rows]
        cancelled, lines = cancelled[rows], lines[rows]
    cuts = _cuts(days, ranks, cancelled)
    for (first, end), joined in zip(pairwise(cuts), _joined(values, cuts), strict=True):
        day, roster = dt.date.fromordinal(days.item(first)), ranks[first:end]
        origin = quotes.source, _compact(lines[first:end])
        if cancelled[first]:
            identity = Identity(kind.table, day, (ids[roster[0]],))
            yield Entry(Withdrawal.for_identity(identity), *origin)
            continue
        try:
            sheet = blank(roster.tobytes()).model_copy(update={"date": day, "values": joined})
        except Refused as error:
            problems[int(rows[first])] = str(error)
        else:
            yield Entry(sheet, *origin)


def gathered(values: pl.Series, rows: RowNumbers) -> pl.Series:
    """For a few rows, a query costs polars more than all the cells one by one."""
    if len(rows) > _FEW_ROWS:
        return values[rows]
    return pl.Series([values.item(row) for row in rows.tolist()], dtype=pl.String)


def _cuts(days: Numbers, ranks: Numbers, cancelled: NDArray[np.bool_]) -> list[int]:
    """Where each sheet begins, and where the last one ends.

    On a day with rows that repeat or cancel each other, each goes alone to be judged.
    """
    begins = np.append(True, days[1:] != days[:-1])
    disputed = cancelled | (~begins & np.append(False, ranks[1:] == ranks[:-1]))
    if disputed.any():
        begins |= np.isin(days, days[disputed])
    return [*np.flatnonzero(begins).tolist(), len(days)]


def _compact(lines: NDArray[np.uintc]) -> Sequence[int]:
    """In an orderly file a day's lines are evenly spaced, and take no memory."""
    if len(lines) > _FEW_LINES:
        first, step = lines.item(0), lines.item(1) - lines.item(0)
        if step > 0 and np.all(np.diff(lines) == step):
            return range(first, first + step * len(lines), step)
    return array("I", lines.tobytes())


def _joined(values: pl.Series, cuts: list[int]) -> Iterator[str]:
    """The values between the cuts, with commas. Each call of polars is dear, so it does many."""
    if len(values) <= _FEW_LINES:
        cells = [text or "" for text in values.to_list()]
        yield from (",".join(cells[first:end]) for first, end in pairwise(cuts))
        return
    for at in range(0, len(cuts) - 1, _SHEETS_JOINED_AT_ONCE):
        own = np.array(cuts[at : at + _SHEETS_JOINED_AT_ONCE + 1]) - cuts[at]
        texts = values.slice(cuts[at], own[-1]).fill_null("")
        offsets = np.append(0, np.cumsum(texts.str.len_bytes().to_numpy() + 1, dtype=np.int64))
        joined = texts.str.join(",").item()
        yield from (joined[first : end - 1] for first, end in pairwise(offsets[own].tolist()))
