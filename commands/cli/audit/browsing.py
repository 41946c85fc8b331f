"""Commands that look through the ledger."""

import click

from commands.cli import use_cases
from commands.cli.common import DATE_TYPE, INDEX, KNOWN_AT, PERIOD, command, option

COMMANDS = [
    command(
        "list", lambda: use_cases.browsing.indices, [KNOWN_AT], "List the ledger's indices.", "list"
    ),
    command(
        "log",
        lambda: use_cases.browsing.log,
        [
            INDEX,
            option("--kind", "kinds", multiple=True, text="Such as price, split or action."),
            *PERIOD,
            option("--instrument", metavar="ID", text="Only events that name it."),
            option("--by", "recorded_by", metavar="USER", text="Only events of this user."),
            option("--last", type=click.IntRange(1), text="Only so many of the newest."),
            KNOWN_AT,
        ],
        "Show the events, with who recorded them, when and why.",
        "log harbour --kind action --instrument KEEL",
    ),
    command(
        "methodology",
        lambda: use_cases.browsing.methodology,
        [INDEX, option("--date", type=DATE_TYPE, text="The version in force that day."), KNOWN_AT],
        "Show the recorded rules, with their amendments applied.",
        "methodology robo-stox --date 2014-10-01",
    ),
]
