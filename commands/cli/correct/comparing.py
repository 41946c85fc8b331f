"""Commands that compare two histories."""

import click

from commands.cli import use_cases
from commands.cli.common import INDEX, KNOWN_AT, PERIOD, VARIANT, argument, command, option, out

COMMANDS = [
    command(
        "diff",
        lambda: use_cases.comparing.diff,
        [
            INDEX,
            argument("before"),
            argument("after", default="now"),
            VARIANT,
            *PERIOD,
            option(
                "--show",
                type=click.Choice(["levels", "shares", "causes"]),
                default="levels",
                text="Levels, shares and divisors, or the events that account for them.",
            ),
            out("Also write an HTML page.", required=False),
            KNOWN_AT,
        ],
        "Show what differs between two histories of an index.\n\n"
        "Each side is a revision, 'published', or a proposal's id. AFTER defaults to now.",
        "diff harbour published c-3fa94b21",
        "diff harbour v120 now --show shares",
    ),
]
