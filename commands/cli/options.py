"""The options that commands share, and how a command runs its use case."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from commands.cli import output
from commands.cli.output import FORMATS, show
from commands.readers.read_options import FILE_KINDS, ReadOptions
from commands.runtime.rows import Rows
from domain.errors import Refused

if TYPE_CHECKING:
    from commands.runtime.connection import Connection

Parameter = click.Parameter
UseCase = Callable[..., Rows]


def connect() -> "Connection":
    from commands.runtime.connection import Connection

    context = click.get_current_context()
    connection = context.with_resource(Connection(**context.obj))
    connection.spell_advice = output.advice_speller()
    return connection


def option(*names: str, text: str, **settings: Any) -> Parameter:
    return click.Option(list(names), help=text, **settings)


def flag(*names: str, text: str, **settings: Any) -> Parameter:
    return option(*names, text=text, is_flag=True, **settings)


def argument(name: str, **settings: Any) -> Parameter:
    return click.Argument([name], **settings)


class _Date(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    name = "date"

    def convert(self, value: Any, param: Parameter | None, ctx: click.Context | None) -> Any:
        return click.DateTime(["%Y-%m-%d"]).convert(value, param, ctx).date()


def date_option(*names: str, text: str, **settings: Any) -> Parameter:
    return option(*names, text=text, type=_Date(), **settings)


def path_argument(name: str, **settings: Any) -> Parameter:
    return argument(name, type=click.Path(), **settings)


def _complete_index(context: click.Context, _: Parameter, start: str) -> list[str]:
    from commands.runtime.connection import Connection
    from commands.runtime.parallel.index_patterns import matching_indices

    try:
        with Connection(context.find_root().params.get("ledger")) as connection:
            return [each for each in matching_indices(connection, None) if each.startswith(start)]
    except Refused:
        return []


INDEX = argument("index", shell_complete=_complete_index)
ANY_INDEX = argument("index", required=False, shell_complete=_complete_index)
DATE = argument("date", type=_Date())
FORMAT = option(
    "--format", "form", type=click.Choice(FORMATS), default="table", text="Output format."
)
KNOWN_AT = option(
    "--known-at", metavar="REVISION", text="As known at v123, a date, a time, or now."
)
DRY_RUN = flag("--dry-run", text="Check everything, and record nothing.")
VARIANT = option("--variant", metavar="ID", text="Only this variant.")
REASON = option("--reason", text="The reason, which is recorded.")
REQUIRED_REASON = option("--reason", required=True, text="The reason, which is recorded.")
REPLACE = [flag("--replace", text="Replace recorded values. Needs --reason."), REASON]
PERIOD = [
    date_option("--from", "since", text="The first day."),
    date_option("--to", "through", text="The last day."),
]
KEY = option(
    "--key",
    envvar="INDEXLEDGER_KEY",
    type=click.Path(),
    text="Sign with this OpenSSH Ed25519 private key. Default: $INDEXLEDGER_KEY.",
)
WORKERS = [
    option("--jobs", type=click.IntRange(1, 256), default=1, text="The number of local processes."),
    option("--scheduler", metavar="ADDRESS", text="A Dask scheduler to spread the indices over."),
]
DIALECT = [
    option("--column", multiple=True, metavar="NAME=HEADER", text="Read NAME from this column."),
    option(
        "--ignore-column",
        "ignore_columns",
        multiple=True,
        metavar="HEADER",
        text="Read as if this column, bracket or title line were not there.",
    ),
    option("--where", multiple=True, metavar="HEADER=VALUE", text="Only the rows with this value."),
    option("--date-format", metavar="FORMAT", text="As for strptime, such as %d/%m/%Y; or excel."),
    option("--decimal", type=click.Choice([".", ","]), text="The decimal mark."),
    option("--separator", metavar="CHARACTER", text="The cell separator; 'tab' for a tab."),
    option("--encoding", metavar="NAME", text="The encoding, if not Unicode, such as cp1250."),
    option("--timezone", metavar="ZONE", text="The zone in which a time stamp becomes a date."),
    option("--sheet", metavar="NAME", text="The worksheet to read."),
]
READ_OPTIONS = [
    option("--kind", type=click.Choice(FILE_KINDS), text="The kind of file, if it is unclear."),
    option("--instrument", metavar="ID", text="The instrument, for a file that names none."),
    option("--date", metavar="DATE", text="The date, for a file that has none."),
    option("--base", metavar="CURRENCY", text="The base of rates that have a column per currency."),
    flag("--scale-weights", text="Scale rounded weights so that they add up to 1."),
    *DIALECT,
]


def out(text: str, required: bool = True) -> Parameter:
    return option("--out", type=click.Path(), required=required, text=text)


def command(
    name: str,
    use_case: Callable[[], UseCase],
    parameters: list[Parameter],
    text: str,
    *examples: str,
) -> click.Command:
    """Return a command that passes its parameters to a use case, imported only when it runs."""

    def callback(form: str, **given: Any) -> None:
        finish(call(use_case(), given), form)

    return custom(name, callback, [*parameters, FORMAT], text, *examples)


def custom(
    name: str, callback: Callable[..., None], parameters: list[Parameter], text: str, *examples: str
) -> click.Command:
    lines = "\n".join(f"  indexledger {example}" for example in examples)
    short, full = text.partition("\n")[0], f"{text}\n\n\b\nExample:\n{lines}"
    return click.Command(name, callback=callback, params=parameters, help=full, short_help=short)


def call(use_case: UseCase, given: dict[str, Any]) -> Rows:
    """Call a use case, once the options that stand for objects have been turned into them."""
    if "column" in given:
        names = [str(each.name) for each in READ_OPTIONS if each.name in given]
        given["options"] = _read_options({name: given.pop(name) for name in names})
    if "jobs" in given:
        from commands.runtime.parallel.workers import Workers

        given["workers"] = Workers(given.pop("jobs"), given.pop("scheduler"))
    if key := given.pop("key", None):
        from commands.runtime.write.proposing import signing_key

        given["sign"] = signing_key(key, _passphrase)
    files = (given.pop("index"), *given.pop("files")) if "files" in given else ()
    return use_case(connect(), *files, **given)


def finish(rows: Rows, form: str) -> None:
    show(rows.columns, rows, form)
    for each in rows.diagnostics:
        output.show_message(each)
    if not rows.ok:
        click.get_current_context().exit(1)


def _read_options(given: dict[str, Any]) -> ReadOptions:
    pairs = [text.partition("=") for text in given.pop("column")]
    if not all(name and header for name, _, header in pairs):
        raise click.BadParameter("write it as close=Zamkniecie", param_hint="--column")
    where: dict[str, list[str]] = {}
    for header, equals, value in (text.partition("=") for text in given.pop("where")):
        if not (header and equals):
            raise click.BadParameter("write it as exchange=XETR", param_hint="--where")
        where.setdefault(header, []).append(value)
    return ReadOptions(columns={name: header for name, _, header in pairs}, where=where, **given)


def _passphrase() -> str:
    given = os.environ.get("INDEXLEDGER_KEY_PASSPHRASE")
    return given or str(click.prompt("Passphrase of the key", hide_input=True, err=True))
