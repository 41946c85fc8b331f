"""A Python caller's facts and keys, as they would be typed on the command line."""

import datetime as dt
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from commands.readers.typed import Typed
from domain.errors import Refused


def as_typed(fact: str | tuple[str, Mapping[str, Any]]) -> Typed:
    """An amendment may hold tables and lists, as in a TOML file, or in an export's `changes`."""
    if isinstance(fact, str):
        return Typed.from_line(fact)
    kind, given = fact
    if kind != "amendment":
        return Typed(kind, given)
    fields: dict[str, Any] = {}
    for key, value in given.items():
        is_nested = isinstance(value, Mapping | list | tuple)
        tables = value if key == "changes" and isinstance(value, Mapping) else {key: value}
        for path, text in dotted(tables) if is_nested else [(key, value)]:
            if path in fields:
                raise Refused(f"'{path}' is given twice: as a dotted key, and within its table")
            fields[path] = text
    return Typed(kind, fields)


def dotted(keys: Mapping[str, Any], table: str = "") -> Iterator[tuple[str, str]]:
    """As they are typed on the command line."""
    for key, value in keys.items():
        path = f"{table}{key}"
        if value is None or (isinstance(value, str | Mapping) and not value):
            raise Refused(f"'{path}' has no value; to remove it, give: unset={path}")
        # A name such as "U.S." stays whole only in an inline table.
        if isinstance(value, Mapping) and not any("." in str(name) for name in value):
            yield from dotted(value, f"{path}.")
        else:
            yield path, value if isinstance(value, str) else _toml(value)


def _toml(value: object) -> str:
    """A float means its shortest decimal form, and a time stamp its day."""
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        pairs = (f"{_toml(str(key))} = {_toml(each)}" for key, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, Iterable):
        return f"[{', '.join(map(_toml, value))}]"
    return str(value.date() if isinstance(value, dt.datetime) else value).lower()
