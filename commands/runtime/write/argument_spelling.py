"""Spelling what a command was given as arguments, for advice that can be pasted."""

import dataclasses
import json
import os
import shlex
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from commands.readers.methodology_file import toml_value
from commands.readers.read_options import ReadOptions
from domain.facts import Fact
from domain.messages.advice import Advice
from domain.recording.amendments import Document
from domain.recording.differences import Terms, variants_by_id
from domain.recording.entries import InputArguments
from domain.rules.declarations import Amendment
from domain.rules.methodology import KIND_OF_RULE
from domain.values import flatten_keys
from projections.outputs.tabular import cell_text

_OPTION_OF_FIELD = {"columns": "column", "ignore_columns": "ignore-column"}


def file_arguments(
    files: Iterable[object], options: ReadOptions, facts: Mapping[str | None, Advice] | None = None
) -> InputArguments:
    """Spell files as arguments. `facts` holds what is spelled as options instead, by source."""
    paths = [os.fspath(file) for file in files if isinstance(file, str | os.PathLike)]
    by_source: dict[str | None, Advice] = {}
    for name in {Path(path).name for path in paths}:
        by_source[name] = Advice("", tuple(path for path in paths if Path(path).name == name))
    by_source |= facts or {}
    return InputArguments(by_source, Advice(options=tuple(_as_options(options))))


def fact_options(facts: Iterable[Fact]) -> Advice:
    """Spell the facts of a methodology file, which cannot be proposed as it is."""
    return Advice().plus(*(fact_option(fact.kind, _fields_of(fact)) for fact in facts))


def fact_option(kind: str, fields: Mapping[str, Any]) -> Advice:
    return Advice(options=(("fact", f"{kind} {shlex.join(field_words(fields))}"),))


def as_amendment(document: Document, keys: Iterable[str]) -> dict[str, str]:
    """Return the fields of an amendment that gives these keys their values in the document."""
    document, fields, unset = variants_by_id(document), {}, []
    for key in keys:
        path: list[str] = []
        value: Any = document
        for name in key.split("."):
            path.append(name)
            value = value.get(name)
            # A list is replaced whole, and so is a table whose kind of rule is stated.
            if not isinstance(value, dict) or value.keys() & KIND_OF_RULE:
                break
        if value is None:
            unset.append(".".join(path))
        else:
            is_plain = isinstance(value, str) and value and toml_value(value) == value
            fields[".".join(path)] = value if is_plain else _compact_toml(value)
    return fields | ({"unset": _compact_toml(list(dict.fromkeys(unset)))} if unset else {})


def field_words(fields: Mapping[str, Any]) -> list[str]:
    return [f"{name}={_field_text(value)}" for name, value in fields.items()]


def _fields_of(fact: Fact) -> Terms:
    if isinstance(fact, Amendment):
        keys = (key for key, _ in flatten_keys(variants_by_id(fact.changes)))
        return {"date": fact.date} | as_amendment(fact.changes, keys)
    return fact.model_dump(mode="json", exclude_unset=True, exclude_none=True, exclude={"kind"})


def _compact_toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{_compact_toml(key)}={_compact_toml(each)}" for key, each in value.items())
        return "{" + ",".join(pairs) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_compact_toml, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _field_text(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(_field_text, value))
    return cell_text(value)


def _as_options(options: ReadOptions) -> Iterator[tuple[str, str | None]]:
    for name, value in dataclasses.asdict(options).items():
        option = _OPTION_OF_FIELD.get(name, name).replace("_", "-")
        if isinstance(value, Mapping):
            value = [f"{key}={each}" for key, many in value.items() for each in _as_list(many)]
        if value is True:
            yield option, None
        elif value:
            yield from ((option, str(each)) for each in _as_list(value))


def _as_list(value: Any) -> Iterable[Any]:
    return value if isinstance(value, list | tuple) else [value]
