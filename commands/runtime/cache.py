"""Snapshots and checkpoints, kept apart from the ledger. Deleting them changes no answer.

Each file carries a checksum over its name, its content and the code that wrote it, and one that
fails counts as absent. The snapshot names the head that it was taken at.
"""

import datetime as dt
import hashlib
import io
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import domain
import projections
from domain.factbook import Factbook
from domain.facts import DATED
from domain.index import Index
from domain.pages import Page, Pages, Shelves, Stored, label_of
from domain.values import FIRST_DAY
from eventstore.database import Head

_SNAPSHOT = "snapshot"
_CHECKSUM_BYTES = 32
_DATA_TYPES = {
    *("datetime.date", "datetime.time", "decimal.Decimal", "fractions.Fraction"),
    *("collections.Counter", "builtins.set", "builtins.frozenset", "gmpy2.gmpy2.from_binary"),
    *("gmpy2.from_binary", "numpy.dtype", "numpy.ndarray", "numpy._core.numeric._frombuffer"),
    "numpy._core.multiarray._reconstruct",
}


class Cache:
    """One index's cache for the length of one command. Without a folder it only remembers."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._unsaved: dict[tuple[int, str], tuple[str, bytes]] = {}
        self._on_disk: set[str] = set()
        self._snapshot_head = ""

    def snapshot(
        self, index_id: str, is_genuine: Callable[[Head], bool], replay: Callable[[Head], Index]
    ) -> Index | None:
        """Its pages load when they are needed; one that is lost by then comes from the events."""
        found = self._read(_SNAPSHOT)
        if found is None or not is_genuine(head := Head(*found["head"])):
            return None
        replayed = cache(partial(replay, head))

        def fetch(shelf: str, month: dt.date, label: str) -> Page:
            edits = self._read(_page_name(shelf, month, label))
            if edits is None:
                self._on_disk.discard(_page_name(shelf, month, label))
                self._snapshot_head = ""
            return Page(edits) if edits else replayed().pages.page(shelf, month) or Page()

        shelves: Shelves = {}
        for shelf, month, label, version in found["pages"]:
            page = Stored(partial(fetch, shelf, month, label), label, version)
            shelves.setdefault(shelf, {})[month] = page
            self._on_disk.add(_page_name(shelf, month, label))
        index = Index(index_id, Pages(shelves))
        (index.version, index.head), index.recorded_at = head, found["recorded_at"]
        self._snapshot_head = head.digest
        return index

    def get(self, facts: Factbook, year: int, part: str) -> Any:
        name = _checkpoint_name(facts, year, part)
        remembered = self._unsaved.get((year, part))
        if remembered and remembered[0] == name:
            return pickle.loads(remembered[1])
        return self._read(name)

    def put(self, facts: Factbook, year: int, part: str, value: object) -> None:
        self._unsaved[year, part] = _checkpoint_name(facts, year, part), _pickled(value)

    def save(self, index: Index) -> None:
        """`index` is as stored. A cache that cannot be written is no reason to fail a command."""
        if self._folder is None:
            return
        with suppress(OSError):
            for (year, part), (name, data) in self._unsaved.items():
                if name == _checkpoint_name(index.facts, year, part):
                    self._write(name, data)
            if index.head != self._snapshot_head:
                self._save_snapshot(index, self._folder)

    def _save_snapshot(self, index: Index, folder: Path) -> None:
        pages, names = [], []
        for shelf, months in index.pages.shelves.items():
            for month, page in months.items():
                names.append(_page_name(shelf, month, label_of(page)))
                if isinstance(page, Page) and names[-1] not in self._on_disk:
                    self._write(names[-1], _pickled(page.edits))
                version = page.edits[-1][0] if isinstance(page, Page) else page.version
                pages.append((shelf, month, label_of(page), version))
        head = (index.version, index.head)
        self._write(
            _SNAPSHOT, _pickled({"head": head, "recorded_at": index.recorded_at, "pages": pages})
        )
        years = [month.year for month in index.pages.months(DATED)] or [FIRST_DAY.year]
        checkpoints = (
            _checkpoint_name(index.facts, y, "") for y in range(years[0] - 1, years[-1] + 1)
        )
        wanted = (_SNAPSHOT, *names, *checkpoints)
        for file in folder.iterdir():
            if not file.name.startswith(wanted):
                file.unlink(missing_ok=True)

    def _read(self, name: str) -> Any:
        if self._folder is None:
            return None
        try:
            data = (self._folder / name).read_bytes()
            content = memoryview(data)[_CHECKSUM_BYTES:]
            if data[:_CHECKSUM_BYTES] == _checksum(name, content):
                return _DataUnpickler(io.BytesIO(content)).load()
        except (OSError, pickle.UnpicklingError, ImportError, AttributeError):
            pass
        return None

    def _write(self, name: str, data: bytes) -> None:
        assert self._folder is not None
        self._folder.mkdir(parents=True, exist_ok=True)
        # No fsync and no rename: a torn file fails its checksum.
        (self._folder / name).write_bytes(_checksum(name, data) + data)


class _DataUnpickler(pickle.Unpickler):
    """Builds only our own values, so that a planted file cannot name a function to call."""

    def find_class(self, module: str, name: str) -> Any:
        if f"{module}.{name}" in _DATA_TYPES:
            return super().find_class(module, name)
        if module.startswith(("domain.", "projections.calculation.")) and "." not in name:
            found = super().find_class(module, name)
            if isinstance(found, type) and found.__module__ == module:
                return found
        raise pickle.UnpicklingError(f"{module}.{name} does not belong in a cache")


def _pickled(value: object) -> bytes:
    return pickle.dumps(value, protocol=5)


def _page_name(shelf: str, month: dt.date, label: str) -> str:
    return f"{shelf}-{month}-{label}"


def _checkpoint_name(facts: Factbook, year: int, part: str) -> str:
    labels = " ".join(facts.fingerprint(dt.date(year, 12, 31)))
    return f"{year}-{hashlib.sha256(labels.encode()).hexdigest()[:24]}-{part}"


def _checksum(name: str, content: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(_code_version() + name.encode())
    digest.update(content)
    return digest.digest()


@cache
def _code_version() -> bytes:
    """Any upgrade or edit of the code that fills the cache retires it."""
    folders = (Path(domain.__path__[0]), Path(projections.__path__[0], "calculation"))
    stats = (file.stat() for folder in folders for file in sorted(folder.rglob("*.py")))
    return repr([(stat.st_size, stat.st_mtime_ns) for stat in stats]).encode()
