"""What outside scripts rely on. A line of surface.txt may grow at its end, and never shrink."""

import inspect
import shutil
from enum import EnumType
from pathlib import Path

import click

import indexledger
from tests.manual.reference import every_command
from tests.support.places import HARBOUR

HERE = Path(__file__).parent
QUESTIONS = """
    list; levels x; holdings x 2024-03-05; explain x 2024-03-05; log x; status x; methodology x;
    schedule x; select x 2024-03-14 --dry-run; backtest x; check x; verify; guidelines;
    correction list x; correction list; diff x published; diff x published --show shares;
    diff x published --show causes; reconcile x levels.csv; publish x --through 2024-03-18;
    record x signal date=2024-04-01 name=s value=1; import x signals.csv; create smart-cars;
    load harbour; live harbour harbour/ticks.csv; report x --out r.html; read-models --out t.db;
    export x --out x.jsonl; restore x.jsonl; audit-pack x --out x.zip; backup --out b.db;
    files x 2024-03-05 --out daily
"""


def command_line():
    for path, command in every_command():
        name = " ".join(path)
        arguments = [each.name for each in command.params if isinstance(each, click.Argument)]
        yield f"command {name}", arguments
        for option in command.params:
            for flag in (
                (*option.opts, *option.secondary_opts) if option.name not in arguments else ()
            ):
                yield f"option {name} {flag}", list(getattr(option.type, "choices", ()))


def python_interface():
    exported = {name: getattr(indexledger, name) for name in indexledger.__all__}
    methods = {
        f"Ledger.{name}": m for name, m in vars(indexledger.Ledger).items() if name[0] != "_"
    }
    for name, thing in (exported | methods).items():
        if isinstance(thing, EnumType):
            yield f"python {name}", [each.value for each in thing]
            continue
        is_error = isinstance(thing, type) and issubclass(thing, Exception)
        parameters = [] if is_error else list(inspect.signature(thing).parameters.values())
        parameters = parameters[name in methods :]
        yield f"python {name}", [each.name for each in parameters if each.kind != each.KEYWORD_ONLY]
        yield from (
            (f"keyword {name} {p.name}", []) for p in parameters if p.kind == p.KEYWORD_ONLY
        )


def columns(desk):
    shutil.copy(HERE / "1/ledger.db", desk.ledger)
    shutil.copy(HERE / "1/levels.csv", desk.folder)
    shutil.copytree(HARBOUR, "harbour")
    desk.file("signals.csv", "date,name,value\n2024-04-02,s,1")
    for line in map(str.strip, QUESTIONS.split(";")):
        yield f"columns {line}", desk.run(f"{line} --format csv").out.split("\n")[0].split(",")
    correction = desk.rows("correction list x")[0]["id"]
    yield "columns correction notice", list(desk.rows(f"correction notice x {correction}")[0])
    yield "columns correction show", list(desk.rows(f"correction show x {correction}")[0])
    for file in sorted(desk.folder.glob("daily/*.csv")):
        yield f"columns {file.name}", file.read_text().split("\n")[0].split(",")


def test_the_public_surface_only_grows(desk):
    surface = dict([*command_line(), *python_interface(), *columns(desk)])
    lines = (line.rpartition(":") for line in (HERE / "surface.txt").read_text().splitlines())
    promised = {name: words.split() for name, _, words in lines}
    for name, words in promised.items():
        assert surface[name][: len(words)] == words, f"{name} breaks a promise"
    unlisted = [
        " ".join([f"{n}:", *words]) for n, words in surface.items() if words != promised.get(n)
    ]
    assert not unlisted, "add to surface.txt:\n" + "\n".join(unlisted)
