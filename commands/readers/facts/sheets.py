"""Files of closes, rates and signals, which become a sheet a day. Millions of rows pass here."""

import datetime as dt
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from commands.readers.dates import When, local_date
from commands.readers.facts.fields import currency_code
from commands.readers.facts.naming import Naming, is_written
from commands.readers.places import bad_lines
from commands.readers.tables.layout import pair_name
from commands.readers.tables.table import Bounds, Coded, Table
from domain.entries import Entry
from domain.errors import Refused
from domain.facts import Identity, Source, Withdrawal
from domain.market.quotes import (
    POSITIVE_NUMBER,
    UNSIGNED_NUMBER,
    Closes,
    Rates,
    Sheet,
    Signals,
    Volumes,
    pack_names,
)

RowNumbers = NDArray[np.intp]
Numbers = NDArray[np.int32]

_POSITIVE = Bounds(POSITIVE_NUMBER, "above zero and below 10^12")
_SHEETS_JOINED_AT_ONCE = 256


class _Places(NamedTuple):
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


@dataclass
class Quotes:
    source: Source
    lines: NDArray[np.uint32]
    whens: Coded[When]
    names: Coded[str]
    values: dict[type[Sheet], pl.Series]
    cancelled: NDArray[np.bool_]
    currencies: Coded[str]
    currency_signs: dict[int, str]
    problems: dict[int, str]
    """They count only for an index that knows the row's instrument."""

    def entries(self, naming: Naming) -> list[Entry]:
        problems = dict(self.problems)
        places = self._resolved(naming, problems)
        kept = places.ranks >= 0
        problems = {row: text for row, text in problems.items() if kept[row] or not self._name(row)}
        self._check_currencies(naming, places, problems)
        entries: list[Entry] = []
        if not problems:
            rows = places.in_order(np.flatnonzero(kept))
            for kind in self.values:
                entries += self._sheets(kind, rows, places, problems)
        if problems:
            raise bad_lines((int(self.lines[row]), text) for row, text in problems.items())
        return entries

    def _name(self, row: int) -> str | None:
        return self.names.values[int(self.names.codes[row])]

    def _resolved(self, naming: Naming, problems: dict[int, str]) -> _Places:
        of_instruments = Closes in self.values
        ids = sorted(
            naming.register.attributes if of_instruments else set(filter(None, self.names.values))
        )
        rank_of: dict[str | None, int] = {name: rank for rank, name in enumerate(ids)}
        ranks = self.names.by_row(lambda name: rank_of.get(name, -1), np.int32)
        days = self.whens.by_row(
            lambda when: local_date(when, naming.timezone).toordinal() if when else 0, np.int32
        )
        if not of_instruments:
            return _Places(ids, ranks, days)
        special = self.whens.by_row(lambda when: isinstance(when, dt.datetime))
        if aliases := naming.register.aliases.keys() | naming.register.isins.keys():
            special |= self.names.by_row(aliases.__contains__)
        for row in np.flatnonzero(special).tolist():
            when = self.whens.values[self.whens.codes[row]]
            instrument = naming.instrument(self._name(row) or "", when)
            ranks[row] = rank_of.get(instrument, -1)
            try:
                days[row] = naming.day(when, instrument).toordinal() if when else 0
            except Refused as error:
                problems.setdefault(row, str(error))
        counts = zip(
            self.names.values, np.bincount(self.names.codes[ranks < 0]).tolist(), strict=False
        )
        naming.left_out.update({name or "": count for name, count in counts if count})
        return _Places(ids, ranks, days)

    def _check_currencies(self, naming: Naming, places: _Places, problems: dict[int, str]) -> None:
        (ids, ranks, days), given = places, self.currencies
        rows = np.flatnonzero(given.by_row(bool) & (ranks >= 0) & (days > 0))
        steady = np.array([len(entries) == 1 for entries in naming.register.attributes.values()])
        if len(rows) and steady[ranks[rows]].all():  # One row of each combination will do.
            combinations = ranks[rows].astype(np.int64) * len(given.values) + given.codes[rows]
            rows = rows[np.unique(combinations, return_index=True)[1]]
        claims = [(row, str(given.values[given.codes[row]])) for row in rows.tolist()]
        for row, currency in (*claims, *self.currency_signs.items()):
            if ranks[row] >= 0 and days[row]:
                name, day = ids[ranks[row]], dt.date.fromordinal(int(days[row]))
                if not is_written(own := naming.register.on(name, day).currency, currency):
                    problems.setdefault(row, f"the close is in {currency}, but {name} is in {own}")

    def _sheets(
        self, kind: type[Sheet], rows: RowNumbers, places: _Places, problems: dict[int, str]
    ) -> Iterator[Entry]:
        """`rows` are in the order of their days, and within a day of their ids."""
        (ids, ranks, days), values = places, self.values[kind]

        @lru_cache(maxsize=16)
        def packed(roster: bytes) -> str:
            return pack_names(ids[rank] for rank in np.frombuffer(roster, np.int32).tolist())

        if values.has_nulls():
            rows = rows[(values.is_not_null().to_numpy() | self.cancelled)[rows]]
        if len(rows) == 0:
            return
        cancelled, lines = self.cancelled, self.lines.astype(np.uintc, copy=False)
        if len(rows) < len(values) or np.any(rows[1:] < rows[:-1]):
            values, ranks, days = values.gather(rows), ranks[rows], days[rows]
            cancelled, lines = cancelled[rows], lines[rows]
        cuts = _cuts(days, ranks, cancelled)
        for (first, end), joined in zip(pairwise(cuts), _joined(values, cuts), strict=True):
            day, roster = dt.date.fromordinal(days.item(first)), ranks[first:end]
            origin = self.source, array("I", lines[first:end].tobytes())
            if cancelled[first]:
                identity = Identity(kind.table, day, (ids[roster[0]],))
                yield Entry(Withdrawal.for_identity(identity), *origin)
                continue
            try:
                sheet = kind.of({"date": day, "names": packed(roster.tobytes()), "values": joined})
            except Refused as error:
                problems[int(rows[first])] = str(error)
            else:
                yield Entry(sheet, *origin)


def _cuts(days: Numbers, ranks: Numbers, cancelled: NDArray[np.bool_]) -> list[int]:
    """Where each sheet begins, and where the last one ends.

    On a day with rows that repeat or cancel each other, each goes alone to be judged.
    """
    begins = np.append(True, days[1:] != days[:-1])
    disputed = cancelled | (~begins & np.append(False, ranks[1:] == ranks[:-1]))
    if disputed.any():
        begins |= np.isin(days, days[disputed])
    return [*np.flatnonzero(begins).tolist(), len(days)]


def _joined(values: pl.Series, cuts: list[int]) -> Iterator[str]:
    """The values between the cuts, with commas. Each call of polars is dear, so it does many."""
    for at in range(0, len(cuts) - 1, _SHEETS_JOINED_AT_ONCE):
        own = np.array(cuts[at : at + _SHEETS_JOINED_AT_ONCE + 1]) - cuts[at]
        texts = values.slice(cuts[at], own[-1]).fill_null("")
        offsets = np.append(0, np.cumsum(texts.str.len_bytes().to_numpy() + 1, dtype=np.int64))
        joined = texts.str.join(",").item()
        yield from (joined[first : end - 1] for first, end in pairwise(offsets[own].tolist()))


def quotes_of(table: Table, source: Source) -> Quotes:
    values: dict[type[Sheet], pl.Series]
    if table.kind == "prices":
        names = table.texts("instrument")
        values = {Closes: _checked(table, "close", _POSITIVE)}
        if "volume" in table:
            volumes = _checked(table, "volume", Bounds(UNSIGNED_NUMBER, "zero or more"))
            values[Volumes] = volumes.set(values[Closes].is_null(), None)
    elif table.kind == "fx":
        names = _pairs(table)
        values = {Rates: _checked(table, "rate", _POSITIVE)}
    else:
        names, values = table.texts("name"), {Signals: table.numbers("value")}
    whens, cancel = table.dates("date"), table.flags("cancel")
    subject = {"prices": "instrument", "fx": "pair of currencies"}.get(table.kind, "name")
    for what, column in (("date", whens), (subject, names)):
        for row in column.empty_rows():
            table.problems.setdefault(row, f"the {what} is missing")
    cancelled = cancel.by_row(lambda flag: flag == "true")
    currencies = table.parsed("currency", currency_code)
    return Quotes(
        source,
        table.lines,
        whens,
        names,
        values,
        cancelled,
        currencies,
        table.currency_signs,
        table.problems,
    )


def _checked(table: Table, field: str, bounds: Bounds) -> pl.Series:
    if field not in table and not {"cancel", "dividend", "split"} & set(table.cells.columns):
        raise Refused(f"there is no {field} column; name it with --column {field}=HEADER")
    return table.numbers(field, bounds)


def _pairs(table: Table) -> Coded[str]:
    if "pair" in table:
        return table.parsed("pair", pair_name)
    bases, quotes = table.parsed("base", currency_code), table.parsed("quote", currency_code)
    width = len(quotes.values)
    seen, codes = np.unique(
        bases.codes.astype(np.int64) * width + quotes.codes, return_inverse=True
    )
    sides = [(bases.values[pair // width], quotes.values[pair % width]) for pair in seen.tolist()]
    pairs = [f"{base}/{quote}" if base and quote else None for base, quote in sides]
    return Coded([*pairs, None], codes.astype(np.int32))
