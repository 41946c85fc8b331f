"""Where a command may write its output."""

from pathlib import Path

from commands.runtime.arguments import File
from commands.runtime.connection import Connection
from domain.errors import Refused


def output_path(connection: Connection, file: File) -> Path:
    """The path of a file to write, which must not be the ledger's."""
    path, ledger = Path(file), Path(connection.location).resolve()
    if str(path.resolve()) in (str(ledger), f"{ledger}-wal", f"{ledger}-shm"):
        raise Refused(f"{path} is the ledger itself; name another file")
    return path
