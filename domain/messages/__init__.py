"""The wording of every message, in TOML files by code. docs/architecture.md has the syntax."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from domain.messages.advice import Advice, Placeholder, Quoted, SpellAdvice

_FIELD = re.compile(r"\{(\w+)(?::([^{}]*))?\}")
_CHOICE = re.compile(r"\{(\w+)([?#])((?:[^{}]|\{\w+(?::[^{}]*)?\})*)\}")
_WORD = re.compile(r'(?:[^\s"]|"[^"]*")+')
_COMMAND_GROUPS = ("correction", "decision")

Values = Mapping[str, Any]
ShowValue = Callable[[Any, str | None], str]
"""Turns a value into text, given what follows the colon in its field."""


class Wording(NamedTuple):
    text: str = ""
    advice: str = ""


@cache
def wording_of(code: str) -> Wording:
    """Return a code's wording. Only its own file is parsed, which keeps short commands quick."""
    for text in catalog_files():
        if f"\n{code} =" in text or f"\n{code}." in text:
            return parse_catalog_file(text)[code]
    raise KeyError(code)


@cache
def catalog_files() -> list[str]:
    every = files(__name__).iterdir()
    return [file.read_text("utf-8") for file in every if file.name.endswith(".toml")]


@cache
def parse_catalog_file(text: str) -> dict[str, Wording]:
    import tomllib

    found = {}
    for code, entry in tomllib.loads(text).items():
        parts = {"text": entry} if isinstance(entry, str) else entry
        found[code] = Wording(**{key: " ".join(s.split()) for key, s in parts.items()})
    return found


def fill_template(template: str, values: Values, show: ShowValue, spell: SpellAdvice) -> str:
    """Put the values into a template. What stands between backticks is spelled as a command."""
    return "".join(
        spell(_parse_advice(part, values, show)) if position % 2 else _fill(part, values, show)
        for position, part in enumerate(_resolve_choices(template, values).split("`"))
    )


def _resolve_choices(template: str, values: Values) -> str:
    def choose(match: re.Match[str]) -> str:
        name, mark, choices = match.groups()
        first, _, second = choices.partition("|")
        value = values[name]
        if mark == "#":
            value = (value if isinstance(value, int) else len(value)) == 1
        return first if value else second

    while _CHOICE.search(template):
        template = _CHOICE.sub(choose, template)
    return template


def _fill(template: str, values: Values, show: ShowValue) -> str:
    return _FIELD.sub(lambda field: show(values[field[1]], field[2]), template)


def _parse_advice(template: str, values: Values, show: ShowValue) -> Advice:
    words: list[str] = []
    options: list[tuple[str, str | None]] = []
    for word in _WORD.findall(template):
        field = _FIELD.fullmatch(word)
        if field and isinstance(given := values[field[1]], Advice):
            words += [*given.command.split(), *given.arguments]
            options += given.options
        elif word.startswith("--"):
            options.append((_fill(word[2:], values, show), None))
        else:
            text = Placeholder(word) if '"' in word else _fill(word, values, show)
            text = Quoted(text[1:-1]) if word.startswith("'") else text
            if options:
                options[-1] = options[-1][0], text
            else:
                words.append(text)
    length = 2 if words and words[0] in _COMMAND_GROUPS else 1
    return Advice(" ".join(words[:length]), tuple(words[length:]), tuple(options))
