"""The command line: thin commands over the use cases, which each imports only when it runs."""

import gc
import io
import os
import sys

import click

from commands.cli import audit, close, correct, output, set_up
from domain.diagnostics import note
from domain.errors import Refused

INTERRUPTED = 130
SECTIONS = {
    "Set up": set_up.COMMANDS,
    "Close a day": close.COMMANDS,
    "Correct": correct.COMMANDS,
    "Audit": audit.COMMANDS,
}


class _SectionedGroup(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except Refused as refusal:
            output.show_message(refusal)  # Here, where advice can still name the ledger.
            ctx.exit(1)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for title, commands in SECTIONS.items():
            lines = [(str(c.name).ljust(width), c.get_short_help_str(100)) for c in commands]
            with formatter.section(title):
                formatter.write_dl(lines)


@click.group(
    cls=_SectionedGroup,
    commands=[each for section in SECTIONS.values() for each in section],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.option(
    "--ledger",
    envvar="INDEXLEDGER",
    metavar="PATH|URL",
    help="A SQLite file, or a PostgreSQL URL or connection string. "
    "Default: $INDEXLEDGER, or ledger.db.",
)
@click.option(
    "--user",
    envvar="INDEXLEDGER_USER",
    metavar="NAME",
    help="The user to record. Default: $INDEXLEDGER_USER, or the login name.",
)
@click.version_option(package_name="indexledger")
@click.pass_context
def cli(context: click.Context, ledger: str | None, user: str | None) -> None:
    """An event-sourced ledger for equity indices.

    In most commands INDEX may be a pattern such as 'eu-*', or a list such as a,b.

    \b
    Example:
      indexledger load examples/harbour
      indexledger levels harbour --from 2024-03-01
    """
    if ledger == ":memory:":
        output.show_message(note("ledger-in-memory"))
    if ledger and ledger != (os.environ.get("INDEXLEDGER") or "ledger.db"):
        from eventstore.locations import is_postgres

        if not is_postgres(ledger):  # A URL may hold a password.
            context.meta[output.OTHER_LEDGER] = ledger
    context.obj = {"location": ledger, "user": user}


def main() -> None:
    # The vectors are short, so threads for them cost more to start than they save.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Pydantic would search every installed package for plug-ins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # A replay makes many objects and almost no cycles.
    gc.set_threshold(200_000, 50, 100)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    status = run(sys.argv[1:])
    gc.freeze()  # Spares the interpreter a last walk over everything.
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Return the exit status. Whatever the user can fix ends in a message, not in a traceback."""
    try:
        status = cli.main(arguments, "indexledger", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        error.show(usage := io.StringIO())
        click.echo(output.without_control_characters(usage.getvalue()), err=True, nl=False)
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        output.show_message(note("interrupted"))
        return INTERRUPTED
    except BrokenPipeError:
        output.silence_stdout()
        return 0
    except (Refused, OSError) as error:
        output.show_message(error if isinstance(error, Refused) else Refused(error))
        return 1
    except MemoryError:
        output.show_message(Refused.of("out-of-memory"))
        return 1
    return status if isinstance(status, int) else 0
