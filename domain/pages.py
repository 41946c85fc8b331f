"""The one seam between an index's typed tables and how they are kept.

Tables lie on shelves, and a shelf is one page or a page a month, so that a command loads only
what it touches. A page is the list of its edits: cut short, it is the page of an earlier version.
"""

import datetime as dt
import secrets
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Mapping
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
    """Its values are immutable, and never None."""

    name: str
    partition: Partition


Edit = tuple[int, str, dt.date, str, Any, Any]
"""The version, the draft, the day, the table, the key, and the value or None to remove it."""


class Page:
    def __init__(self, edits: Iterable[Edit] = ()) -> None:
        self.edits: list[Edit] = []
        self.tables: dict[str, dict[Any, Any]] = {}
        for edit in edits:
            self.edit(edit)

    def edit(self, edit: Edit) -> Any:
        """Returns the value that was there."""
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
        """Names what the page says of the days up to that one. Other content has another label."""
        for count in range(len(self.edits), 0, -1):
            _, writer_id, day, _, _, _ = self.edits[count - 1]
            if day <= through:
                return f"{writer_id}-{count}"
        return ""


class UnloadedPage(NamedTuple):
    """A page that has not been needed yet."""

    fetch: Callable[[], Page]
    label: str
    version: int
    """Of its last edit."""


Partitions = dict[str, dict[dt.date, Page | UnloadedPage]]
"""By the shelf's name and the first day of the page."""


class Pages:
    """Copies share their pages until one of them writes."""

    def __init__(self, partitions: Partitions | None = None) -> None:
        self.partitions = partitions or {}
        self.version = 0
        """Of the event whose edits are being made."""
        self._writer_id = ""
        """Tells this copy's edits from those that any other copy makes at the same place."""
        self._writable: dict[tuple[str, dt.date], Page] = {}
        self._months: dict[str, list[dt.date]] = {}

    def copy(self) -> "Pages":
        self._writable = {}
        return Pages({name: pages.copy() for name, pages in self.partitions.items()})

    def as_of(self, version: int) -> "Pages":
        """As they were at that version. Those that have been edited since are loaded."""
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
        """On a monthly shelf, those of that day's month."""
        page = self.page(table.partition.name, _page_start(table.partition, day))
        return page.tables.get(table.name, {}) if page else {}

    def put(
        self, table: StateTable[K, V], key: K, value: V | None, day: dt.date | None = None
    ) -> V | None:
        """None removes the row. Returns the value that was there."""
        place = table.partition.name, _page_start(table.partition, day)
        page = self._writable.get(place) or self._copy_for_writing(*place)
        edit = self.version, self._writer_id, day or FIRST_DAY, table.name, key, value
        before: V | None = page.edit(edit)
        return before

    def months(
        self, partition: Partition, first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY
    ) -> list[dt.date]:
        """The first day of each page that may hold rows of that stretch."""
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
        """They are the same only while what the shelf says of the days up to that one is."""
        months = self.months(partition, last=through)
        pages = self.partitions.get(partition.name, {})
        is_partial = _page_start(partition, through) in pages and through != month_end(through)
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
        """Whether an event after that version set or removed a row of a day up to that one."""
        for month in reversed(self.months(partition, last=through)):
            stored = self.partitions[partition.name][month]
            if isinstance(stored, Page) or stored.version > version:
                edits = reversed((self.page(partition.name, month) or Page()).edits)
                later = takewhile(lambda edit: edit[0] > version, edits)
                if any(day <= through and table in (None, name) for _, _, day, name, *_ in later):
                    return True
        return False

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
