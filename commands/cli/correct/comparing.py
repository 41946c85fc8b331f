"""Commands that compare two histories."""

import click

from commands.cli import use_cases
from commands.cli.common import (
    DATE_TYPE,
    INDEX,
    KNOWN_AT,
    PERIOD,
    READ_OPTIONS,
    VARIANT,
    argument,
    command,
    option,
    out,
)
from commands.cli.correct.options import FILES_AND_FACTS


def _keys(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    keys: dict[str, str] = {}
    for key, equals, value in (text.partition("=") for text in given):
        if not (key and equals) or keys.setdefault(key.strip(), value) != value:
            raise click.BadParameter("give each key once, as in selection.top=10")
    return keys


_VIEW = [
    *PERIOD,
    option(
        "--show",
        type=click.Choice(["levels", "shares", "causes", "summary"]),
        default="levels",
        text="Levels, shares and divisors, the changes that account for them, "
        "or return, volatility, drawdown and turnover.",
    ),
    out("Also write an HTML page; with a pattern, a folder of them.", required=False),
    KNOWN_AT,
]

COMMANDS = [
    command(
        "diff",
        lambda: use_cases.comparing.diff,
        [
            INDEX,
            argument("before", required=False),
            argument("after", default="now"),
            option("--variant", metavar="ID", text="Only this one; of two indices, MINE=THEIRS."),
            *_VIEW,
            option("--against", metavar="INDEX", text="The index whose side AFTER is."),
        ],
        "Show what differs between two histories of an index, or between two indices.\n\n"
        "Each side is a revision, 'published', or a proposal's id. AFTER defaults to now.",
        "diff harbour published c-3fa94b21",
        "diff harbour v120 now --show shares",
        "diff harbour --against benchmark --show summary",
    ),
    command(
        "what-if",
        lambda: use_cases.comparing.what_if,
        [
            INDEX,
            *FILES_AND_FACTS,
            option(
                "--set",
                "keys",
                multiple=True,
                metavar="KEY=VALUE",
                callback=_keys,
                text="A methodology key, as in an amendment.",
            ),
            option("--effective", type=DATE_TYPE, text="Of the keys; by default, the start."),
            VARIANT,
            *_VIEW,
            *READ_OPTIONS,
        ],
        "Show the history under other rules or facts. It records nothing.\n\n"
        "Selections are run again, and published days are no obstacle.",
        "what-if harbour --set withholding.US=0.15 --show summary",
        "what-if harbour actions.csv --out what-if.html",
    ),
]
