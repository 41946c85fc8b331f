"""Commands that start an index."""

import json
from typing import Any

import click

from commands.cli import use_cases
from commands.cli.options import (
    DIALECT,
    DRY_RUN,
    FORMAT,
    INDEX,
    PERIOD,
    REPLACE,
    REQUIRED_REASON,
    argument,
    command,
    custom,
    date_option,
    finish,
    flag,
    option,
    path_argument,
)
from commands.readers.read_options import FILE_KINDS

_ID = option("--id", "index_id", metavar="ID", text="Override the methodology's id.")
_START = date_option("--start-date", text="Override the methodology's start date.")
_UNDO = flag("--undo", text="Reactivate a retired index.")
_HOLIDAYS = path_argument("file", required=False)


def _guidelines(name: str | None, form: str) -> None:
    if name:
        click.echo(use_cases.guidelines.guideline(name), nl=False)
    else:
        finish(use_cases.guidelines.guidelines(), form)


def _schema() -> None:
    from commands.readers.methodology_file import json_schema

    click.echo(json.dumps(json_schema(), indent=2))


def _generate(form: str, **given: Any) -> None:
    finish(use_cases.generating.generate(**given), form)


def _completion(shell: str) -> None:
    from click.shell_completion import get_completion_class

    completer, root = get_completion_class(shell), click.get_current_context().find_root().command
    assert completer is not None
    click.echo(completer(root, {}, "indexledger", "_INDEXLEDGER_COMPLETE").source())


COMMANDS = [
    command(
        "create",
        lambda: use_cases.setting_up.create,
        [path_argument("methodology"), _ID, _START, *REPLACE, DRY_RUN],
        "Start an index from a TOML file or a shipped guideline's name.\n\n"
        "Until its first publication, --replace redefines an index that exists.",
        "create robo-stox --start-date 2020-03-20",
    ),
    command(
        "load",
        lambda: use_cases.setting_up.load,
        [path_argument("folder"), _ID, *REPLACE, DRY_RUN, *DIALECT],
        "Create a folder's index and import its files, all or nothing.\n\n"
        "It reads index.toml, and the files called "
        f"{', '.join(FILE_KINDS)}. If no first composition is given, the rules "
        "select one. Loading again records what is new. Until the first publication, --replace "
        "also redefines the index from index.toml.",
        "load examples/harbour",
    ),
    command(
        "retire",
        lambda: use_cases.setting_up.retire,
        [INDEX, REQUIRED_REASON, _UNDO, DRY_RUN],
        "Make patterns skip an index that was never published, or has ended.\n\n"
        "Nothing is deleted: you can still name it by its id, and verify covers it.",
        "retire harbour-trial --reason 'created by mistake'",
    ),
    command(
        "calendar",
        lambda: use_cases.calendars.record_calendar,
        [INDEX, argument("name"), _HOLIDAYS, *PERIOD, REQUIRED_REASON, *DIALECT, DRY_RUN],
        "Record a calendar from a file of holidays, or from the installed packages.\n\n"
        "A file has a date in each row, and covers each year in which it has one. Without a "
        "file, give --from and --to: for years that the ledger lacks, or after a package has "
        "added holidays. For a single day, record a closure.",
        "calendar harbour XNYS --from 2030-01-01 --to 2045-12-31 --reason 'a long schedule'",
        "calendar harbour XSES holidays.csv --reason 'the list of the exchange'",
    ),
    custom(
        "guidelines",
        _guidelines,
        [argument("name", required=False), FORMAT],
        "List the shipped rule books, or print one to copy.",
        "guidelines smart-cars > my-index.toml",
    ),
    custom(
        "schema",
        _schema,
        [],
        "Print the JSON Schema of a methodology file.",
        "schema > index.schema.json",
    ),
    custom(
        "generate",
        _generate,
        [
            path_argument("methodology"),
            path_argument("folder"),
            option("--seed", type=int, default=1, text="The same seed gives the same files."),
            option("--years", type=click.IntRange(1, 40), default=3, text="Years from the start."),
            option(
                "--names",
                type=click.IntRange(2, 5000),
                text="Number of stocks. By default, enough for the rules.",
            ),
            option("--trial/--no-trial", default=True, text="First check that it would load."),
            FORMAT,
        ],
        "Invent a market with corporate actions, as a folder to load.",
        "generate platform-stars trial --years 2",
        "load trial",
    ),
    custom(
        "completion",
        _completion,
        [argument("shell", type=click.Choice(["bash", "zsh", "fish"]))],
        "Print the script that completes commands, options and index ids.",
        "completion bash >> ~/.bashrc",
    ),
]
