"""Files of closes, rates and signals, which become a sheet a day. Millions of rows pass here."""

import datetime as dt
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

from commands.reading.dates import When, local_date
from commands.reading.fields import currency_code
from commands.reading.layout import pair_name
from commands.reading.naming import Naming, is_written
from commands.reading.table import Coded, Table
from domain.entries import Entry
from domain.errors import Refused, listing
from domain.facts import Identity, Source, Withdrawal
from domain.quotes import (
    POSITIVE_NUMBER,
    UNSIGNED_NUMBER,
    Closes,
    Rates,
    Sheet,
    Signals,
    Volumes,
    pack_names,
)

Rows = NDArray[np.intp]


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
        ids, ranks, days = self._resolved(naming, problems)
        kept = ranks >= 0
        problems = {row: text for row, text in problems.items() if kept[row] or not self._name(row)}
        self._check_currencies(naming, ids, ranks, days, problems)
        entries: list[Entry] = []
        if not problems:
            key = days.astype(np.int64) * len(ids) + ranks
            rows = np.flatnonzero(kept)
            if not np.all(key[1:] > key[:-1]):
                rows = rows[np.argsort(key[rows], kind="stable")]
            del key
            for kind in self.values:
                entries += self._sheets(kind, rows, ids, ranks, days, problems)
        if problems:
            texts = {(int(self.lines[row]), text) for row, text in problems.items()}
            raise Refused(listing([f"{self.source.name}, line {n}: {t}" for n, t in sorted(texts)]))
        return entries

    def _name(self, row: int) -> str | None:
        return self.names.values[int(self.names.codes[row])]

    def _resolved(
        self, naming: Naming, problems: dict[int, str]
    ) -> tuple[list[str], NDArray[np.int32], NDArray[np.int32]]:
        """The ids in order, and by row its id's rank (-1 if unknown) and its date's ordinal."""
        register, of_instruments = naming.register, Closes in self.values
        ids = (
            list(register.history)
            if of_instruments
            else sorted(set(filter(None, self.names.values)))
        )
        rank_of: dict[str | None, int] = {name: rank for rank, name in enumerate(ids)}
        ranks = np.array([rank_of.get(n, -1) for n in self.names.values], np.int32)[
            self.names.codes
        ]
        dates = [
            local_date(when, naming.timezone).toordinal() if when else 0
            for when in self.whens.values
        ]
        days = np.array(dates, np.int32)[self.whens.codes]
        if of_instruments:
            aliased = [n in register.aliases or n in register.isins for n in self.names.values]
            zoned = [isinstance(when, dt.datetime) for when in self.whens.values]
            special = np.array(aliased)[self.names.codes] | np.array(zoned)[self.whens.codes]
            for row in np.flatnonzero(special).tolist():
                when = self.whens.values[self.whens.codes[row]]
                instrument = naming.instrument(self._name(row) or "", when)
                ranks[row] = rank_of.get(instrument, -1)
                try:
                    days[row] = naming.day(when, instrument).toordinal() if when else 0
                except Refused as error:
                    problems.setdefault(row, str(error))
            counts = np.bincount(self.names.codes[ranks < 0])
            naming.left_out.update(
                {self.names.values[c] or "": int(counts[c]) for c in np.flatnonzero(counts)}
            )
        return ids, ranks, days

    def _check_currencies(
        self,
        naming: Naming,
        ids: list[str],
        ranks: NDArray[np.int32],
        days: NDArray[np.int32],
        problems: dict[int, str],
    ) -> None:
        given = self.currencies
        stated = np.array([code is not None for code in given.values])[given.codes]
        rows = np.flatnonzero(stated & (ranks >= 0) & (days > 0))
        steady = np.array([len(entries) == 1 for entries in naming.register.history.values()])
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
        self,
        kind: type[Sheet],
        rows: Rows,
        ids: list[str],
        ranks: NDArray[np.int32],
        days: NDArray[np.int32],
        problems: dict[int, str],
    ) -> Iterator[Entry]:
        @lru_cache(maxsize=16)
        def packed(roster: bytes) -> str:
            return pack_names(ids[rank] for rank in np.frombuffer(roster, np.int32).tolist())

        values = self.values[kind]
        if values.has_nulls():
            rows = rows[(values.is_not_null().to_numpy() | self.cancelled)[rows]]
        if len(rows) == 0:
            return
        for same_day in np.split(rows, np.flatnonzero(np.diff(days[rows])) + 1):
            day, roster = dt.date.fromordinal(int(days[same_day[0]])), ranks[same_day]
            # Rows that repeat or cancel each other go one by one, for the aggregate to judge.
            singly = self.cancelled[same_day].any() or (roster[1:] == roster[:-1]).any()
            for part in same_day.reshape(-1, 1) if singly else (same_day,):
                lines = array("I", self.lines[part].astype(np.uintc).tobytes())
                if self.cancelled[part[0]]:
                    identity = Identity(kind.table, day, (ids[ranks[part[0]]],))
                    yield Entry(Withdrawal.for_identity(identity), self.source, lines)
                    continue
                fields = {"names": packed(ranks[part].tobytes()), "values": _joined(values, part)}
                try:
                    yield Entry(kind.of({"date": day, **fields}), self.source, lines)
                except Refused as error:
                    problems[int(part[0])] = str(error)


def _joined(values: pl.Series, rows: Rows) -> str:
    first, count = int(rows[0]), len(rows)
    in_a_row = np.array_equal(rows, np.arange(first, first + count))
    return ",".join((values.slice(first, count) if in_a_row else values.gather(rows)).to_list())


def quotes_of(table: Table, source: Source) -> Quotes:
    values: dict[type[Sheet], pl.Series]
    if table.kind == "prices":
        names = table.texts("instrument")
        values = {Closes: _checked(table, "close", POSITIVE_NUMBER, "above zero and below 10^12")}
        if "volume" in table:
            volumes = _checked(table, "volume", UNSIGNED_NUMBER, "zero or more")
            values[Volumes] = volumes.set(values[Closes].is_null(), None)
    elif table.kind == "fx":
        names = _pairs(table)
        values = {Rates: _checked(table, "rate", POSITIVE_NUMBER, "above zero and below 10^12")}
    else:
        names, values = table.texts("name"), {Signals: table.numbers("value")}
    whens, cancel = table.dates("date"), table.flags("cancel")
    for what, column in (("date", whens), ("name", names)):
        empty = np.array([value is None for value in column.values])[column.codes]
        for row in np.flatnonzero(empty).tolist():
            table.problems.setdefault(row, f"the {what} is missing")
    cancelled = np.array([flag == "true" for flag in cancel.values])[cancel.codes]
    currencies = table.parsed("currency", currency_code)
    return Quotes(
        source, table.lines, whens, names, values, cancelled, currencies, table.currency_signs,
        table.problems,
    )  # fmt: skip


def _checked(table: Table, field: str, pattern: str, bounds: str) -> pl.Series:
    if field not in table and not {"cancel", "dividend", "split"} & set(table.cells.columns):
        raise Refused(f"there is no {field} column; name it with --column {field}=HEADER")
    values = table.numbers(field)
    for row in (~values.str.contains(f"^{pattern}$")).arg_true().to_list():
        table.problems.setdefault(row, f"{field} '{values[row]}' must be {bounds}")
    return values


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
