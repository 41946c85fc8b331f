"""An operator at the command line, in a folder of their own."""

import csv
import io
import json
import shlex
import subprocess
import sys
import tempfile
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from commands.cli import output, run
from eventstore.locations import open_store
from indexledger import Refused
from tests.support.messages import Messages, messages_in, recording_texts

RULES = """
id = "x"
name = "Test Index"
formula = "{formula}"
start_date = {start}
start_level = 100
{rules}
"""
GROSS = '[[variants]]\nid = "GTR"\ncurrency = "EUR"\nreturns = "gross"'
MONDAY = "2024-03-04"


class Result(NamedTuple):
    status: int
    out: str
    err: str
    diagnostics: tuple = ()
    """The diagnostics that the command reported. They are unknown for a separate process."""
    texts: tuple = ()
    """Each diagnostic that the command put into words, paired with those words."""

    @property
    def codes(self):
        return [each.code for each in self.diagnostics]

    def one(self, code):
        """Return the only diagnostic with that code."""
        assert self.codes.count(code) == 1, self.err
        return self.diagnostics[self.codes.index(code)]

    @property
    def messages(self):
        """Return the diagnostics, and those that reached standard error only as text."""
        printed = messages_in(self.err, self.texts)
        return Messages([*self.diagnostics, *(d for d in printed if d not in self.diagnostics)])

    def has(self, code, subject=None, /, **values):
        """Return whether a message or a nested cause matches, as `messages.message` defines it."""
        return self.messages.has(code, subject, **values)

    @property
    def warnings(self):
        return self.messages.warnings

    @property
    def advice(self):
        return self.messages.advice

    def advises(self, words):
        return self.messages.advises(words)


class Desk:
    def __init__(self, folder, ledger="ledger.db"):
        self.folder, self.ledger = Path(folder), ledger

    def words(self, line, user="ana"):
        return ["--ledger", self.ledger, "--user", user, *shlex.split(line)]

    def run(self, line, user="ana"):
        out, err = io.StringIO(), io.StringIO()
        spying = mock.patch.object(output, "show_message", wraps=output.show_message)
        with redirect_stdout(out), redirect_stderr(err), spying as spy, recording_texts() as texts:
            status = run(self.words(line, user))
        shown = [call.args[0] for call in spy.call_args_list]
        diagnostics = (d for each in shown for d in getattr(each, "diagnostics", [each]))
        result = Result(status, out.getvalue(), err.getvalue(), tuple(diagnostics), tuple(texts))
        assert not result.has(("note", "refused")), f"a message has lost its code: {result.err}"
        return result

    def start(self, line, user="ana", program=("-m", "indexledger"), **settings):
        """Start the command as a separate process, for tests of signals, pipes or limits."""
        settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | settings
        return subprocess.Popen([sys.executable, *program, *self.words(line, user)], **settings)

    def process(self, line, user="ana", given="", **settings):
        started = self.start(line, user, stdin=subprocess.PIPE, **settings)
        out, err = started.communicate(given, timeout=300)
        return Result(started.returncode, out, err)

    def ok(self, line, user="ana"):
        result = self.run(line, user)
        assert result.status == 0, result.err
        return result

    def rows(self, line, user="ana"):
        return json.loads(self.ok(f"{line} --format json", user).out)

    def status(self, *columns):
        """Return the messages in these cells of `status x`, or else all that it shows."""
        result = self.ok("status x --format json")
        (row,) = json.loads(result.out)
        cells = [row[column] for column in columns] or [*row.values(), result.err]
        return messages_in("\n".join(filter(None, cells)), result.texts)

    def fails(self, line, user="ana"):
        """Run a command that must fail and leave every stream as it was."""
        before = self.heads()
        result = self.run(line, user)
        assert result.status == 1, result
        assert self.heads() == before
        return result

    def refused(self, line, user="ana"):
        """Return the text of a refusal, for the few tests that are about its wording."""
        return self.fails(line, user).err

    def heads(self):
        try:
            database = open_store(self.ledger).database
        except Refused:
            return {}
        try:
            return database.heads()
        finally:
            database.close()

    def version(self, index="x"):
        return self.heads()[index].version

    def file(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            content = "".join(f"{line.strip()}\n" for line in content.strip().splitlines()).encode()
        path.write_bytes(content)
        return name

    def give(self, content, options="", index="x", name="given.csv"):
        return self.ok(f"import {index} {self.file(name, content)} {options}")

    def methodology(self, rules="", formula="standard", start=MONDAY):
        rules += "" if "[[variants]]" in rules else f"\n{GROSS}"
        return self.file("in/index.toml", RULES.format(formula=formula, start=start, rules=rules))

    def lay_out(self, prices, rules="", formula="standard", start=MONDAY, **files):
        """Write a folder to load. The columns of `prices` default to members in euros."""
        self.methodology(rules, formula, start)
        names = prices.split()[0].split(",")[1:]
        usual = {
            "instruments": "instrument,currency,country" + "".join(f"\n{n},EUR,DE" for n in names),
            "members": "date,instrument" + "".join(f"\n{start},{n}" for n in names),
        }
        for kind, content in (usual | {"prices": prices} | files).items():
            if content:
                self.file(f"in/{kind}.csv", content)
        return "in"

    def load(self, prices, rules="", **more):
        return self.ok(f"load {self.lay_out(prices, rules, **more)}")

    def levels(self, options="", index="x"):
        return [row["level"] for row in self.rows(f"levels {index} {options}")]

    def shares(self, date, options="", index="x"):
        rows = self.rows(f"holdings {index} {date} {options}")
        return {row["instrument"]: row["shares"] for row in rows}

    def propose(self, what, index="x", user="ana", purpose="correction"):
        return self.ok(f"{purpose} propose {index} {what} --reason 'it is so'", user).out.strip()

    def recorded(self, kind, index="x"):
        """Return the data of the events of one kind, as an export shows them."""
        self.ok(f"export {index} --out recorded.jsonl")
        events = map(json.loads, (self.folder / "recorded.jsonl").read_bytes().splitlines())
        return [event["data"] for event in events if event.get("kind") == kind]

    def cells(self, kind="price", index="x"):
        """Return the recorded closes, volumes or rates by date and name."""
        sheets = self.recorded(kind, index)
        return {(s["date"], name): value for s in sheets for name, value in s["values"].items()}


@contextmanager
def fresh_desk():
    """Yield a desk in a new folder, for a property test that needs one for each example."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        yield Desk(folder)


def read_csv(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
