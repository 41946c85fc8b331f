"""Commands for compliance, and for keeping the record safe."""

import click

from commands.cli.common import (
    ANY_INDEX,
    DIALECT,
    DRY_RUN,
    INDEX,
    KNOWN_AT,
    PERIOD,
    VARIANT,
    WORKERS,
    argument,
    command,
    custom,
    option,
    out,
)


def _completion(shell: str) -> None:
    from click.shell_completion import get_completion_class

    completer, root = get_completion_class(shell), click.get_current_context().find_root().command
    assert completer is not None
    click.echo(completer(root, {}, "indexledger", "_INDEXLEDGER_COMPLETE").source())


COMMANDS = [
    command(
        "verify",
        "verifying.verify",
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
    command(
        "reconcile",
        "reconciling.reconcile",
        [
            INDEX,
            argument("file", type=click.Path()),
            VARIANT,
            option("--tolerance", default="0", text="In points, or as in 2bp. Default: 0."),
            KNOWN_AT,
            *DIALECT,
        ],
        "Compare with someone else's levels; a difference gives exit status 1.",
        "reconcile harbour their-levels.csv --variant NTR --tolerance 0.01",
    ),
    command(
        "export",
        "archiving.export",
        [INDEX, out("The JSON Lines file."), KNOWN_AT],
        "Write an index's whole stream as JSON Lines.",
        "export harbour --out harbour.jsonl",
    ),
    command(
        "restore",
        "archiving.restore",
        [argument("file", type=click.Path()), DRY_RUN],
        "Verify an export or an audit pack, and record its stream.",
        "--ledger copy.db restore harbour.jsonl",
    ),
    command(
        "audit-pack",
        "archiving.audit_pack",
        [INDEX, out("The zip file."), *PERIOD, KNOWN_AT],
        "Write a period's records as a zip that replays on its own.",
        "audit-pack harbour --from 2024-01-01 --to 2024-12-31 --out harbour-2024.zip",
    ),
    command(
        "backup",
        "archiving.backup",
        [out("The new SQLite file.")],
        "Copy the ledger, even while it is in use.",
        "backup --out backup.db",
    ),
    custom(
        "completion",
        _completion,
        [argument("shell", type=click.Choice(["bash", "zsh", "fish"]))],
        "Print the script that completes commands, options and index ids.",
        "completion bash >> ~/.bashrc",
    ),
]
