"""Printing rows to standard output, and everything else to standard error."""

import json
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from functools import partial
from typing import Any

import click

from domain.diagnostics import Diagnostic
from domain.errors import Refused
from domain.messages.advice import SpellAdvice, as_command_line
from projections.outputs.tabular import cell_text, csv_text

FORMATS = ("table", "csv", "json")
GAP = "  "
OTHER_LEDGER = "indexledger.other_ledger"
"""The key under which click's context holds a ledger that is not the default one."""

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
"""The characters that move a terminal's cursor, change its state, or reorder a line."""
_DIGEST_COLUMNS = ("digest", "source_sha256")
_COLOURS = {"warning": "yellow", "error": "red"}


def without_control_characters(text: str) -> str:
    """Replace control characters. All output needs it, since a pipe may end in a terminal too."""
    return _CONTROL.sub("?", text)


def advice_speller() -> SpellAdvice:
    """Return how to spell advice so that it reaches the ledger that `--ledger` named."""
    context = click.get_current_context(silent=True)
    if not (context and (ledger := context.meta.get(OTHER_LEDGER))):
        return as_command_line
    if os.name == "nt":
        return partial(as_command_line, program=f'indexledger --ledger "{ledger}"')
    return partial(as_command_line, program=f"INDEXLEDGER={shlex.quote(ledger)} indexledger")


def show_message(message: Diagnostic | Refused) -> None:
    if isinstance(message, Refused):
        print_message(f"error: {message.render(advice_speller())}")
    else:
        print_message(message.as_note(advice_speller()))


def print_message(text: str) -> None:
    label, colon, rest = without_control_characters(text).partition(":")
    if label in _COLOURS and not os.environ.get("NO_COLOR"):
        label = click.style(label, fg=_COLOURS[label])
    click.echo(label + colon + rest, err=True)


def show(columns: Sequence[str], rows: Sequence[dict[str, Any]], form: str) -> None:
    if form == "table":
        return show_lines(table_lines(columns, rows))
    with _until_pipe_closes():
        if form == "csv":
            text = csv_text([columns, *(list(row.values()) for row in rows)])
            sys.stdout.write(without_control_characters(text))
        else:
            stream(columns, rows, form, flush=False)
    return None


def show_lines(lines: Iterable[str]) -> None:
    with _until_pipe_closes():
        sys.stdout.writelines(f"{without_control_characters(line)}\n" for line in lines)


@contextmanager
def _until_pipe_closes() -> Iterator[None]:
    try:
        yield
        sys.stdout.flush()
    except BrokenPipeError:
        silence_stdout()


def silence_stdout() -> None:
    """Discard all further output, even at exit, because its reader has closed the pipe."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def stream(
    columns: Sequence[str], rows: Iterable[dict[str, Any]], form: str, flush: bool = True
) -> None:
    """Print each row as soon as it is available."""
    count = 0
    for count, row in enumerate(rows, 1):
        if form == "json":
            texts = {k: v if v is None or type(v) is bool else cell_text(v) for k, v in row.items()}
            text = ("[\n" if count == 1 else ",\n") + _json(texts)
        else:
            lines = [columns, list(row.values())] if count == 1 else [list(row.values())]
            text = csv_text(lines) if form == "csv" else "".join(map(_fixed_width_line, lines))
        print(without_control_characters(text), end="", flush=flush)
    if form == "json":
        print("\n]" if count else "[]")


def _json(row: dict[str, Any]) -> str:
    """Return a row as JSON, in which control characters are escaped rather than replaced."""
    return _CONTROL.sub(lambda m: f"\\u{ord(m[0]):04x}", json.dumps(row, ensure_ascii=False))


def _fixed_width_line(cells: Sequence[object]) -> str:
    first, second, *rest = map(cell_text, cells)
    return f"{first:<27}{second:<10}{GAP}{GAP.join(rest):>10}\n"


def table_lines(columns: Sequence[str], rows: Sequence[dict[str, Any]]) -> Iterator[str]:
    cells = {name: [one_line(row[name]) for row in rows] for name in columns}
    cells = {name: texts for name, texts in cells.items() if any(texts) or not rows}
    room = shutil.get_terminal_size((100, 24)).columns if sys.stdout.isatty() else 100
    if _width(cells) > room:
        yield from _extract_constant_columns(cells)
    if _width(cells) > room:
        cells = {name: texts for name, texts in cells.items() if name not in _DIGEST_COLUMNS}
    numeric = {name for name in cells if any(type(row[name]) in (Decimal, int) for row in rows)}
    widths = {name: max(map(len, [name, *texts])) for name, texts in cells.items()}
    inline = dict(widths)
    # Prose that does not fit goes below its row, the longest column first.
    while sum(inline.values()) + len(GAP) * (len(inline) - 1) > room and len(inline) > 1:
        prose = [n for n in inline if n not in numeric and any(" " in text for text in cells[n])]
        del inline[max(prose, key=widths.__getitem__) if prose else list(inline)[-1]]
    below = [name for name in cells if name not in inline]
    formats = (f"{{:{'>' if name in numeric else '<'}{width}}}" for name, width in inline.items())
    line = GAP.join(formats)
    if inline:
        yield line.format(*inline).rstrip()
        for position, texts in enumerate(zip(*(cells[name] for name in inline), strict=True)):
            yield line.format(*texts).rstrip()
            if rest := [f"{n}: {cells[n][position]}" for n in below if cells[n][position]]:
                yield click.wrap_text("; ".join(rest), room, "    ", "      ")


def _extract_constant_columns(cells: dict[str, list[str]]) -> Iterator[str]:
    """Remove each column that has a single value, and yield it as a line above the table."""
    constant = [name for name, texts in cells.items() if len(set(texts)) == 1]
    width = max(map(len, constant), default=0) + len(GAP)
    for name in constant:
        yield click.wrap_text(cells.pop(name)[0], 100, name.ljust(width), " " * width)
    if constant and cells:
        yield ""


def _width(cells: dict[str, list[str]]) -> int:
    return sum(max(map(len, [name, *texts])) + len(GAP) for name, texts in cells.items()) - len(GAP)


def one_line(value: object) -> str:
    text = cell_text(value)
    return text if text.isprintable() else " ".join(without_control_characters(text).split())
