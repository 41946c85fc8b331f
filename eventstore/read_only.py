"""Reading a SQLite file that this process may not write, while others do.

A usual reader makes the `-wal` and `-shm` files if they are absent. Without permission that fails,
or leaves files that no writer can use. So each read opens the ledger anew: through the writers'
side files if there are any, and otherwise as an immutable file, which is checked afterwards.
"""

import os
import sqlite3
import struct
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath

from eventsourcing.persistence import OperationalError

_SHARED_LOCK_BYTES = (0x4000_0002, 510)
"""The start and the length of the range on which SQLite's readers hold their lock."""

_kept_open: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
"""Idle descriptors by device and inode, which it was not safe to close."""


class WriterInterfered(Exception):
    """A writer came or went during a read, which has to be made again."""


class SideFilesUnreadable(Exception):
    """The `-wal` file cannot be read. That passes at once if a writer is just setting it up."""


def file_uri(absolute: PurePath) -> str:
    """Return a URI for SQLite. It takes no host, so a Windows share's goes into the path."""
    uri = absolute.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def is_read_only(ledger: Path) -> bool:
    """Return whether the file exists, and this process may not write it or its side files."""
    path = Path(os.path.realpath(ledger))  # The side files lie beside the target of a link.
    if not os.access(path, os.W_OK):
        return os.access(path, os.F_OK)
    side_files = (os.access(path.with_name(path.name + end), os.W_OK) for end in ("-wal", "-shm"))
    return not os.access(path.parent, os.W_OK) and not all(side_files)


@contextmanager
def read_only_connection(path: Path) -> Iterator[sqlite3.Connection]:
    """Yield a connection for one read, whose result counts only if leaving raises nothing."""
    with _keep_side_files(path):
        before = _file_state(path)
        has_wal = before[0] > 0
        uri = f"{file_uri(path)}?{'mode=ro&readonly_shm=1' if has_wal else 'mode=ro&immutable=1'}"
        try:
            with closing(sqlite3.connect(uri, uri=True, timeout=0, isolation_level=None)) as opened:
                opened.row_factory = sqlite3.Row
                yield opened
        except (sqlite3.OperationalError, OperationalError) as error:
            cause = error.__cause__ or error  # The library wraps those of a transaction.
            code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
            if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_PROTOCOL):
                raise WriterInterfered from None
            if has_wal and code in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
                raise SideFilesUnreadable from None
            raise
        finally:
            # Whatever a torn read returned or raised says nothing about the ledger.
            if not has_wal and _file_state(path) != before:
                raise WriterInterfered


def _file_state(path: Path) -> tuple[int, int]:
    """Return the size of the `-wal` file, where any write goes first, and the ledger's time."""
    try:
        wal_bytes = Path(f"{path}-wal").stat().st_size
    except FileNotFoundError:
        wal_bytes = 0
    return wal_bytes, path.stat().st_mtime_ns


@contextmanager
def _keep_side_files(path: Path) -> Iterator[None]:
    """Hold a reader's lock, under which writers go on, but none removes the side files.

    Only Linux has a lock that leaves alone those of SQLite in the same process.
    """
    if sys.platform != "linux":
        yield
        return
    import fcntl

    def set_lock(kind: int) -> None:
        request = struct.pack("hhqqi4x", kind, os.SEEK_SET, *_SHARED_LOCK_BYTES, 0)
        fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, request)

    with _descriptor_of(path) as descriptor:
        try:
            set_lock(fcntl.F_RDLCK)
        except BlockingIOError:
            raise WriterInterfered from None
        except OSError:  # A file system without locks, on which nobody can write a ledger.
            yield
            return
        try:
            yield
        finally:
            set_lock(fcntl.F_UNLCK)


@contextmanager
def _descriptor_of(path: Path) -> Iterator[int]:
    stat = path.stat()
    idle = _kept_open[stat.st_dev, stat.st_ino]
    try:
        descriptor = idle.pop()
    except IndexError:
        descriptor = os.open(path, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        # Closing drops the locks of every connection in this process. Without a `-wal` it has none.
        if Path(f"{path}-wal").exists():
            idle.append(descriptor)
        else:
            os.close(descriptor)
