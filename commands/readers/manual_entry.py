"""Reads one fact that is given without a file, as a kind and fields such as `name=value`."""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from commands.readers.extracts import ImportContext
from commands.readers.facts import changes
from commands.readers.methodology_file import toml_value
from commands.readers.parsing.action_names import parse_action_kind
from commands.readers.parsing.dates import DateOrTime, read_date
from commands.readers.parsing.numbers import name_cell, read_number, read_ratio
from domain.errors import Refused
from domain.fact_kinds import FACTS
from domain.facts import Change, Identity, Withdrawal
from domain.market.actions import ACTIONS
from domain.market.quotes import Closes, DeterminedPrices, Rates, Sheet, Signals, Volumes
from domain.recording.entries import Entry

T = TypeVar("T")
Values = dict[str, Any]

# The sheet, the fields that name the cell, and the field of its value.
_SHEET_KINDS: dict[str, tuple[type[Sheet], tuple[str, ...], str]] = {
    "price": (Closes, ("instrument",), "close"),
    "volume": (Volumes, ("instrument",), "volume"),
    "determined-price": (DeterminedPrices, ("instrument",), "price"),
    "rate": (Rates, ("base", "quote"), "rate"),
    "signal": (Signals, ("name",), "value"),
}
_COMMAND_ONLY_KINDS = ("calendar", "redefinition", "retirement")
_LIST_FIELDS = ("members", "subjects", "weights", "shares")
_FACT_KINDS = sorted(kind for kind in FACTS if kind not in _COMMAND_ONLY_KINDS)
KINDS = tuple(dict.fromkeys([*_SHEET_KINDS, *ACTIONS, *_FACT_KINDS]))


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
                raise Refused.of("entry-field-malformed", pair)
        return cls(kind, fields)

    @classmethod
    def from_line(cls, line: str) -> "ManualEntry":
        try:
            return cls.from_words(shlex.split(line))
        except ValueError as error:
            raise Refused.of("entry-unreadable", line, error=error) from None

    @property
    def names(self) -> dict[str, int]:
        """Count its instrument, as if the entry were a file of one row."""
        name = self.fields.get("instrument")
        return {} if name in (None, "") else {str(name): 1}

    def entries(self, context: ImportContext) -> list[Entry]:
        try:
            change = self._change(context)
        except ValueError as error:
            raise Refused.of("row-invalid", error=error) from None
        return [Entry(change)] if change else []

    def _change(self, context: ImportContext) -> Change | None:
        if self.kind not in KINDS and not parse_action_kind(self.kind):
            raise Refused.of("entry-kind-unknown", self.kind, kinds=KINDS)
        fields: Values = {k: _field_text(v) for k, v in self.fields.items() if v not in (None, "")}
        cancel = fields.pop("cancel", "false")
        if cancel not in ("true", "false"):
            raise Refused.of("entry-cancel-invalid")
        if parse_action_kind(self.kind) and "date" in fields:
            fields.setdefault("ex_date", fields.pop("date"))
        day = None
        for key in fields.keys() & {"date", "ex_date"}:
            day = fields[key] = context.day(_parse_date(key, fields[key]), None)
        if "instrument" in fields and self.kind != "instrument":
            name = fields["instrument"]
            fields["instrument"] = context.instrument(name, day)
            if fields["instrument"] is None:
                context.unresolved[name] += name in context.known
                return None
        context.taken |= self.names.keys()
        if self.kind in _SHEET_KINDS:
            return _cell_change(self.kind, fields, cancel == "true")
        if parse_action_kind(self.kind):
            return self._action_change(fields, cancel == "true", context)
        if self.kind == "instrument":
            change = changes.instrument_change(fields, cancel == "true", context)
            context.notes += changes.non_iso_code_notes([change])
            return change
        if self.kind == "history":
            return changes.history_change(fields, cancel == "true", context)
        return changes.build_change(self.kind, self._arrange_fields(fields), cancel == "true")

    def _action_change(self, fields: Values, cancel: bool, context: ImportContext) -> Change:
        if "instrument" not in fields:
            raise Refused.of("missing-key", "instrument")
        if "ratio" in fields:
            fields["new"], fields["old"] = _parse(read_ratio, "ratio", fields.pop("ratio"))
        for key in ("tax", "weight"):
            if fields.get(key, "").endswith("%"):
                fields[key] = _parse(read_number, key, fields[key]).text
        return changes.action_change(fields | {"kind": self.kind}, cancel, context)

    def _arrange_fields(self, fields: Values) -> Values:
        rest = {key: value for key, value in fields.items() if key not in ("date", "instrument")}
        own = {key: value for key, value in fields.items() if key not in rest}
        if self.kind == "reference":
            for key, text in rest.items():
                if re.fullmatch(r"[\d.]+%", text):
                    rest[key] = _parse(read_number, key, text).text
            return own | {"fields": rest}
        if self.kind == "amendment":
            return own | {"changes": _nest_keys(rest)}
        for key in fields.keys() & _LIST_FIELDS:
            fields[key] = [item.strip() for item in fields[key].split(",")]
        return fields


def _field_text(value: Any) -> str:
    if isinstance(value, float):
        raise Refused.of("entry-float", value=value)
    if isinstance(value, list | tuple):
        return ",".join(map(_field_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:f}" if isinstance(value, Decimal) else str(value)


def _parse_date(field: str, text: str) -> DateOrTime:
    try:
        return read_date(text, None, None)
    except Refused:
        raise Refused.of("entry-date-invalid", field, cell=text) from None


def _parse(read: Callable[[str, str], T], field: str, text: str) -> T:
    try:
        return read(text, ".")
    except Refused as error:
        raise Refused(name_cell(error.diagnostics[0], text, field)) from None


def _cell_change(kind: str, fields: Values, cancel: bool) -> Change:
    sheet, name_fields, value = _SHEET_KINDS[kind]
    if stray := fields.keys() - {"date", *name_fields, value}:
        raise Refused.of("entry-key-unknown", min(stray), names=name_fields, value=value)
    for key in ("date", *name_fields) if cancel else ("date", *name_fields, value):
        if key not in fields:
            raise Refused.of("missing-key", key)
    name = "/".join(fields[key] for key in name_fields)
    if cancel:
        return Withdrawal.for_identity(Identity(sheet.table, fields["date"], (name,)))
    number = _parse(read_number, value, fields[value])
    least = {Signals: Decimal("-inf"), Volumes: Decimal(-1)}.get(sheet, 0)
    if "," in fields[value] or number.currency or number.scale or Decimal(number.text) <= least:
        raise Refused.of("entry-number-invalid", value, cell=fields[value])
    return sheet.from_cells(fields["date"], {name: number.text})


def _nest_keys(dotted: Mapping[str, str]) -> Values:
    document: dict[str, Any] = {}
    for path, text in dotted.items():
        *tables, key = path.split(".")
        table = document
        for name in tables:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise Refused.of("entry-key-conflict", name)
        is_bare_list = key == "months" and text[:1].isdecimal()
        table[key] = toml_value(f"[{text}]" if is_bare_list else text)
    return document
