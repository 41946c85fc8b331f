"""Packs the closes, rates or signals that an index takes into one sheet a day."""

import datetime as dt
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl
from numpy.typing import NDArray

from commands.readers.extracts import ImportContext
from commands.readers.facts.deferred_checks import (
    Claims,
    claims_of_rows,
    in_quote_units,
    marked_as_cancelled,
    other_terms,
    raise_doubts,
    rows_of_exchange,
    rows_of_index,
)
from commands.readers.parsing.dates import When, local_date
from commands.readers.parsing.iso_codes import currency_code
from commands.readers.tables.coded_column import Coded, RowNumbers
from commands.readers.tables.table import Bounds, Table, bad_lines
from commands.readers.tables.wide import pair_name
from domain.errors import Refused
from domain.facts import Identity, Source, Withdrawal
from domain.market.instruments import Instrument, InstrumentRegister
from domain.market.quotes import (
    POSITIVE_NUMBER,
    UNSIGNED_NUMBER,
    Closes,
    Rates,
    Sheet,
    Signals,
    Volumes,
)
from domain.recording.entries import Entry
from domain.values import FIRST_DAY

Numbers = NDArray[np.int32]

Values = dict[type[Sheet], pl.Series]


_SHEETS_JOINED_AT_ONCE = 256
_FEW_LINES = 1000
_FEW_ROWS = 100
_POSITIVE = Bounds(POSITIVE_NUMBER, "above zero and below 10^12")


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


@dataclass
class Quotes:
    source: Source
    lines: NDArray[np.uint32]
    whens: Coded[When]
    names: Coded[str]
    values: Values
    cancelled: NDArray[np.bool_]
    claims: Claims
    problems: dict[int, str]
    """They count only for an index that knows the row's instrument."""
    stems: dict[str, str]

    def entries(self, naming: ImportContext) -> list[Entry]:
        own = self._known_to(naming) if Closes in self.values else self
        return own._entries(naming) if len(own.lines) else []

    @cached_property
    def _codes_of(self) -> dict[str | None, list[int]]:
        codes = defaultdict(list)
        for code, name in enumerate(self.names.values):
            for each in {name, self.stems.get(name or "", name)}:
                codes[each].append(code)
        return dict(codes)

    def _known_to(self, naming: ImportContext) -> "Quotes":
        """An index that takes a few names from a long file pays for their rows alone."""
        is_known = np.zeros(len(self.names.values), bool)
        names = self._codes_of.keys() & {None, *naming.known}
        is_known[[code for name in names for code in self._codes_of[name]]] = True
        if is_known.all():
            return self
        is_kept = is_known[self.names.codes]
        rows = np.flatnonzero(is_kept)
        problems = {
            int(rows.searchsorted(r)): text for r, text in self.problems.items() if is_kept[r]
        }
        return replace(
            self,
            lines=self.lines[rows],
            whens=self.whens.take(rows),
            names=self.names.take(rows),
            values={kind: gathered(values, rows) for kind, values in self.values.items()},
            cancelled=self.cancelled[rows],
            claims=claims_of_rows(self.claims, rows),
            problems=problems,
        )

    def _entries(self, naming: ImportContext) -> list[Entry]:
        problems, values = dict(self.problems), dict(self.values)
        places = self._resolved(naming, problems)
        kept = places.ranks >= 0
        problems = {r: text for r, text in problems.items() if kept[r] or not self.names.at(r)}
        if self.claims and Closes in values:
            instruments = places.instruments(naming.register)
            kept &= self._ours(instruments, places, naming, problems)
            values[Closes] = in_quote_units(
                values[Closes], self.claims, instruments, kept, problems
            )
        elif Signals in values and (ours := rows_of_index(self.claims, naming, False)) is not None:
            kept &= ours
        raise_doubts(self.claims, kept, problems)
        for row in np.flatnonzero(self.cancelled & kept).tolist():
            if marked_as_cancelled(self.claims, row):
                _check_terms(values, row, places, naming, problems)
        entries: list[Entry] = []
        if not problems:
            rows = places.in_order(np.flatnonzero(kept))
            for kind, column in values.items():
                entries += sheets_of(self, kind, column, rows, places, problems)
        if problems:
            raise bad_lines((self.lines.item(row), text) for row, text in problems.items())
        return entries

    def _ours(
        self,
        instruments: Coded[Instrument],
        places: Places,
        naming: ImportContext,
        problems: dict[int, str],
    ) -> NDArray[np.bool_]:
        """A close is a close in whichever index, so another's row yields only to one of our own."""
        kept = rows_of_exchange(self.claims, instruments, naming, problems)
        if (ours := rows_of_index(self.claims, naming, False)) is not None:
            cells = places.days.astype(np.int64) * (len(places.ids) + 1) + places.ranks
            kept &= ours | ~np.isin(cells, cells[ours])
        return kept

    def _resolved(self, naming: ImportContext, problems: dict[int, str]) -> Places:
        days = self.whens.by_row(
            lambda when: local_date(when, naming.timezone).toordinal() if when else 0, np.int32
        )
        if Closes not in self.values:
            ids = sorted(set(filter(None, self.names.values)))
            return Places(ids, self.names.by_row(_ranker(ids), np.int32), days)
        ids, written = sorted(naming.register.attributes), self.names
        stems = {name: stem for name, stem in self.stems.items() if name not in naming.known}
        names = Coded([stems.get(name or "", name) for name in written.values], written.codes)
        rank_of = _ranker(ids)
        ranks = names.by_row(rank_of, np.int32)
        special = self.whens.by_row(lambda when: isinstance(when, dt.datetime))
        if aliases := naming.register.aliases.keys() | naming.register.isins.keys():
            special |= names.by_row(aliases.__contains__)
        for row in np.flatnonzero(special).tolist():
            when = self.whens.at(row)
            instrument = naming.instrument(names.at(row) or "", when)
            ranks[row] = rank_of(instrument)
            try:
                days[row] = naming.day(when, instrument).toordinal() if when else 0
            except Refused as error:
                problems.setdefault(row, str(error))
        taken = written
        if special.any() and (ranks < 0).any():
            naming.lapsed.update(written.take(np.flatnonzero(ranks < 0)).counts())
            taken = written.take(np.flatnonzero(ranks >= 0))
        naming.taken.update(filter(None, taken.values))
        return Places(ids, ranks, days)


def _check_terms(
    values: Values, row: int, places: Places, naming: ImportContext, problems: dict[int, str]
) -> None:
    kind, column = next(iter(values.items()))
    day = dt.date.fromordinal(places.days.item(row) or 1)
    identity = Identity(kind.table, day, (places.ids[places.ranks[row]],))
    recorded = naming.facts.find(identity)
    if isinstance(recorded, Sheet) and Decimal(column[row] or 0) not in (
        0,
        Decimal(recorded.values),
    ):
        problems.setdefault(row, other_terms(identity, recorded.values))


def _ranker(ids: list[str]) -> Callable[[str | None], int]:
    rank_of: dict[str | None, int] = {name: rank for rank, name in enumerate(ids)}
    return lambda name: rank_of.get(name, -1)


def quotes_of(table: Table, source: Source) -> Quotes:
    values: Values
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
    claims = [each for each in table.claims() if each[0].field in (None, "close")]
    return Quotes(
        source,
        table.lines,
        whens,
        names,
        values,
        cancelled,
        claims,
        table.problems,
        table.long.stems,
    )


def _checked(table: Table, field: str, bounds: Bounds) -> pl.Series:
    if field not in table and not {"cancel", "dividend", "split"} & set(table.cells.columns):
        raise Refused(f"there is no {field} column; name it with --column {field}=HEADER")
    return table.numbers(field, bounds)


def _pairs(table: Table) -> Coded[str]:
    if "pair" in table:
        return table.parsed("pair", pair_name)
    bases, quotes = table.parsed("base", currency_code), table.parsed("quote", currency_code)
    sides = bases.paired(quotes)
    pairs = [f"{pair[0]}/{pair[1]}" if pair and all(pair) else None for pair in sides.values]
    return Coded(pairs, sides.codes)
