"""The files of a cache. Each carries a checksum over its name, its content and the code that
wrote it, and one that fails counts as absent.
"""

import hashlib
import io
import os
import pickle
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import domain
from eventstore.locations import MEMORY, is_postgres
from eventstore.read_only import is_read_only
from projections import calculation

_LENGTH_BYTES = 8
_HEADER_BYTES = _LENGTH_BYTES + 32
_MOST_SLACK_BYTES = 2**16
_CACHED_PACKAGES = (domain, calculation)
_DATA_TYPES = {
    *("datetime.date", "datetime.time", "decimal.Decimal", "fractions.Fraction"),
    *("collections.Counter", "builtins.set", "builtins.frozenset", "gmpy2.gmpy2.from_binary"),
    *("gmpy2.from_binary", "numpy.dtype", "numpy.ndarray", "numpy._core.numeric._frombuffer"),
    "numpy._core.multiarray._reconstruct",
}


class CacheFiles:
    """A cache folder. If it cannot be read or written, it counts as empty and nothing fails."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @cached_property
    def names(self) -> set[str]:
        try:
            return set(os.listdir(self._folder))  # noqa: PTH208  Paths take ten times as long.
        except OSError:
            return set()

    def read(self, name: str) -> Any:
        with suppress(OSError, pickle.UnpicklingError, ImportError, AttributeError):
            with io.FileIO(f"{self._folder}/{name}") as file:
                data = file.readall()
            content = memoryview(data)[_HEADER_BYTES:][: int.from_bytes(data[:_LENGTH_BYTES])]
            if data[:_HEADER_BYTES] == _header(name, content):
                return _DataUnpickler(io.BytesIO(content)).load()
        self.names.discard(name)
        return None

    def write(self, contents: Mapping[str, object], outdated: Iterable[str] = ()) -> None:
        """Write files, reusing outdated ones because freeing a file's space can take milliseconds.

        There is no fsync and no temporary file: a torn file fails its checksum.
        """
        reusable = sorted(outdated, reverse=True)
        with suppress(OSError):
            if contents and not self.names:
                self._folder.mkdir(parents=True, exist_ok=True)
            for name in sorted(contents):
                if reusable and name not in self.names:
                    with suppress(FileNotFoundError):
                        self._forget(reusable.pop()).replace(self._folder / name)
                self._overwrite(name, contents[name])
            for name in reusable:
                self._forget(name).unlink(missing_ok=True)

    def written_at(self, name: str) -> float:
        try:
            return (self._folder / name).stat().st_mtime
        except OSError:
            return 0

    def _overwrite(self, name: str, value: object) -> None:
        """Write a value to a file. Bytes count as a value that is pickled already."""
        content = value if isinstance(value, bytes) else serialise(value)
        data = _header(name, content) + content
        path = f"{self._folder}/{name}"
        with io.FileIO(path, "w", opener=_open_untruncated) as file:
            file.write(data)
            if file.seek(0, os.SEEK_END) > len(data) + _MOST_SLACK_BYTES:
                file.truncate(len(data))
        self.names.add(name)

    def _forget(self, name: str) -> Path:
        self.names.discard(name)
        return self._folder / name


def _open_untruncated(path: str, flags: int) -> int:
    return os.open(path, flags & ~os.O_TRUNC, 0o666)


def serialise(value: object) -> bytes:
    return pickle.dumps(value, protocol=5)


class _DataUnpickler(pickle.Unpickler):
    """An unpickler of our own values only, so that a planted file cannot call a function."""

    def find_class(self, module: str, name: str) -> Any:
        return _data_type(module, name)


@cache
def _data_type(module: str, name: str) -> Any:
    is_ours = module.startswith(tuple(f"{package.__name__}." for package in _CACHED_PACKAGES))
    is_listed = f"{module}.{name}" in _DATA_TYPES
    if is_listed or (is_ours and "." not in name):
        found = getattr(__import__(module, fromlist=[name]), name)
        if is_listed or (isinstance(found, type) and found.__module__ == module):
            return found
    raise pickle.UnpicklingError(f"{module}.{name} does not belong in a cache")


def _header(name: str, content: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(_code_version() + name.encode())
    digest.update(content)
    return len(content).to_bytes(_LENGTH_BYTES) + digest.digest()


@cache
def _code_version() -> bytes:
    """Return a digest that changes with any upgrade or edit of the code that fills the cache."""
    folders = (Path(package.__path__[0]) for package in _CACHED_PACKAGES)
    files = (file for folder in folders for file in sorted(folder.rglob("*.py")))
    stats = [(stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, files)]
    return hashlib.sha256(repr(stats).encode()).digest()


_SECRET = re.compile(r"^.*@|password\s*=\s*('(\\.|[^'])*'|[^\s&]*)")


def cache_folder(ledger: str, index_id: str) -> Path | None:
    """Return an index's cache folder: beside a SQLite file, unless INDEXLEDGER_CACHE is set.

    One who may only read the file leaves nothing beside it, which its writers could not replace.
    """
    if ledger == MEMORY:
        return None
    # Ids can differ in case alone, and some file systems cannot.
    name = f"{index_id}-{hashlib.sha256(index_id.encode()).hexdigest()[:8]}"
    root, is_remote = os.environ.get("INDEXLEDGER_CACHE"), is_postgres(ledger)
    if not root:
        if not is_remote and not is_read_only(Path(ledger)):
            return Path(f"{ledger}.cache", name)
        from platformdirs import user_cache_dir

        root = user_cache_dir("indexledger", appauthor=False)
    place = _SECRET.sub("", ledger) if is_remote else Path(ledger).absolute()
    return Path(root, hashlib.sha256(os.fsencode(place)).hexdigest()[:16], name)
