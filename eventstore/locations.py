"""Opening a ledger by its location: a SQLite file, memory, or a PostgreSQL database."""

import os
import re
from pathlib import Path

from domain.errors import Refused
from eventstore.sqlite import MemoryDatabase, SqliteDatabase
from eventstore.store import Store

MEMORY = ":memory:"

# Near misses match too. They are then refused, and no file is named after a password.
_URL = re.compile(r"\s*postgres(ql)?(\+\w+)?:|\w{2,}:[^/\\]+@[\w.-]+(:\d+)?/\w+$", re.IGNORECASE)
_KEYWORD = re.compile(
    r"(^|[\s;])(host|hostaddr|port|dbname|user|password|service|server|database|pwd)\s*=",
    re.IGNORECASE,
)
_FILE = re.compile(r"\.{0,2}[/\\].*|\w:[/\\].*|(?!.*(password|pwd)\s*=)\S*\.(db|sqlite3?)")


def is_postgres(location: str) -> bool:
    """Return whether it is a PostgreSQL URL, or a string such as `host=db dbname=indices`."""
    has_keywords = _KEYWORD.search(location) and not _FILE.fullmatch(location)
    return bool(_URL.match(location) or has_keywords)


def open_store(location: str, create: bool = False) -> Store:
    if location == MEMORY:
        return Store(MemoryDatabase(create))
    if not is_postgres(location):
        if "://" in location:
            raise Refused.of("unknown-ledger-scheme")
        return Store(SqliteDatabase(Path(location), create))
    if os.path.isfile(location):  # noqa: PTH113  `Path` raises on a name that is too long.
        raise Refused.of("ambiguous-ledger-location")
    try:
        from eventstore.postgres import PostgresDatabase
    except ImportError:
        raise Refused.of("postgres-not-installed") from None
    return Store(PostgresDatabase(location, create))
