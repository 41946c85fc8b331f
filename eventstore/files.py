"""Writing a file so that it appears whole or not at all."""

import errno
import os
import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from domain.errors import Refused
from eventstore.sqlite import is_ledger_file

_SIDE_FILE = re.compile(r"-(wal|shm|journal)$", re.IGNORECASE)


def ledger_paths_at_risk(target: Path) -> list[Path]:
    """Return the paths of any ledgers whose file or side files a write to `target` would harm."""
    is_plain = not any(part == ".." or _SIDE_FILE.search(part) for part in target.parts)
    if is_plain and not os.path.lexists(target):  # As nearly all of an evening's files are.
        return []
    followed = Path(os.path.realpath(target))
    as_named = Path(os.path.realpath(target.parent), target.name)
    places = (str(place) for path in (followed, as_named) for place in (path, *path.parents))
    beside = (_SIDE_FILE.sub("", place) for place in places if _SIDE_FILE.search(place))
    return [followed, *map(Path, dict.fromkeys(beside))]


def check_no_ledger(target: Path) -> None:
    for path in ledger_paths_at_risk(target):
        with suppress(sqlite3.Error):
            if path.is_file() and is_ledger_file(path):
                raise Refused.of("output-is-a-ledger", str(target), ledger=path.name)


@contextmanager
def atomic_file(target: Path, sync_name: bool = True) -> Iterator[Path]:
    """Yield a path to write to, which then takes the target's place.

    Without `sync_name`, a power failure can undo that until the folder is synced.
    """
    check_no_ledger(target)
    if target.exists() and not target.is_file():
        raise Refused.of("output-not-a-file", str(target))
    draft = target.with_name(f".{target.name}.{os.urandom(6).hex()}.part")
    try:
        _make_folder(target.parent)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
        if sync_name:
            _sync_folder(target.parent)
    except OSError as error:
        raise Refused.of("cannot-write", str(target), cause=error.strerror or str(error)) from None
    finally:
        if draft.exists():
            draft.unlink()


def write_atomically(target: Path, chunks: Iterable[bytes], sync_name: bool = True) -> None:
    with atomic_file(target, sync_name) as draft, draft.open("wb") as file:
        file.writelines(chunks)


def write_set_of_files(files: Mapping[Path, bytes]) -> None:
    """Write files of one folder. The last, a manifest, reaches the disk only after the others."""
    for position, (target, data) in enumerate(files.items(), 1):
        write_atomically(target, [data], sync_name=position >= len(files) - 1)


def _make_folder(folder: Path) -> None:
    new = list(takewhile(lambda each: not each.exists(), (folder, *folder.parents)))
    folder.mkdir(parents=True, exist_ok=True)
    for each in new:
        _sync_folder(each.parent)


def _sync_folder(folder: Path) -> None:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:  # Windows opens no folder, and a drop box may be closed to readers.
        return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EBADF):  # As on some shares.
            raise
    finally:
        os.close(descriptor)
