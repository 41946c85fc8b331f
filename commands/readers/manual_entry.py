"""One fact without a file: a kind, and fields as `name=value`."""

import re
import shlex
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from commands.readers.extracts import ImportContext
from commands.readers.facts.changes import (
    action_change,
    change_of,
    history_change,
    instrument_change,
    unlisted_codes,
)
from commands.readers.methodology_file import toml_value
from commands.readers.parsing.action_names import action_named
from commands.readers.parsing.dates import read_date
from commands.readers.parsing.numbers import read_number, read_ratio
from domain.errors import Refused
from domain.fact_kinds import FACTS
from domain.facts import Change, Identity, Withdrawal
from domain.market.actions import ACTIONS
from domain.market.quotes import Closes, DeterminedPrices, Rates, Sheet, Signals, Volumes
from domain.recording.entries import Entry

# The sheet, the fields that name the cell, and the field of its value.
_CELLS: dict[str, tuple[type[Sheet], tuple[str, ...], str]] = {
    "price": (Closes, ("instrument",), "close"),
    "volume": (Volumes, ("instrument",), "volume"),
    "determined-price": (DeterminedPrices, ("instrument",), "price"),
    "rate": (Rates, ("base", "quote"), "rate"),
    "signal": (Signals, ("name",), "value"),
}
_OF_COMMANDS = ("calendar", "redefinition", "retirement")
"""Facts that commands of their own record."""
_LISTS = ("members", "subjects", "weights", "shares")
KINDS = tuple(dict.fromkeys([*_CELLS, *ACTIONS, *(k for k in FACTS if k not in _OF_COMMANDS)]))


class ManualEntry(NamedTuple):
    kind: str
    fields: Mapping[str, Any]

    @classmethod
    def from_words(cls, words: Sequence[str]) -> "ManualEntry":
        kind, *pairs = words or [""]
        fields: dict[str, str] = {}
        for pair in pairs:
            name, equals, value = pair.partition("=")
            if not equals or fields.setdefault(name, value) != value:
                raise Refused(
                    f"give each field once, as name=value, and not as '{pair}'. "
                    "For the names: indexledger record --help"
                )
        return cls(kind, fields)

    @classmethod
    def from_line(cls, line: str) -> "ManualEntry":
        try:
            return cls.from_words(shlex.split(line))
        except ValueError as error:
            raise Refused(f"cannot read the fact '{line}': {error}") from None

    @property
    def names(self) -> dict[str, int]:
        """The instrument that it is about, as if it were a file of one row."""
        name = self.fields.get("instrument")
        return {} if name in (None, "") else {str(name): 1}

    def entries(self, naming: ImportContext) -> list[Entry]:
        try:
            change = self._change(naming)
        except ValueError as error:
            raise Refused(str(error)) from None
        return [Entry(change)] if change else []

    def _change(self, naming: ImportContext) -> Change | None:
        if self.kind not in KINDS and not action_named(self.kind):
            raise Refused(f"unknown kind of fact; use one of {', '.join(KINDS)}")
        fields: dict[str, Any] = {
            k: _text(v) for k, v in self.fields.items() if v not in (None, "")
        }
        cancel = fields.pop("cancel", "false")
        if cancel not in ("true", "false"):
            raise Refused("cancel is true or false")
        if action_named(self.kind) and "date" in fields:
            fields.setdefault("ex_date", fields.pop("date"))
        day = None
        for key in fields.keys() & {"date", "ex_date"}:
            day = fields[key] = naming.day(_read(key, fields[key], read_date, None, None), None)
        if "instrument" in fields and self.kind != "instrument":
            name = fields["instrument"]
            fields["instrument"] = naming.instrument(name, day)
            if fields["instrument"] is None:
                naming.lapsed[name] += name in naming.known
                return None
        naming.taken |= self.names.keys()
        if self.kind in _CELLS:
            return _cell(*_CELLS[self.kind], fields, cancel == "true")
        if action_named(self.kind):
            return self._action(fields, cancel == "true", naming)
        if self.kind == "instrument":
            change = instrument_change(fields, cancel == "true", naming)
            naming.notes += unlisted_codes([change])
            return change
        if self.kind == "history":
            return history_change(fields, cancel == "true", naming)
        return change_of(self.kind, self._shaped(fields), cancel == "true")

    def _action(self, fields: dict[str, Any], cancel: bool, naming: ImportContext) -> Change:
        if "instrument" not in fields:
            raise Refused("'instrument' is missing")
        if "ratio" in fields:
            fields["new"], fields["old"] = _read("ratio", fields.pop("ratio"), read_ratio, ".")
        for key in ("tax", "weight"):
            if fields.get(key, "").endswith("%"):
                fields[key] = _read(key, fields[key], read_number, ".").text
        return action_change(fields | {"kind": self.kind}, cancel, naming)

    def _shaped(self, fields: dict[str, Any]) -> dict[str, Any]:
        rest = {key: value for key, value in fields.items() if key not in ("date", "instrument")}
        own = {key: value for key, value in fields.items() if key not in rest}
        if self.kind == "reference":
            percents = {key: text for key, text in rest.items() if re.fullmatch(r"[\d.]+%", text)}
            rest |= {key: _read(key, t, read_number, ".").text for key, t in percents.items()}
            return own | {"fields": rest}
        if self.kind == "amendment":
            return own | {"changes": _nested(rest)}
        lists = {k: [item.strip() for item in fields[k].split(",")] for k in _LISTS if k in fields}
        return fields | lists


def _text(value: Any) -> str:
    if isinstance(value, float):
        raise Refused(f"{value} is a float, which is inexact; give it as text or as a Decimal")
    if isinstance(value, list | tuple):
        return ",".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def _read(field: str, text: str, read: Any, *arguments: Any) -> Any:
    try:
        return read(text, *arguments)
    except ValueError as error:
        advice = "is no date such as 2024-03-05" if read is read_date else error
        raise Refused(f"{field} '{text}' {advice}") from None


def _cell(
    sheet: type[Sheet], naming: tuple[str, ...], value: str, fields: dict[str, Any], cancel: bool
) -> Change:
    if stray := fields.keys() - {"date", *naming, value}:
        raise Refused(f"unknown key '{min(stray)}'; use date, {', '.join(naming)} and {value}")
    for key in ("date", *naming) if cancel else ("date", *naming, value):
        if key not in fields:
            raise Refused(f"'{key}' is missing")
    name = "/".join(fields[key] for key in naming)
    if cancel:
        return Withdrawal.for_identity(Identity(sheet.table, fields["date"], (name,)))
    number = _read(value, fields[value], read_number, ".")
    least = {Signals: Decimal("-inf"), Volumes: Decimal(-1)}.get(sheet, 0)
    if "," in fields[value] or number.currency or number.scale or Decimal(number.text) <= least:
        raise Refused(f"{value} '{fields[value]}' must be a plain decimal above zero")
    return sheet.from_cells(fields["date"], {name: number.text})


def _nested(dotted: Mapping[str, str]) -> dict[str, Any]:
    """`withholding.US=0.15` is the key `US` of the table `withholding`."""
    document: dict[str, Any] = {}
    for path, text in dotted.items():
        *tables, key = path.split(".")
        table = document
        for name in tables:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise Refused(f"'{name}' is given both as a value and as a table")
        is_bare_list = key == "months" and text[:1].isdecimal()
        table[key] = toml_value(f"[{text}]" if is_bare_list else text)
    return document
