"""Commands that check the data and publish."""

from commands.cli import use_cases
from commands.cli.common import (
    DATE_TYPE,
    DRY_RUN,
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
        "check",
        lambda: use_cases.publishing.check,
        [
            INDEX,
            *PERIOD,
            flag("--all", "everything", text="Non-members as well."),
            KNOWN_AT,
            *WORKERS,
        ],
        "Show the data warnings of the unpublished days; open ones give exit status 1.",
        "check harbour",
    ),
    command(
        "publish",
        lambda: use_cases.publishing.publish,
        [
            INDEX,
            option("--through", type=DATE_TYPE, required=True, text="The last day to publish."),
            option("--accept", metavar="REASON", text="Let the open data warnings pass."),
            out("A folder for that day's files.", required=False),
            DRY_RUN,
            *WORKERS,
        ],
        "Record the levels up to a day as official.\n\nINDEX may be a pattern such as 'eu-*'.",
        "publish harbour --through 2024-03-28 --out daily",
    ),
]
