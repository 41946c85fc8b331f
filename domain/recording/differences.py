"""The comparison of two facts key by key, to say exactly what differs."""

from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from domain.diagnostics import Diagnostic, note
from domain.facts import Fact, Identity
from domain.rules.compositions import Composition
from domain.values import Value, flatten_keys

Content = Fact | str
"""A fact, or the number in one cell of a sheet."""
Terms = dict[str, Any]
"""Plain values under dotted keys, such as `withholding.US`."""

_LONGEST_VALUE_SHOWN = 120


class KeyDifference(NamedTuple):
    key: str
    old: Any
    new: Any
    """Either value is None where that side lacks the key."""

    def as_note(self) -> Diagnostic:
        old, new = (None if side is None else _as_short_text(side) for side in (self.old, self.new))
        return note("key-changed", self.key, old=old, new=new)


def variants_by_id(document: dict[str, Any]) -> dict[str, Any]:
    """Key the variants of a methodology or an amendment by id, so that order does not matter."""
    variants = document.get("variants")
    if isinstance(variants, list) and all(isinstance(v, dict) and "id" in v for v in variants):
        return document | {"variants": {str(variant["id"]): variant for variant in variants}}
    return document


def flat_keys_of(value: Value) -> Terms:
    document = value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, Composition):
        document.pop("selection", None)
        names, targets = document.pop("members"), document.pop("weights", None)
        targets = targets or document.pop("shares", None) or ["a member"] * len(names)
        document |= zip(names, targets, strict=True)
    elif isinstance(value, Fact):
        for wrapper in ("changes", "fields", "methodology"):
            document |= document.pop(wrapper, {})
    return dict(flatten_keys(variants_by_id(document)))


def key_differences(old: Terms, new: Terms) -> list[KeyDifference]:
    pairs = (KeyDifference(key, old.get(key), new.get(key)) for key in old | new)
    return [pair for pair in pairs if not is_same(pair.old, pair.new)]


def is_same(one: Any, other: Any) -> bool:
    """Compare two values, taking numbers in text such as 0.10 and 0.1 as equal."""
    try:
        return bool(one == other) or Decimal(str(one)) == Decimal(str(other))
    except InvalidOperation:
        return False


def superseding_notes(identity: Identity, old: Content, new: Content | None) -> list[Diagnostic]:
    """Say what replacing or withdrawing a fact does, with a note for each key that changes."""
    about = identity.subject, identity.date
    if new is None:
        return [note("fact-withdrawn", *about, fact=identity, old=format_fact_value(old))]
    if isinstance(old, str) or isinstance(new, str):
        return [note("fact-replaced", *about, fact=identity, old=old, new=new)]
    changed = key_differences(flat_keys_of(old), flat_keys_of(new))
    unspecific = note("fact-replaced", *about, fact=identity, old=None, new=None)
    return replaced_keys(identity, changed) or [unspecific]


def replaced_keys(identity: Identity, changed: Iterable[KeyDifference]) -> list[Diagnostic]:
    return [
        note("key-replaced", each.key, fact=identity, change=each.as_note()) for each in changed
    ]


def format_fact_value(content: Content | None) -> str | None:
    """Return a cell's number, or a fact's terms in quotes."""
    if isinstance(content, Fact):
        return f"'{content.summary()}'" if content.summary() else None
    return content


def as_text(value: Any) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return text.lower() if isinstance(value, bool) else text or "empty"


def _as_short_text(value: Any) -> str:
    text = as_text(value)
    return text if len(text) <= _LONGEST_VALUE_SHOWN else f"{text[:_LONGEST_VALUE_SHOWN]}..."
