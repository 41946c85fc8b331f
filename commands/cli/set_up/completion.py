"""Completion for the shell."""

import click

from commands.cli.common import argument, custom


def _completion(shell: str) -> None:
    from click.shell_completion import get_completion_class

    completer, root = get_completion_class(shell), click.get_current_context().find_root().command
    assert completer is not None
    click.echo(completer(root, {}, "indexledger", "_INDEXLEDGER_COMPLETE").source())


COMMANDS = [
    custom(
        "completion",
        _completion,
        [argument("shell", type=click.Choice(["bash", "zsh", "fish"]))],
        "Print the script that completes commands, options and index ids.",
        "completion bash >> ~/.bashrc",
    ),
]
