"""The manual's examples run, and show what it says they show."""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest

from tests.manual.reference import every_command, help_of, reference
from tests.support.places import ROOT
from tests.support.warm import warm_command

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?ms)^```(\w+)(?: file=(\S+))?\n(.*?)^```$")
NEXT = "--- next command ---"


def blocks(page, language=None):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [text for kind, _, text in found if kind == language] if language else found


@pytest.fixture(scope="session")
def warm():
    with warm_command() as folder:
        yield folder


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.stem)
def test_the_examples_of_a_page(desk, warm, page):
    (desk.folder / "examples").symlink_to(ROOT / "examples")
    for _, name, text in blocks(page):
        if name:
            desk.file(name, text.encode())
    steps = re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n|\n)*)", "".join(blocks(page, "console")))
    script = "".join(f"{command}\necho '{NEXT}'\n" for command, _ in steps)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    if page.stem != "README":  # That one meets the command as it is installed.
        path = f"{warm}{os.pathsep}{path}"
    shell = subprocess.run(
        ["bash", "-e", "-c", f"exec 2>&1\n{script}"],
        env=os.environ | {"PATH": path},
        capture_output=True,
        encoding="utf-8",
    )
    assert shell.returncode == 0, shell.stdout
    for (command, shown), printed in zip(steps, shell.stdout.split(f"{NEXT}\n"), strict=False):
        assert matches(shown, printed), f"$ {command}\n{printed}"
    for text in blocks(page, "pycon"):
        example = doctest.DocTestParser().get_doctest(text, {}, page.name, None, None)
        assert doctest.DocTestRunner().run(example).failed == 0


def matches(shown, printed):
    """A page may leave the output out, or a part of it with three dots."""
    pattern = ".*".join(re.escape(part.strip("\n")) for part in shown.split("..."))
    return not shown or re.fullmatch(pattern, printed.strip("\n"), re.DOTALL)


def test_every_link_leads_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / (file or page.name)
            assert target.is_file(), (page.name, file)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_command_reference_is_current():
    assert (ROOT / "docs/commands.md").read_text("utf-8") == reference(), "run: make reference"


def test_every_help_has_an_example_that_parses():
    for path, command in every_command():
        examples = re.findall(
            r"(?m)^ +indexledger (.*)", help_of(path, command).split("Example:")[1]
        )
        assert examples
        for example in examples if not isinstance(command, click.Group) else ():
            words = shlex.split(example.partition(" >")[0])
            if path[-1] in words:
                command.make_context(path[-1], words[words.index(path[-1]) + 1 :])
