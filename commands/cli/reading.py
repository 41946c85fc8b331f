"""Commands that read levels and the ledger."""

import click

from commands.cli.common import (
    ANY_INDEX,
    DATE,
    DATE_TYPE,
    INDEX,
    KNOWN_AT,
    PERIOD,
    VARIANT,
    WORKERS,
    command,
    flag,
    option,
    out,
)

COMMANDS = [
    command("list", "browsing.indices", [KNOWN_AT], "List the ledger's indices.", "list"),
    command(
        "levels",
        "levels.levels",
        [
            INDEX,
            VARIANT,
            *PERIOD,
            flag("--as-first-published", text="As published, before any restatement."),
            option("--cache/--no-cache", default=True, text="--no-cache replays from the events."),
            KNOWN_AT,
        ],
        "Show levels: official where published, otherwise calculated.",
        "levels harbour --variant NTR --from 2024-03-01 --format csv",
    ),
    command(
        "holdings",
        "levels.holdings",
        [
            INDEX,
            DATE,
            VARIANT,
            flag("--next-open", text="After the next open's adjustments."),
            KNOWN_AT,
        ],
        "Show what made a day's level.",
        "holdings harbour 2024-03-15 --next-open",
    ),
    command(
        "explain",
        "levels.explain",
        [INDEX, DATE, VARIANT, KNOWN_AT],
        "Go from the previous level to a day's level, step by step.",
        "explain harbour 2024-02-15 --variant NTR",
    ),
    command(
        "log",
        "browsing.log",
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
        "status",
        "browsing.status",
        [ANY_INDEX, KNOWN_AT, *WORKERS],
        "Show each index's head, and what is due or missing.",
        "status harbour",
        "status 'eu-*'",
    ),
    command(
        "methodology",
        "browsing.methodology",
        [INDEX, option("--date", type=DATE_TYPE, text="The version in force that day."), KNOWN_AT],
        "Show the recorded rules, with their amendments applied.",
        "methodology robo-stox --date 2014-10-01",
    ),
    command(
        "report",
        "reporting.report",
        [INDEX, out("The HTML file."), *PERIOD, KNOWN_AT],
        "Write a report as one HTML page that works offline.",
        "report harbour --out harbour.html",
    ),
    command(
        "read-models",
        "reporting.read_models",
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
