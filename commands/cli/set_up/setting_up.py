"""Commands that start an index."""

import click

from commands.cli import use_cases
from commands.cli.common import (
    DATE_TYPE,
    DIALECT,
    DRY_RUN,
    INDEX,
    REPLACE,
    argument,
    command,
    flag,
    option,
)
from commands.readers.options import FILE_KINDS

_ID = option("--id", "index_id", metavar="ID", text="Instead of the methodology's id.")
_START = option("--start-date", type=DATE_TYPE, text="Instead of the methodology's start date.")
COMMANDS = [
    command(
        "create",
        lambda: use_cases.setting_up.create,
        [argument("methodology", type=click.Path()), _ID, _START, *REPLACE, DRY_RUN],
        "Start an index from a TOML file or a shipped guideline's name.\n\n"
        "Until its first publication, --replace mends an index that exists.",
        "create robo-stox --start-date 2020-03-20",
    ),
    command(
        "load",
        lambda: use_cases.setting_up.load,
        [argument("folder", type=click.Path()), _ID, *REPLACE, DRY_RUN, *DIALECT],
        "Create a folder's index and import its files, all or nothing.\n\n"
        "It reads index.toml, and the files called "
        f"{', '.join(FILE_KINDS)}. If no first composition is given, the rules "
        "select. Loading again records what is new. Until the first publication, --replace also "
        "mends the definition from index.toml.",
        "load examples/harbour",
    ),
    command(
        "retire",
        lambda: use_cases.setting_up.retire,
        [
            INDEX,
            option("--reason", required=True, text="Why; it is recorded."),
            flag("--undo", text="Take a retired index up again."),
            DRY_RUN,
        ],
        "Let patterns pass over an index that was never published, or has ended.\n\n"
        "Nothing is deleted: it still answers to its id, and verify covers it.",
        "retire harbour-trial --reason 'created by mistake'",
    ),
]
