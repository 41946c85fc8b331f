"""The storage behind an index's typed tables.

Tables belong to partitions, and a partition is one page or a page a month, so that a command loads
only what it touches. A page is the list of its edits, so a prefix of it is an earlier version.
"""

import datetime as dt
import secrets
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from typing import Any, Generic, NamedTuple, TypeVar

from domain.values import FIRST_DAY, LAST_DAY, month_end

K = TypeVar("K")
V = TypeVar("V")


class Partition(NamedTuple):
    name: str
    is_monthly: bool = False


@dataclass(frozen=True, slots=True)
class StateTable(Generic[K, V]):
    """A typed table whose values are immutable and never None."""

    name: str
    partition: Partition


Edit = tuple[int, str, dt.date, str, Any, Any]
"""The version, the writer's id, the first day that the edit bears on, the table, the key, and the
value or None to remove it."""


class Page:
    def __init__(self, edits: Iterable[Edit] = ()) -> None:
        self.edits: list[Edit] = []
        self.tables: dict[str, dict[Any, Any]] = {}
        for edit in edits:
            self.edit(edit)

    def edit(self, edit: Edit) -> Any:
        """Apply the edit, and return the value that it replaces."""
        _, _, _, table, key, value = edit
        self.edits.append(edit)
        rows = self.tables.get(table)
        if rows is None:
            rows = self.tables[table] = {}
        if value is None:
            return rows.pop(key)
        before, rows[key] = rows.get(key), value
        return before

    def copy(self) -> "Page":
        clone = Page()
        clone.edits = self.edits.copy()
        clone.tables = {name: rows.copy() for name, rows in self.tables.items()}
        return clone

    @property
    def version(self) -> int:
        return self.edits[-1][0]

    def label(self, through: dt.date = LAST_DAY) -> str:
        """Return a label that is unique to the page's content for the days up to `through`."""
        for count in range(len(self.edits), 0, -1):
            _, writer_id, day, _, _, _ = self.edits[count - 1]
            if day <= through:
                return f"{writer_id}-{count}"
        return ""


class UnloadedPage(NamedTuple):
    fetch: Callable[[], Page]
    label: str
    version: int


Partitions = dict[str, dict[dt.date, Page | UnloadedPage]]
"""Pages by the name of their partition and their first day."""


class Pages:
    """All pages of an index. Copies share a page until one of them writes to it."""

    def __init__(self, partitions: Partitions | None = None) -> None:
        self.partitions = partitions or {}
        self.version = 0
        """The version of the event whose edits are being made."""
        self._writer_id = ""
        """An id that tells this copy's edits from another copy's at the same place."""
        self._writable: dict[tuple[str, dt.date], Page] = {}
        self._months: dict[str, list[dt.date]] = {}

    def copy(self) -> "Pages":
        self._writable = {}
        return Pages({name: pages.copy() for name, pages in self.partitions.items()})

    def as_of(self, version: int) -> "Pages":
        """Return the pages as they were at a version, loading those that were edited since."""
        earlier = self.copy()
        for partition, pages in earlier.partitions.items():
            for month, stored in list(pages.items()):
                if stored.version > version:
                    edits = (self.page(partition, month) or Page()).edits
                    pages[month] = page = Page(edit for edit in edits if edit[0] <= version)
                    if not page.edits:
                        del pages[month]
        return earlier

    def rows(self, table: StateTable[K, V], day: dt.date | None = None) -> Mapping[K, V]:
        """Return the table's rows; in a monthly partition, only those of that day's month."""
        page = self.page(table.partition.name, _page_start(table.partition, day))
        return page.tables.get(table.name, {}) if page else {}

    def put(
        self, table: StateTable[K, V], key: K, value: V | None, day: dt.date | None = None
    ) -> V | None:
        """Set a row, or remove it if `value` is None. Return the value that was there."""
        place = table.partition.name, _page_start(table.partition, day)
        page = self._writable.get(place) or self._copy_for_writing(*place)
        edit = self.version, self._writer_id, day or FIRST_DAY, table.name, key, value
        before: V | None = page.edit(edit)
        return before

    def months(
        self, partition: Partition, first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY
    ) -> list[dt.date]:
        """Return the first day of each page that may hold rows of that period."""
        if partition.name not in self._months:
            self._months[partition.name] = sorted(self.partitions.get(partition.name, ()))
        months = self._months[partition.name]
        start = bisect_left(months, _page_start(partition, first))
        return months[start : bisect_right(months, last)]

    def page(self, partition: str, month: dt.date) -> Page | None:
        pages = self.partitions.get(partition)
        page = pages.get(month) if pages else None
        if isinstance(page, UnloadedPage):
            page = self.partitions[partition][month] = page.fetch()
        return page

    def labels(self, partition: Partition, through: dt.date) -> list[str]:
        """Return labels that change with the partition's content for the days up to `through`."""
        months = self.months(partition, last=through)
        pages = self.partitions.get(partition.name, {})
        ends_its_page = partition.is_monthly and through == month_end(through)
        is_partial = _page_start(partition, through) in pages and not ends_its_page
        last = self.page(partition.name, months.pop()) if is_partial else None
        whole = (pages[month] for month in months)
        labels = (each.label if isinstance(each, UnloadedPage) else each.label() for each in whole)
        return list(filter(None, [*labels, last.label(through) if last else ""]))

    def edited_since(
        self,
        version: int,
        partition: Partition,
        through: dt.date = LAST_DAY,
        table: str | None = None,
    ) -> bool:
        """Return whether an event after `version` edited a row of a day up to `through`."""
        edits = self.edits_since(version, partition, through)
        return any(table in (None, name) for _, name in edits)

    def edits_since(
        self, version: int, partition: Partition, through: dt.date = LAST_DAY
    ) -> Iterator[tuple[dt.date, str]]:
        """Yield the day and the table of each edit after `version`, for days up to `through`."""
        for month in reversed(self.months(partition, last=through)):
            stored = self.partitions[partition.name][month]
            if isinstance(stored, Page) or stored.version > version:
                edits = reversed((self.page(partition.name, month) or Page()).edits)
                later = takewhile(lambda edit: edit[0] > version, edits)
                yield from ((day, table) for _, _, day, table, *_ in later if day <= through)

    def _copy_for_writing(self, partition: str, month: dt.date) -> Page:
        shared = self.page(partition, month)
        if shared is None:
            self._months.pop(partition, None)
        self._writer_id = self._writer_id or secrets.token_hex(8)
        writable = self._writable[partition, month] = shared.copy() if shared else Page()
        self.partitions.setdefault(partition, {})[month] = writable
        return writable


def _page_start(partition: Partition, day: dt.date | None) -> dt.date:
    return _month_of(day) if day and partition.is_monthly else FIRST_DAY


@lru_cache(maxsize=1024)
def _month_of(day: dt.date) -> dt.date:
    return day.replace(day=1)
