"""The command that proves a ledger."""

from commands.cli import use_cases
from commands.cli.common import ANY_INDEX, KNOWN_AT, WORKERS, command, option

COMMANDS = [
    command(
        "verify",
        lambda: use_cases.verifying.verify,
        [
            ANY_INDEX,
            option("--head", metavar="DIGEST", text="A digest that must be in the chain."),
            KNOWN_AT,
            *WORKERS,
        ],
        "Check the chain, the votes, and every publication by a fresh replay.",
        "verify",
        "verify harbour --head 9f2c…",
    ),
]
