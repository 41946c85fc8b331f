"""Writing a file so that it appears whole or not at all."""

import os
import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from domain.errors import Refused
from eventstore.sqlite import APPLICATION_ID, file_uri

_SIDE_FILE = re.compile(r"-(wal|shm|journal)$", re.IGNORECASE)


def ledgers_behind(target: Path) -> list[Path]:
    """Where a ledger would lie that writing there would harm: as its file, or one beside it."""
    absolute = target.absolute()
    spellings = (
        Path(os.path.realpath(absolute)),
        Path(os.path.realpath(absolute.parent), target.name),
    )
    places = (place for path in dict.fromkeys(spellings) for place in (path, *path.parents))
    names = (name for place in map(str, places) for name in (place, _SIDE_FILE.sub("", place)))
    return [Path(name) for name in dict.fromkeys(names)]


def check_no_ledger(target: Path) -> None:
    for path in ledgers_behind(target):
        if path.is_file() and _is_ledger(path):
            raise Refused(
                f"cannot write {target}: {path.name} is a ledger or a backup; name another file"
            )


def _is_ledger(path: Path) -> bool:
    try:
        # Not with open(): closing any handle on the file drops this process's locks on it.
        with closing(sqlite3.connect(f"{file_uri(path)}?immutable=1", uri=True)) as connection:
            connection.execute("PRAGMA writable_schema = ON")  # Damaged, it is still a ledger.
            return bool(connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID)
    except sqlite3.Error:
        return False


@contextmanager
def whole_or_absent(target: Path) -> Iterator[Path]:
    """Yields a path to write to, which then takes the target's place."""
    check_no_ledger(target)
    if target.exists() and not target.is_file():
        raise Refused(f"cannot write {target}: it is not a plain file")
    draft = target.with_name(f".{target.name}.{os.urandom(6).hex()}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)
    except OSError as error:
        raise Refused(f"cannot write {target}: {error.strerror or error}") from None
    finally:
        if draft.exists():
            draft.unlink()


def write_whole(target: Path, chunks: Iterable[bytes]) -> None:
    with whole_or_absent(target) as draft, draft.open("wb") as file:
        file.writelines(chunks)
