"""The command line as a terminal and a pipe meet it."""

import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from commands.cli import output
from commands.runtime import progress


def on_a_terminal(desk, line, program=("-m", "indexledger"), **variables):
    ours, theirs = pty.openpty()
    environment = {k: v for k, v in os.environ.items() if k != "NO_COLOR"} | {"TERM": "xterm"}
    process = desk.start(
        line, program=program, stdout=theirs, stderr=theirs, env=environment | variables
    )
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # Linux ends a terminal with an error.
        while chunk := os.read(ours, 4096):
            shown += chunk
    process.wait()
    os.close(ours)
    return shown.decode()


@pytest.mark.parametrize(
    "line",
    [
        "levels harbour",
        "holdings harbour 2024-02-15",
        "explain harbour 2024-02-15",
        "log harbour",
        "status",
        "guidelines",
    ],
)
def test_a_table_fits_100_columns(harbour, line):
    assert 10 < max(map(len, harbour.ok(line).out.splitlines())) <= 100


def test_numbers_are_aligned_on_the_right(harbour):
    header, *rows = harbour.ok("levels harbour").out.splitlines()
    end = header.index("level") + len("level")
    assert all(row[end - 3] == "." and row[end] == " " for row in rows)


def test_no_color_is_respected(desk):
    assert "\x1b[31m" in on_a_terminal(desk, "levels x")
    assert "\x1b" not in on_a_terminal(desk, "levels x", NO_COLOR="1")


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_no_text_can_steer_the_terminal(capsys, form):
    rows = [{"reason": "a\x1b[2J\x9b2J\x08\x7f\u202egone", "time": "\x07", "level": 1}]
    output.show(list(rows[0]), rows, form)
    output.stream(list(rows[0]), rows, form)
    output.print_message(rows[0]["reason"])
    shown = "".join(capsys.readouterr())
    assert shown.count("gone") == 3 and shown.replace("\n", "").isprintable()


def test_lines_end_alike_where_the_system_would_add_a_return(harbour):
    as_on_windows = (
        "import sys, commands.cli as c; sys.stdout.reconfigure(newline='\\r\\n'); c.main()"
    )
    process = harbour.start("list --format csv", program=("-c", as_on_windows), text=False)
    shown, _ = process.communicate()
    assert b"harbour" in shown and b"\r" not in shown


def test_long_work_shows_progress(harbour):
    impatient = (
        f"import {progress.__name__} as p, commands.cli as c; p.PATIENCE_SECONDS = 0; c.main()"
    )
    assert "indices" in on_a_terminal(harbour, "verify harbour", ("-c", impatient))


def test_a_closed_pipe_is_quiet(harbour):
    process = harbour.start("log harbour --format json")
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 0)


def test_the_shell_completes_commands_and_indices(harbour):
    def completed(words):
        variables = {
            "_INDEXLEDGER_COMPLETE": "bash_complete",
            "COMP_WORDS": words,
            "COMP_CWORD": str(words.count(" ")),
        }
        return harbour.process("", env=os.environ | variables).out.split()

    assert "complete -o nosort" in harbour.ok("completion bash").out
    assert completed("indexledger lev") == ["plain,levels"]
    assert completed("indexledger levels har") == ["plain,harbour"]


def test_help_imports_neither_numpy_nor_pandas():
    command = [sys.executable, "-X", "importtime", "-m", "indexledger", "--help"]
    imported = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    assert "click" in imported
    assert "numpy" not in imported and "pandas" not in imported
