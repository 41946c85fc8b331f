"""Reads methodology files, and the rule books that ship as such files."""

import datetime as dt
import json
import os
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from importlib.resources import files
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from commands.readers import file_bytes, limits
from commands.readers.file_bytes import Payload
from domain import rules
from domain.errors import Refused
from domain.facts import Fact, Source
from domain.recording.entries import Entry
from domain.rules.committees import Committee, Signer
from domain.rules.declarations import Amendment
from domain.rules.methodology import Methodology

_FACT_LISTS: dict[str, type[Fact]] = {
    "amendments": Amendment,
    "committees": Committee,
    "signers": Signer,
}


class Definition(NamedTuple):
    methodology: Methodology
    source: Source
    entries: list[Entry]
    """Amendments, committees and signers are facts of their own."""


def shipped_guidelines() -> dict[str, bytes]:
    folder = files(rules) / "guidelines"
    found = sorted(folder.iterdir(), key=lambda file: file.name.removesuffix(".toml"))
    return {f.name.removesuffix(".toml"): f.read_bytes() for f in found if f.name.endswith(".toml")}


def methodology_bytes(name: str | Path) -> Payload:
    """Read a file, or else the shipped guideline of that name."""
    shipped = shipped_guidelines()
    if not Path(name).is_file() and (data := shipped.get(str(name))):
        return Payload.from_bytes(f"{name}.toml", data)
    if name != file_bytes.STANDARD_INPUT and not Path(name).exists():
        raise Refused.of("toml-not-found", str(name), guidelines=list(shipped))
    return file_bytes.read_bytes(name, limits.MOST_METHODOLOGY_BYTES)


def read_definition(
    given: str | os.PathLike[str] | Mapping[str, Any],
    index_id: str | None = None,
    start_date: dt.date | None = None,
    encoding: str | None = None,
) -> Definition:
    if isinstance(given, Mapping):
        source, document = _read_mapping(given)
    else:
        payload = methodology_bytes(os.fspath(given))
        source, document = payload.source, _parse_toml(payload, encoding)
    if index_id:
        document["id"] = index_id
    if start_date:
        _move_start(document, start_date)
        if not isinstance(given, Mapping) and payload.data in shipped_guidelines().values():
            _drop_launch_keys(document, start_date)
    with file_bytes.errors_in_file(source.name):
        entries = _pop_facts(document, source)
        return Definition(Methodology.of(document), source, entries)


def read_toml_facts(payload: Payload, encoding: str | None) -> list[Entry]:
    document = _parse_toml(payload, encoding)
    with file_bytes.errors_in_file(payload.source.name):
        entries = _pop_facts(document, payload.source)
        if document:
            raise Refused.of("toml-unknown-key", next(iter(document)))
    return entries


def toml_value(text: str) -> Any:
    """Parse what is typed after `key=`. Whatever is not TOML is text."""
    try:
        return _json_value(tomllib.loads(f"value = {text}", parse_float=Decimal)["value"])
    except (ValueError, ArithmeticError, RecursionError):
        return text


def json_schema() -> dict[str, Any]:
    schema = Methodology.model_json_schema()
    amendment = {"type": "object", "required": ["date"]}
    lists = {"committees": Committee.model_json_schema(), "signers": Signer.model_json_schema()}
    for key, items in {"amendments": amendment, **lists}.items():
        schema["properties"][key] = {"type": "array", "items": items}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}


def _read_mapping(given: Mapping[str, Any]) -> tuple[Source, dict[str, Any]]:
    try:
        document = _json_value(given)
        text = json.dumps(document, sort_keys=True)
    except RecursionError:
        raise Refused.of("toml-too-deep", None, most=limits.DEEPEST_NESTING) from None
    except TypeError as error:
        raise Refused.of("toml-wrong-type", error=error) from None
    return Payload.from_bytes("methodology", text.encode()).source, document


def _parse_toml(payload: Payload, encoding: str | None) -> dict[str, Any]:
    name = payload.source.name
    try:
        text = file_bytes.decode_file(name, payload.data, encoding).decode().rstrip("\x1a")
        if any(line.partition("=")[0].count(".") > 100 for line in text.splitlines()):
            raise RecursionError  # tomllib needs quadratic memory for a long dotted key.
        document: dict[str, Any] = _json_value(tomllib.loads(text, parse_float=Decimal))
    except RecursionError:
        raise Refused.of("toml-too-deep", name, most=limits.DEEPEST_NESTING) from None
    except (ValueError, ArithmeticError) as error:
        raise Refused.of("toml-invalid", name, error=error) from None
    return document


def _json_value(value: Any, depth: int = 0) -> Any:
    if depth > limits.DEEPEST_NESTING:
        raise RecursionError
    if isinstance(value, Mapping):
        return {key: _json_value(each, depth + 1) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_json_value(each, depth + 1) for each in value]
    if isinstance(value, dt.datetime) and value.time() == dt.time.min:
        return str(value.date())
    if isinstance(value, Decimal | Real | dt.date | dt.time) and not isinstance(value, Integral):
        return str(value)
    return (
        _json_value(value.tolist(), depth + 1) if hasattr(value, "tolist") else value
    )  # For numpy.


def _pop_facts(document: dict[str, Any], source: Source) -> list[Entry]:
    entries = []
    for key, fact in _FACT_LISTS.items():
        tables = document.pop(key, [])
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise Refused.of("toml-list-expected", key)
        for table in tables:
            if fact is Amendment:
                table = {"date": table.pop("date", None), "changes": table}
            try:
                entries.append(Entry(fact.of(table), source))
            except Refused as error:
                raise Refused.of("toml-fact-invalid", key, error=error) from None
    return entries


def _move_start(document: dict[str, Any], start_date: dt.date) -> None:
    """A back-test from before the rule book's own start is adjusted from its first day on."""
    schedule = document.get("schedule")
    if isinstance(schedule, dict) and str(start_date) < str(document.get("start_date")):
        schedule.pop("first", None)
    document["start_date"] = start_date


def _drop_launch_keys(document: dict[str, Any], start_date: dt.date) -> None:
    """Drop what a shipped rule book says of its own launch, as the user gave none of it."""
    for table, key in ((document, "live_date"), (document.get("schedule", {}), "first")):
        if key in table and table[key] <= str(start_date):
            del table[key]
    listed = document.get("listed", {})
    if listed.get("date") not in (None, str(start_date)):
        del listed["date"], listed["composition"]
        if not listed:
            del document["listed"]
