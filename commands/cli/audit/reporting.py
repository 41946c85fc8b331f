"""Commands that write a report or tables."""

from commands.cli import use_cases
from commands.cli.common import (
    ANY_INDEX,
    INDEX,
    KNOWN_AT,
    PERIOD,
    WORKERS,
    command,
    flag,
    option,
    out,
)

COMMANDS = [
    command(
        "report",
        lambda: use_cases.reporting.report,
        [
            INDEX,
            out("The HTML file; with a pattern, a folder."),
            *PERIOD,
            KNOWN_AT,
            option("--against", metavar="INDEX", text="Set another index beside it."),
            option("--variant", metavar="MINE=THEIRS", text="The variants for --against."),
            *WORKERS,
        ],
        "Write a report as one HTML page that works offline.",
        "report harbour --out harbour.html",
        "report harbour --against benchmark --out harbour.html",
    ),
    command(
        "read-models",
        lambda: use_cases.reporting.read_models,
        [
            ANY_INDEX,
            out("The SQLite file."),
            flag("--rebuild", text="From the first event."),
            KNOWN_AT,
        ],
        "Bring tidy tables for SQL, pandas or Datasette up to date.",
        "read-models --out tables.db",
    ),
]
