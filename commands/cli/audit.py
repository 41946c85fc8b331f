"""Commands for compliance, and for keeping the record safe."""

import click

from commands.cli import use_cases
from commands.cli.options import (
    ANY_INDEX,
    DIALECT,
    DRY_RUN,
    INDEX,
    KNOWN_AT,
    PERIOD,
    READ_OPTIONS,
    VARIANT,
    WORKERS,
    command,
    date_option,
    flag,
    option,
    out,
    path_argument,
)

_HEAD = option("--head", metavar="DIGEST", text="A digest that must be in the chain.")
_REBUILD = flag("--rebuild", text="Rebuild from the first event.")

COMMANDS = [
    command(
        "list", lambda: use_cases.browsing.indices, [KNOWN_AT], "List the ledger's indices.", "list"
    ),
    command(
        "log",
        lambda: use_cases.browsing.log,
        [
            INDEX,
            option(
                "--kind", "kinds", multiple=True, text="Only this kind, such as price or action."
            ),
            *PERIOD,
            option("--instrument", metavar="ID", text="Only events that name this instrument."),
            option("--by", "recorded_by", metavar="USER", text="Only events of this user."),
            option("--last", type=click.IntRange(1), text="Only this many of the newest events."),
            KNOWN_AT,
        ],
        "Show the events, with who recorded them, when and why.",
        "log harbour --kind action --instrument KEEL",
    ),
    command(
        "methodology",
        lambda: use_cases.browsing.methodology,
        [INDEX, date_option("--date", text="The version in force that day."), KNOWN_AT],
        "Show the recorded rules, with their amendments applied.",
        "methodology robo-stox --date 2014-10-01",
    ),
    command(
        "verify",
        lambda: use_cases.verifying.verify,
        [ANY_INDEX, _HEAD, KNOWN_AT, *WORKERS],
        "Check the chain, the votes, and every publication by a fresh replay.",
        "verify",
        "verify harbour --head 9f2c…",
    ),
    command(
        "reconcile",
        lambda: use_cases.reconciling.reconcile,
        [
            INDEX,
            path_argument("file"),
            VARIANT,
            option("--tolerance", default="0", text="In points, or as in 2bp. Default: 0."),
            *(each for each in READ_OPTIONS if each.name == "date"),
            KNOWN_AT,
            *DIALECT,
            *WORKERS,
        ],
        "Compare with other levels, divisors or shares; a difference gives exit status 1.",
        "reconcile harbour their-levels.csv --variant NTR --tolerance 0.01",
    ),
    command(
        "report",
        lambda: use_cases.reporting.report,
        [
            INDEX,
            out("The HTML file; with a pattern, a folder."),
            *PERIOD,
            KNOWN_AT,
            option("--against", metavar="INDEX", text="Compare it with this index."),
            option(
                "--variant", metavar="MINE=THEIRS", text="The variants that --against compares."
            ),
            *WORKERS,
        ],
        "Write a report as one HTML page that works offline.",
        "report harbour --out harbour.html",
        "report harbour --against benchmark --out harbour.html",
    ),
    command(
        "read-models",
        lambda: use_cases.reporting.read_models,
        [ANY_INDEX, out("The SQLite file."), _REBUILD, KNOWN_AT],
        "Update a SQLite file of tidy tables for SQL, pandas or Datasette.",
        "read-models --out tables.db",
    ),
    command(
        "export",
        lambda: use_cases.archiving.export,
        [INDEX, out("The JSON Lines file; for a pattern, a folder."), KNOWN_AT, *WORKERS],
        "Write an index's whole stream as JSON Lines.",
        "export harbour --out harbour.jsonl",
    ),
    command(
        "restore",
        lambda: use_cases.archiving.restore,
        [path_argument("file"), DRY_RUN],
        "Verify an export or an audit pack, and record its stream.",
        "--ledger copy.db restore harbour.jsonl",
    ),
    command(
        "audit-pack",
        lambda: use_cases.archiving.audit_pack,
        [INDEX, out("The zip file; for a pattern, a folder."), *PERIOD, KNOWN_AT, *WORKERS],
        "Write a period's records as a zip that replays on its own.",
        "audit-pack harbour --from 2024-01-01 --to 2024-12-31 --out harbour-2024.zip",
    ),
    command(
        "backup",
        lambda: use_cases.archiving.backup,
        [out("The new SQLite file.")],
        "Copy the ledger, even while it is in use.",
        "backup --out backup.db",
    ),
]
