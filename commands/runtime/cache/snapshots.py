"""An index's pages as of one revision. They serve every earlier revision as well."""

import datetime as dt
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from commands.runtime.cache.files import CacheFiles
from domain.index import Index
from domain.pages import Page, Pages, Partitions, UnloadedPage
from eventstore.database import Head
from eventstore.store import Store

_SNAPSHOT = "snapshot"
_PAGE = "page-"


class _PageEntry(NamedTuple):
    partition: str
    month: dt.date
    label: str
    first_version: int
    last_version: int
    file: str


class Snapshot:
    def __init__(self, files: CacheFiles) -> None:
        self._files = files
        self._head: Head | None = None
        self._entries: dict[str, dict[dt.date, _PageEntry]] = {}
        self._is_complete = True

    def index_at(self, store: Store, index_id: str, head: Head) -> Index:
        """Load an index. Pages load on demand, and one that is lost by then is replayed."""
        found = self._files.read(_SNAPSHOT)
        taken = Head(*found[0]) if found else head
        start = min(taken, head)
        if not found or any(store.head_at(index_id, h.version) != h for h in {start, taken}):
            return apply_new_events(store, Index(index_id), head)
        self._head = taken
        replayed = cache(partial(apply_new_events, store, Index(index_id), start))
        partitions: Partitions = {}
        for entry in map(_PageEntry._make, found[2]):
            self._entries.setdefault(entry.partition, {})[entry.month] = entry
            if entry.first_version <= start.version:
                fetch = partial(self._load_page, entry, start.version, replayed)
                if entry.last_version <= start.version:
                    page: Page | UnloadedPage = UnloadedPage(fetch, entry.label, entry.last_version)
                else:
                    page = fetch()
                partitions.setdefault(entry.partition, {})[entry.month] = page
        index = Index(index_id, Pages(partitions))
        index.version, index.head = start
        index.recorded_at = (
            found[1] if start == taken else store.event_at(index_id, start.version).recorded_at
        )
        return apply_new_events(store, index, head)

    def save(self, index: Index) -> None:
        """Write an index that has no unstored events, unless a later revision is saved."""
        head = Head(index.version, index.head)
        if self._head and (head < self._head or (head == self._head and self._is_complete)):
            return
        listing, contents = list[_PageEntry](), dict[str, object]()
        for partition, pages in index.pages.partitions.items():
            for month, page in pages.items():
                if isinstance(page, UnloadedPage):
                    listing.append(self._entries[partition][month])
                    continue
                listing.append(_page_entry(partition, month, page))
                if listing[-1].file not in self._files.names:
                    contents[listing[-1].file] = page.edits
        plain = tuple(head), index.recorded_at, [tuple(entry) for entry in listing]
        unlisted = self._files.names - {entry.file for entry in listing}
        outdated = (name for name in unlisted if name.startswith(_PAGE))
        self._files.write(contents | {_SNAPSHOT: plain}, outdated)

    def _load_page(self, entry: _PageEntry, version: int, replayed: Callable[[], Index]) -> Page:
        edits = self._files.read(entry.file)
        if edits is None:
            self._is_complete = False
            return replayed().pages.page(entry.partition, entry.month) or Page()
        return Page(edit for edit in edits if edit[0] <= version)


def _page_entry(partition: str, month: dt.date, page: Page) -> _PageEntry:
    label, versions = page.label(), (page.edits[0][0], page.edits[-1][0])
    return _PageEntry(partition, month, label, *versions, f"{_PAGE}{partition}-{month}-{label}")


def apply_new_events(store: Store, index: Index, head: Head) -> Index:
    if index.version < head.version:
        for event in store.unvalidated_events(index.id, head, Head(index.version, index.head)):
            index.apply(event)
    return index
