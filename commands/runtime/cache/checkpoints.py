"""Snapshots and checkpoints, kept apart from the ledger. Deleting them changes no answer."""

import datetime as dt
import hashlib
import pickle
import re
from collections import defaultdict
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

from commands.runtime.cache.files import CacheFiles, serialise
from commands.runtime.cache.snapshots import Snapshot, apply_new_events
from domain.factbook import Factbook
from domain.index import Index
from domain.values import month_end
from eventstore.database import Head
from eventstore.store import Store
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.calculator import CalculatorState
from projections.calculation.replay import Calculation

_STATE, _YEAR = "state", "year"
_CHECKPOINT = re.compile(r"[a-z]+-([12]\d{3}-\d\d-\d\d)-[0-9a-f]{24}")
DAYS_KEPT = 3
"""The number of states kept besides month ends. The daily close resumes from the day before."""
GENERATIONS_KEPT = 3
"""A checkpoint that a later event has outdated still serves the revisions before that event."""


class Cache:
    """One index's cache during one command. Without a folder, it lives in memory only."""

    def __init__(self, folder: Path | None) -> None:
        self._files = CacheFiles(folder) if folder else None
        self._snapshot = Snapshot(self._files) if self._files else None
        self._unsaved: dict[tuple[str, dt.date], tuple[str, bytes]] = {}
        self._earlier: dict[int, Cache] = {}

    def index_at(self, store: Store, index_id: str, head: Head) -> Index:
        if self._snapshot is None:
            return apply_new_events(store, Index(index_id), head)
        return self._snapshot.index_at(store, index_id, head)

    def of_calculator(self, version: int) -> "Cache":
        """Return the cache for a calculator. That of an earlier one lives in memory only."""
        if version == CALCULATOR_VERSION:
            return self
        return self._earlier.setdefault(version, Cache(None))

    def state_before(self, facts: Factbook, day: dt.date) -> tuple[dt.date, CalculatorState] | None:
        unsaved = (taken for part, taken in self._unsaved if part == _STATE)
        for taken in sorted({*self._files_by_day(_STATE), *unsaved}, reverse=True):
            if taken < day and (state := self._get(facts, _STATE, taken)):
                return taken, state
        return None

    def keep_state(self, facts: Factbook, day: dt.date, state: CalculatorState) -> None:
        name = _checkpoint_name(facts, _STATE, day)
        if self._files is None or name not in self._files.names:
            self._unsaved[_STATE, day] = name, serialise(state)

    def year(self, facts: Factbook, year: int) -> Calculation | None:
        results: Calculation | None = self._get(facts, _YEAR, dt.date(year, 12, 31))
        return results

    def keep_year(self, facts: Factbook, year: int, results: Calculation) -> None:
        end = dt.date(year, 12, 31)
        self._unsaved[_YEAR, end] = _checkpoint_name(facts, _YEAR, end), serialise(results)

    def save(self, index: Index) -> None:
        """Write the snapshot and the new checkpoints of an index that has no unstored events."""
        if self._files is None or self._snapshot is None:
            return
        self._snapshot.save(index)
        for part in (_STATE, _YEAR):
            fresh = {
                name: data
                for (its_part, day), (name, data) in self._unsaved.items()
                if its_part == part and name == _checkpoint_name(index.facts, part, day)
            }
            if fresh:
                outdated = _outdated_files(self._files, self._files_by_day(part), fresh)
                self._files.write(fresh, outdated)
        self._unsaved = {}

    def _get(self, facts: Factbook, part: str, day: dt.date) -> Any:
        name, remembered = _checkpoint_name(facts, part, day), self._unsaved.get((part, day))
        if remembered and remembered[0] == name:
            return pickle.loads(remembered[1])
        return self._files.read(name) if self._files and name in self._files.names else None

    def _files_by_day(self, part: str) -> dict[dt.date, list[str]]:
        if self._files is None:
            return {}
        by_day = defaultdict(list)
        for name in self._files.names:
            if name.startswith(part) and (found := _CHECKPOINT.fullmatch(name)):
                by_day[dt.date.fromisoformat(found[1])].append(name)
        return by_day


def _outdated_files(
    files: CacheFiles, saved: dict[dt.date, list[str]], fresh: Container[str]
) -> Iterator[str]:
    within_months = sorted(day for day in saved if day != month_end(day))
    for day, names in saved.items():
        kept = 0 if day in within_months[:-DAYS_KEPT] else GENERATIONS_KEPT
        if len(names) > kept:
            newest_first = sorted(names, key=files.written_at, reverse=True)
            yield from (name for name in newest_first[kept:] if name not in fresh)


def _checkpoint_name(facts: Factbook, part: str, day: dt.date) -> str:
    labels = " ".join(facts.fingerprint(day))
    return f"{part}-{day}-{hashlib.sha256(labels.encode()).hexdigest()[:24]}"
