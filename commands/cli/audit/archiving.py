"""Commands that take streams out of a ledger, and put them back."""

import click

from commands.cli import use_cases
from commands.cli.common import DRY_RUN, INDEX, KNOWN_AT, PERIOD, WORKERS, argument, command, out

COMMANDS = [
    command(
        "export",
        lambda: use_cases.archiving.export,
        [INDEX, out("The JSON Lines file; for a pattern, a folder."), KNOWN_AT, *WORKERS],
        "Write an index's whole stream as JSON Lines.",
        "export harbour --out harbour.jsonl",
    ),
    command(
        "restore",
        lambda: use_cases.archiving.restore,
        [argument("file", type=click.Path()), DRY_RUN],
        "Verify an export or an audit pack, and record its stream.",
        "--ledger copy.db restore harbour.jsonl",
    ),
    command(
        "audit-pack",
        lambda: use_cases.archiving.audit_pack,
        [INDEX, out("The zip file; for a pattern, a folder."), *PERIOD, KNOWN_AT, *WORKERS],
        "Write a period's records as a zip that replays on its own.",
        "audit-pack harbour --from 2024-01-01 --to 2024-12-31 --out harbour-2024.zip",
    ),
    command(
        "backup",
        lambda: use_cases.archiving.backup,
        [out("The new SQLite file.")],
        "Copy the ledger, even while it is in use.",
        "backup --out backup.db",
    ),
]
