"""Commands around methodology files: the shipped ones, their schema, and invented markets."""

import json
from typing import Any

import click

from commands.cli.common import (
    FORMAT,
    argument,
    custom,
    finish,
    option,
)


def _guidelines(name: str | None, form: str) -> None:
    from commands.guidelines import guideline, guidelines

    if name:
        click.echo(guideline(name), nl=False)
    else:
        finish(guidelines(), form)


def _schema() -> None:
    from commands.readers.methodology_file import json_schema

    click.echo(json.dumps(json_schema(), indent=2))


def _generate(form: str, **given: Any) -> None:
    from commands.generating import generate

    finish(generate(**given), form)


COMMANDS = [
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
            argument("methodology", type=click.Path()),
            argument("folder", type=click.Path()),
            option("--seed", type=int, default=1, text="The same seed gives the same files."),
            option("--years", type=click.IntRange(1, 40), default=3, text="From the start date."),
            option(
                "--names", type=click.IntRange(2, 5000), text="By default, enough for the rules."
            ),
            option("--trial/--no-trial", default=True, text="First try whether it would load."),
            FORMAT,
        ],
        "Invent a market with corporate actions, as a folder to load.",
        "generate platform-stars trial --years 2",
        "load trial",
    ),
]
