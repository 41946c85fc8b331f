"""The command that records a calendar."""

import click

from commands.cli import use_cases
from commands.cli.common import DIALECT, DRY_RUN, INDEX, PERIOD, argument, command, option

COMMANDS = [
    command(
        "calendar",
        lambda: use_cases.calendars.record_calendar,
        [
            INDEX,
            argument("name"),
            argument("file", type=click.Path(), required=False),
            *PERIOD,
            option("--reason", required=True, text="Why; it is recorded."),
            *DIALECT,
            DRY_RUN,
        ],
        "Record a calendar from a file of holidays, or from the installed packages.\n\n"
        "A file has a date in each row, and stands for each year in which it has one. Without a "
        "file, give --from and --to: for years that the ledger lacks, or after a package has "
        "learnt new holidays. For a single day, record a closure.",
        "calendar harbour XNYS --from 2030-01-01 --to 2045-12-31 --reason 'a long schedule'",
        "calendar harbour XSES holidays.csv --reason 'the list of the exchange'",
    ),
]
