"""The command that writes files for index users."""

from commands.cli import use_cases
from commands.cli.common import DATE, DATE_TYPE, INDEX, KNOWN_AT, WORKERS, command, option, out

COMMANDS = [
    command(
        "files",
        lambda: use_cases.distributing.files,
        [
            INDEX,
            DATE,
            out("The folder."),
            KNOWN_AT,
            option("--to", "through", type=DATE_TYPE, text="Also every later day up to this one."),
            *WORKERS,
        ],
        "Write a day's files for index users, or write them again as known then.",
        "files harbour 2024-03-28 --out daily --known-at v140",
    ),
]
