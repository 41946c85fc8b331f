"""The files of a cache. Each carries a checksum over its name, its content and the code that
wrote it, and one that fails counts as absent.
"""

import hashlib
import io
import os
import pickle
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import domain
from projections import calculation

_CHECKSUM_BYTES = 32
_OUR_VALUES = (domain, calculation)
_DATA_TYPES = {
    *("datetime.date", "datetime.time", "decimal.Decimal", "fractions.Fraction"),
    *("collections.Counter", "builtins.set", "builtins.frozenset", "gmpy2.gmpy2.from_binary"),
    *("gmpy2.from_binary", "numpy.dtype", "numpy.ndarray", "numpy._core.numeric._frombuffer"),
    "numpy._core.multiarray._reconstruct",
}


class CacheFiles:
    """One folder. Where it cannot be read or written, it is empty, and no command fails for it."""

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
            content = memoryview(data)[_CHECKSUM_BYTES:]
            if data[:_CHECKSUM_BYTES] == _checksum(name, content):
                return _DataUnpickler(io.BytesIO(content)).load()
        self.names.discard(name)
        return None

    def write(self, name: str, data: bytes) -> None:
        with suppress(OSError):
            if not self.names:
                self._folder.mkdir(parents=True, exist_ok=True)
            # No fsync and no rename: a torn file fails its checksum.
            with io.FileIO(f"{self._folder}/{name}", "w") as file:
                file.write(_checksum(name, data) + data)
            self.names.add(name)

    def remove(self, name: str) -> None:
        self.names.discard(name)
        with suppress(OSError):
            (self._folder / name).unlink()

    def written_at(self, name: str) -> float:
        try:
            return (self._folder / name).stat().st_mtime
        except OSError:
            return 0


def pickled(value: object) -> bytes:
    return pickle.dumps(value, protocol=5)


class _DataUnpickler(pickle.Unpickler):
    """Builds only our own values, so that a planted file cannot name a function to call."""

    def find_class(self, module: str, name: str) -> Any:
        return _data_type(module, name)


@cache
def _data_type(module: str, name: str) -> Any:
    is_ours = module.startswith(tuple(f"{package.__name__}." for package in _OUR_VALUES))
    is_listed = f"{module}.{name}" in _DATA_TYPES
    if is_listed or (is_ours and "." not in name):
        found = getattr(__import__(module, fromlist=[name]), name)
        if is_listed or (isinstance(found, type) and found.__module__ == module):
            return found
    raise pickle.UnpicklingError(f"{module}.{name} does not belong in a cache")


def _checksum(name: str, content: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(_code_version() + name.encode())
    digest.update(content)
    return digest.digest()


@cache
def _code_version() -> bytes:
    """Any upgrade or edit of the code that fills the cache retires it."""
    files = (f for package in _OUR_VALUES for f in sorted(Path(package.__path__[0]).rglob("*.py")))
    stats = [(stat.st_size, stat.st_mtime_ns) for stat in map(Path.stat, files)]
    return hashlib.sha256(repr(stats).encode()).digest()
