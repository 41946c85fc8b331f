"""What a ledger's location names: a SQLite file or a PostgreSQL database."""

from pathlib import Path

from domain.errors import Refused
from eventstore.sqlite import SqliteDatabase
from eventstore.store import Store


def is_postgres(location: str) -> bool:
    return location.startswith(("postgresql://", "postgres://"))


def open_store(location: str, create: bool = False) -> Store:
    if not is_postgres(location):
        if "://" in location:
            raise Refused("a ledger is a file's path or a postgresql:// URL")
        return Store(SqliteDatabase(Path(location), create))
    try:
        from eventstore.postgres import PostgresDatabase
    except ImportError:
        raise Refused("PostgreSQL needs the 'postgres' extra: pip install '.[postgres]'") from None
    return Store(PostgresDatabase(location, create))
