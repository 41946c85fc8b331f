"""Spelling what a command was given as arguments, for advice that can be pasted."""

import dataclasses
import os
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from commands.readers.options import ReadOptions
from domain.entries import Wording
from domain.facts import Fact
from domain.rules.determinations import Amendment
from domain.terms import Terms, terms_of
from projections.outputs.tabular import cell_text

_OPTION_OF_FIELD = {"columns": "column", "ignore_columns": "ignore-column"}


def of_files(files: Iterable[object], options: ReadOptions) -> Wording:
    paths = [os.fspath(file) for file in files if isinstance(file, str | os.PathLike)]
    by_source: dict[str | None, str] = {}
    for name in {Path(path).name for path in paths}:
        by_source[name] = shlex.join(path for path in paths if Path(path).name == name)
    return Wording(by_source, shlex.join(_option_words(options)))


def of_fields(kind: str, fields: Mapping[str, Any]) -> Wording:
    return Wording({None: _fact_option(kind, fields)})


def of_facts(facts: Iterable[Fact]) -> str:
    """Those of a methodology file, which cannot be proposed as it is."""
    return " ".join(_fact_option(fact.kind, _fields(fact)) for fact in facts)


def as_keys(terms: Terms) -> dict[str, str]:
    """Methodology keys, whose lists are typed as in TOML."""
    return {key: str(value) if isinstance(value, list) else value for key, value in terms.items()}


def as_words(fields: Mapping[str, Any]) -> str:
    return shlex.join(f"{name}={_text(value)}" for name, value in fields.items())


def _fields(fact: Fact) -> Terms:
    terms = terms_of(fact)
    del terms["kind"]
    return as_keys(terms) if isinstance(fact, Amendment) else terms


def _fact_option(kind: str, fields: Mapping[str, Any]) -> str:
    return f"--fact {shlex.quote(f'{kind} {as_words(fields)}')}"


def _text(value: Any) -> str:
    return ",".join(map(_text, value)) if isinstance(value, list | tuple) else cell_text(value)


def _option_words(options: ReadOptions) -> list[str]:
    words = []
    for name, value in dataclasses.asdict(options).items():
        option = "--" + _OPTION_OF_FIELD.get(name, name).replace("_", "-")
        if isinstance(value, Mapping):
            value = [f"{key}={each}" for key, many in value.items() for each in _listed(many)]
        if value is True:
            words.append(option)
        elif value:
            words += (word for each in _listed(value) for word in (option, str(each)))
    return words


def _listed(value: Any) -> Iterable[Any]:
    return value if isinstance(value, list | tuple) else [value]
