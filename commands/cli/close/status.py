"""The command that shows where each index stands."""

from commands.cli import use_cases
from commands.cli.common import ANY_INDEX, KNOWN_AT, WORKERS, command

COMMANDS = [
    command(
        "status",
        lambda: use_cases.status.status,
        [ANY_INDEX, KNOWN_AT, *WORKERS],
        "Show each index's head, and what is due or missing.",
        "status harbour",
        "status 'eu-*'",
    ),
]
