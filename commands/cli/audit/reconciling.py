"""The command that compares with another calculation agent."""

import click

from commands.cli import use_cases
from commands.cli.common import (
    DIALECT,
    INDEX,
    KNOWN_AT,
    READ_OPTIONS,
    VARIANT,
    WORKERS,
    argument,
    command,
    option,
)

COMMANDS = [
    command(
        "reconcile",
        lambda: use_cases.reconciling.reconcile,
        [
            INDEX,
            argument("file", type=click.Path()),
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
]
