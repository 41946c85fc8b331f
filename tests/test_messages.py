"""The catalog of messages fits the code that raises them, and the commands that they advise."""

import ast
import re
import tomllib
from collections import Counter

import pytest

from domain.diagnostics import note
from tests.manual.reference import every_command
from tests.support.messages import CATALOG
from tests.support.places import ROOT

PACKAGES = ("commands", "domain", "eventstore", "indexledger", "projections")
SOURCES = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
MAKERS = re.compile(r"problem|data_warning|warning|note|.*\.warn|(?!Value|Methodology)[A-Z]\w+\.of")
# Methods that make a diagnostic of a given code: its position, and the names that they fill in.
WRAPPERS = {
    "_add_note": (0, {"subject", "date", "fact"}),
    "ask": (2, {"subject", "cell", "remedy"}),
}
OPTION_OR_COMMAND = re.compile(r"(?<![\w-])--[a-z]|indexledger [a-z-]+ [{A-Z-]")


def literal_codes(node):
    if isinstance(node, ast.IfExp):
        return literal_codes(node.body) + literal_codes(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) else []


def calls():
    """Each code that the source gives, with its place and the names that it can fill in."""
    for file in SOURCES:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if not isinstance(node, ast.Call) or not node.args:
                continue
            if (method := getattr(node.func, "attr", None)) in WRAPPERS:
                position, names = WRAPPERS[method]
            elif MAKERS.fullmatch(ast.unparse(node.func)):
                is_spread = any(isinstance(each, ast.Starred) for each in node.args)
                position, names = (
                    0,
                    {*["subject", "date"][: 2 if is_spread else len(node.args) - 1]},
                )
            else:
                continue
            names = names | {keyword.arg for keyword in node.keywords}
            for code in literal_codes(node.args[position]):
                yield code, f"{file.relative_to(ROOT)}:{node.lineno}", names


def test_every_message_is_given_the_values_that_its_wording_needs():
    lacking = []
    for code, place, names in calls():
        needed = set(re.findall(r"\{(\w+)[}:?#]", " ".join(CATALOG[code])))
        if None not in names and needed - names:  # None stands for `**values`.
            lacking.append((place, code, needed - names))
    assert not lacking


def test_every_code_is_worded_once_and_is_used():
    files = (ROOT / "domain/messages").glob("*.toml")
    worded = Counter(code for file in files for code in tomllib.loads(file.read_text("utf-8")))
    assert [code for code, count in worded.items() if count > 1] == []
    source = "".join(file.read_text("utf-8") for file in SOURCES)
    assert [code for code in worded if f'"{code}"' not in source] == []


@pytest.mark.parametrize("value", [(), ("one",), ("one", "two")])
def test_every_wording_can_be_filled_in(value):
    for code, wording in CATALOG.items():
        names = re.findall(r"\{(\w+)", " ".join(wording))
        text = note(code, **dict.fromkeys(names, value)).describe()
        assert not set(text) & set("{}`|"), code


def test_advice_names_commands_and_options_that_exist():
    options = {
        " ".join(path[1:]): {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}
        for path, command in every_command()
    }
    anywhere = set().union(*options.values(), ["--help"])
    for code, wording in CATALOG.items():
        for advice in re.findall("`(.*?)`", " ".join(wording)):
            advice = advice.replace("{purpose}", "correction")
            command = re.match(r"(correction |decision )?[a-z][a-z-]*", advice)
            known = options[command[0]] | {"--help"} if command else anywhere
            assert set(re.findall(r"--[a-z-]+", advice)) <= known, code


def test_no_command_line_is_spelled_outside_backticks():
    for code, wording in CATALOG.items():
        prose = re.sub("`.*?`", "", " ".join(wording))
        assert not OPTION_OR_COMMAND.search(prose), code


def test_the_codes_that_the_manual_lists_exist():
    table = (ROOT / "docs/messages.md").read_text("utf-8").partition("## Common codes")[2]
    codes = re.findall("`(.*?)`", " ".join(re.findall(r"^\| (.*?) \|", table, re.MULTILINE)))
    assert codes and set(codes) <= CATALOG.keys()
