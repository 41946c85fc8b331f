"""The command that records a calendar."""

from commands.cli import use_cases
from commands.cli.common import DATE_TYPE, DRY_RUN, INDEX, argument, command, option

COMMANDS = [
    command(
        "calendar",
        lambda: use_cases.calendars.record_calendar,
        [
            INDEX,
            argument("name"),
            option("--from", "since", type=DATE_TYPE, required=True, text="The first day."),
            option("--to", "through", type=DATE_TYPE, required=True, text="The last day."),
            option("--reason", required=True, text="Why; it is recorded."),
            DRY_RUN,
        ],
        "Record a stretch of a calendar from the installed packages.\n\n"
        "For years that the ledger lacks, or after a package has learnt new holidays. "
        "For a single day, record a closure.",
        "calendar harbour XNYS --from 2030-01-01 --to 2045-12-31 --reason 'a long schedule'",
    ),
]
