"""Packs the closes, rates or signals that an index takes into one sheet a day."""

import datetime as dt
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from commands.readers.extracts import ImportContext
from commands.readers.facts.deferred_checks import RowChecks, cancellation_problem
from commands.readers.parsing.dates import DateOrTime, local_date
from commands.readers.parsing.iso_codes import currency_code
from commands.readers.tables.coded_column import CodedColumn, RowNumbers
from commands.readers.tables.table import RowProblems, Table, refuse_lines, row_problem
from commands.readers.tables.wide import pair_name
from domain.diagnostics import problem
from domain.errors import Refused
from domain.facts import Identity, Source, Withdrawal
from domain.market.instruments import Instrument, InstrumentRegister
from domain.market.quotes import Closes, Rates, Sheet, Signals, Volumes
from domain.recording.entries import Entry
from domain.values import FIRST_DAY

Integers = NDArray[np.int32]
SheetValues = dict[type[Sheet], pl.Series]

_SHEETS_JOINED_AT_ONCE = 256
_FEW_LINES = 1000
_FEW_ROWS = 100


class RowKeys(NamedTuple):
    ids: list[str]
    ranks: Integers
    """A rank is the position of the row's instrument among the ids, or -1 if it is unknown."""
    days: Integers

    def sort_rows(self, rows: RowNumbers) -> RowNumbers:
        days, ranks = self.days, self.ranks
        if np.all((days[1:] > days[:-1]) | ((days[1:] == days[:-1]) & (ranks[1:] > ranks[:-1]))):
            return rows
        key = days[rows].astype(np.int64) * len(self.ids) + ranks[rows]
        return rows[np.argsort(key, kind="stable")]

    def instruments(self, register: InstrumentRegister) -> CodedColumn[Instrument]:
        versions: list[Instrument | None] = [register.attributes[name][0] for name in self.ids]
        codes = np.where(self.ranks < 0, len(versions), self.ranks).astype(np.int32, copy=False)
        versions.append(None)
        for rank, name in enumerate(self.ids):
            for later in register.attributes[name][1:]:
                since = (later.date or FIRST_DAY).toordinal()
                codes[(self.ranks == rank) & (self.days >= since)] = len(versions)
                versions.append(later)
        return CodedColumn(versions, codes)


def _gather(values: pl.Series, rows: RowNumbers) -> pl.Series:
    """Pick rows. For a few, a query costs polars more than all the cells one by one."""
    if len(rows) > _FEW_ROWS:
        return values[rows]
    return pl.Series([values.item(row) for row in rows.tolist()], dtype=pl.String)


def _sheet_boundaries(days: Integers, ranks: Integers, cancelled: NDArray[np.bool_]) -> list[int]:
    """Return where each sheet begins, and where the last one ends.

    On a day with rows that repeat or cancel each other, each goes alone to be judged.
    """
    begins = np.append(True, days[1:] != days[:-1])
    disputed = cancelled | (~begins & np.append(False, ranks[1:] == ranks[:-1]))
    if disputed.any():
        begins |= np.isin(days, days[disputed])
    return [*np.flatnonzero(begins).tolist(), len(days)]


def _compact_lines(lines: NDArray[np.uintc]) -> Sequence[int]:
    """Store a day's lines. In an orderly file they are evenly spaced, and take no memory."""
    if len(lines) > _FEW_LINES:
        first, step = lines.item(0), lines.item(1) - lines.item(0)
        if step > 0 and np.all(np.diff(lines) == step):
            return range(first, first + step * len(lines), step)
    return array("I", lines.tobytes())


def _join_values(values: pl.Series, cuts: list[int]) -> Iterator[str]:
    """Join the values between the cuts with commas, many at once, as calls of polars are slow."""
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
class QuoteRows:
    source: Source
    lines: NDArray[np.uint32]
    dates: CodedColumn[DateOrTime]
    names: CodedColumn[str]
    values: SheetValues
    cancelled: NDArray[np.bool_]
    checks: RowChecks
    problems: RowProblems
    """A problem counts only for an index that knows the row's instrument."""
    stems: dict[str, str]

    def entries(self, context: ImportContext) -> list[Entry]:
        own = self._known_rows(context) if Closes in self.values else self
        return own._entries(context) if len(own.lines) else []

    @cached_property
    def _codes_by_name(self) -> dict[str | None, list[int]]:
        codes = defaultdict(list)
        for code, name in enumerate(self.names.values):
            for each in {name, self.stems.get(name or "", name)}:
                codes[each].append(code)
        return dict(codes)

    def _known_rows(self, context: ImportContext) -> "QuoteRows":
        """Keep the rows of known names, so that an index pays only for its part of a long file."""
        is_known = np.zeros(len(self.names.values), bool)
        names = self._codes_by_name.keys() & {None, *context.known}
        is_known[[code for name in names for code in self._codes_by_name[name]]] = True
        if is_known.all():
            return self
        is_kept = is_known[self.names.codes]
        rows = np.flatnonzero(is_kept)
        problems = {int(rows.searchsorted(r)): p for r, p in self.problems.items() if is_kept[r]}
        return replace(
            self,
            lines=self.lines[rows],
            dates=self.dates.take(rows),
            names=self.names.take(rows),
            values={kind: _gather(values, rows) for kind, values in self.values.items()},
            cancelled=self.cancelled[rows],
            checks=self.checks.take(rows),
            problems=problems,
        )

    def _entries(self, context: ImportContext) -> list[Entry]:
        problems, values = dict(self.problems), dict(self.values)
        keys = self._resolve_keys(context, problems)
        kept = keys.ranks >= 0
        problems = {r: each for r, each in problems.items() if kept[r] or not self.names.at(r)}
        ours = self.checks.index_mask(context) if Rates not in values else None
        if self.checks.all and Closes in values:
            instruments = keys.instruments(context.register)
            kept &= self.checks.exchange_mask(instruments, context, problems, may_skip=True)
            if ours is not None:  # Another index's close yields only to one of our own.
                cells = keys.days.astype(np.int64) * (len(keys.ids) + 1) + keys.ranks
                kept &= ours | ~np.isin(cells, cells[ours])
            values[Closes] = self.checks.convert_closes(values[Closes], instruments, kept, problems)
        elif ours is not None:
            kept &= ours
        self.checks.collect_problems(kept, problems)
        for row in filter(self.checks.is_cancelled, np.flatnonzero(self.cancelled & kept).tolist()):
            kind, column = next(iter(values.items()))
            day = dt.date.fromordinal(keys.days.item(row) or 1)
            identity = Identity(kind.table, day, (keys.ids[keys.ranks[row]],))
            recorded, given = context.facts.find(identity), Decimal(column[row] or 0)
            if isinstance(recorded, Sheet) and given not in (0, Decimal(recorded.values)):
                problems.setdefault(row, cancellation_problem(identity, recorded.values))
        entries: list[Entry] = []
        if not problems:
            rows = keys.sort_rows(np.flatnonzero(kept))
            for kind, column in values.items():
                entries += self._build_sheets(kind, column, rows, keys, problems)
        refuse_lines((self.lines.item(row), each) for row, each in problems.items())
        return entries

    def _build_sheets(
        self,
        kind: type[Sheet],
        values: pl.Series,
        rows: RowNumbers,
        keys: RowKeys,
        problems: RowProblems,
    ) -> Iterator[Entry]:
        """Yield a sheet a day, from rows that are sorted by day and then by id."""
        ids, ranks, days = keys

        @lru_cache(maxsize=16)
        def blank(roster: bytes) -> Sheet:
            """Validate only the names, since the table has checked the cells."""
            names = [ids[rank] for rank in np.frombuffer(roster, np.int32).tolist()]
            return kind.from_cells(FIRST_DAY, dict.fromkeys(names, "1"))

        if values.has_nulls():
            rows = rows[(values.is_not_null().to_numpy() | self.cancelled)[rows]]
        if len(rows) == 0:
            return
        cancelled, lines = self.cancelled, self.lines.astype(np.uintc, copy=False)
        if len(rows) < len(values) or np.any(rows[1:] < rows[:-1]):
            values, ranks, days = _gather(values, rows), ranks[rows], days[rows]
            cancelled, lines = cancelled[rows], lines[rows]
        cuts = _sheet_boundaries(days, ranks, cancelled)
        for (first, end), joined in zip(pairwise(cuts), _join_values(values, cuts), strict=True):
            day, roster = dt.date.fromordinal(days.item(first)), ranks[first:end]
            origin = self.source, _compact_lines(lines[first:end])
            if cancelled[first]:
                identity = Identity(kind.table, day, (ids[roster[0]],))
                yield Entry(Withdrawal.for_identity(identity), *origin)
                continue
            try:
                sheet = blank(roster.tobytes()).model_copy(update={"date": day, "values": joined})
            except Refused as error:
                problems[int(rows[first])] = row_problem(error)
            else:
                yield Entry(sheet, *origin)

    def _resolve_keys(self, context: ImportContext, problems: RowProblems) -> RowKeys:
        days = self.dates.map_rows(
            lambda when: local_date(when, context.timezone).toordinal() if when else 0, np.int32
        )
        if Closes not in self.values:
            ids = sorted(set(filter(None, self.names.values)))
            return RowKeys(ids, self.names.map_rows(_rank_lookup(ids), np.int32), days)
        ids, written = sorted(context.register.attributes), self.names
        stems = {name: stem for name, stem in self.stems.items() if name not in context.known}
        names = CodedColumn([stems.get(name or "", name) for name in written.values], written.codes)
        rank_of = _rank_lookup(ids)
        ranks = names.map_rows(rank_of, np.int32)
        special = self.dates.map_rows(lambda when: isinstance(when, dt.datetime))
        if aliases := context.register.aliases.keys() | context.register.isins.keys():
            special |= names.map_rows(aliases.__contains__)
        for row in np.flatnonzero(special).tolist():
            when = self.dates.at(row)
            instrument = context.instrument(names.at(row) or "", when)
            ranks[row] = rank_of(instrument)
            try:
                days[row] = context.day(when, instrument).toordinal() if when else 0
            except Refused as error:
                problems.setdefault(row, row_problem(error))
        taken = written
        if special.any() and (ranks < 0).any():
            context.unresolved.update(written.take(np.flatnonzero(ranks < 0)).counts())
            taken = written.take(np.flatnonzero(ranks >= 0))
        context.taken.update(filter(None, taken.values))
        return RowKeys(ids, ranks, days)


def _rank_lookup(ids: list[str]) -> Callable[[str | None], int]:
    rank_of: dict[str | None, int] = {name: rank for rank, name in enumerate(ids)}
    return lambda name: rank_of.get(name, -1)


def read_quotes(table: Table, source: Source) -> QuoteRows:
    values: SheetValues
    if table.kind == "prices":
        key, names = "instrument", table.texts("instrument")
        values = {Closes: _required_numbers(table, "close", is_positive=True)}
        if "volume" in table:
            volumes = _required_numbers(table, "volume", is_positive=False)
            values[Volumes] = volumes.set(values[Closes].is_null(), None)
    elif table.kind == "fx":
        key, names = "pair", _pairs(table)
        values = {Rates: _required_numbers(table, "rate", is_positive=True)}
    else:
        key, names, values = "name", table.texts("name"), {Signals: table.numbers("value")}
    dates, cancelled = table.dates("date"), table.cancel_flags()
    for what, column in (("date", dates), (key, names)):
        missing = problem("cell-pair-missing" if what == "pair" else "cell-missing", what)
        for row in column.empty_rows():
            table.problems.setdefault(row, missing)
    checks = RowChecks(each for each in table.checks() if each[0].field in (None, "close"))
    problems, stems = table.problems, table.long.stems
    return QuoteRows(source, table.lines, dates, names, values, cancelled, checks, problems, stems)


def _required_numbers(table: Table, field: str, is_positive: bool) -> pl.Series:
    if field not in table and not {"cancel", "dividend", "split"} & set(table.cells.columns):
        raise Refused.of("column-missing", field, option=None)
    return table.numbers(field, is_positive)


def _pairs(table: Table) -> CodedColumn[str]:
    if "pair" in table:
        return table.parse("pair", pair_name)
    bases, quotes = table.parse("base", currency_code), table.parse("quote", currency_code)
    sides = bases.pair_with(quotes)
    pairs = [f"{pair[0]}/{pair[1]}" if pair and all(pair) else None for pair in sides.values]
    return CodedColumn(pairs, sides.codes)
