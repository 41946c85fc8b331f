"""Commands that start an index."""

import click

from commands.cli import use_cases
from commands.cli.common import DATE_TYPE, DIALECT, DRY_RUN, REPLACE, argument, command, option

_ID = option("--id", "index_id", metavar="ID", text="Instead of the methodology's id.")
_START = option("--start-date", type=DATE_TYPE, text="Instead of the methodology's start date.")
COMMANDS = [
    command(
        "create",
        lambda: use_cases.setting_up.create,
        [argument("methodology", type=click.Path()), _ID, _START, DRY_RUN],
        "Start an index from a TOML file or a shipped guideline's name.",
        "create robo-stox --start-date 2020-03-20",
    ),
    command(
        "load",
        lambda: use_cases.setting_up.load,
        [argument("folder", type=click.Path()), _ID, *REPLACE, DRY_RUN, *DIALECT],
        "Create a folder's index and import its files, all or nothing.\n\n"
        "It reads index.toml, and the files called instruments, aliases, prices, fx, actions, "
        "members, reference and signals. If no first composition is given, the rules select.",
        "load examples/harbour",
    ),
]
