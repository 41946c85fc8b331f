"""What a proposal and a what-if are given alike."""

import click

from commands.cli.common import argument, option

FILES_AND_FACTS = [
    argument("files", nargs=-1, type=click.Path()),
    option(
        "--fact",
        "facts",
        multiple=True,
        metavar="'KIND NAME=VALUE…'",
        text="One fact, as for record.",
    ),
]
