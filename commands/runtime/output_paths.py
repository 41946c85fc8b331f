"""Where a command may write its output."""

import os
from pathlib import Path

from commands.runtime.arguments import File
from commands.runtime.connection import Connection
from domain.errors import Refused
from eventstore.files import check_no_ledger, ledger_paths_at_risk


def output_path(connection: Connection, file: File) -> Path:
    """The path of a file to write, which must not be that of any ledger or backup."""
    path = Path(file)
    if harmed := ledger_paths_at_risk(path):
        # By its name as well, since a damaged ledger is not known by its content.
        if Path(os.path.realpath(connection.location)) in harmed:
            raise Refused.of("output-is-the-ledger", str(path))
        check_no_ledger(path)
    return path


def output_folder(connection: Connection, folder: File) -> Path:
    """A folder that exists or can be made, and can be written to. Nothing is made yet."""
    path = output_path(connection, folder)
    existing = next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))
    if not existing.is_dir():
        raise Refused.of("not-a-folder", str(path), existing=existing)
    if not os.access(existing, os.W_OK | os.X_OK):
        raise Refused.of("folder-read-only", str(path), existing=existing)
    return path
