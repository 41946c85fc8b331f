"""Fitting an amendment to what is recorded: it adds keys to its date, or redefines the index."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from domain.errors import Refused
from domain.factbook import Factbook
from domain.facts import Withdrawal
from domain.recording.differences import (
    KeyDifference,
    flat_keys_of,
    is_same,
    key_differences,
    variants_by_id,
)
from domain.recording.entries import Entry
from domain.rules.compositions import Composition
from domain.rules.declarations import Amendment, Redefinition
from domain.rules.methodology import KIND_OF_RULE, UNAMENDABLE, Methodology, unset_paths
from domain.state.index_state import IndexState
from domain.values import ONE_DAY

Document = dict[str, Any]

_VARIANT_DEFINITION_KEYS = ("id", "currency", "underlying", "start_level", "start_divisor")


def merge_amendments(facts: Factbook, first: Amendment, second: Amendment) -> Amendment:
    """Return one amendment with the keys of both. Where both set a key, the second wins."""
    old, new = variants_by_id(first.changes), variants_by_id(second.changes)
    unset = [path for path in unset_paths(old) if not _has_path(new, path)]
    earlier = _document(facts.rules(first.date - ONE_DAY))
    for path in unset_paths(new):
        if _has_path(earlier, path) or not _has_path(old, path):
            unset.append(path)
        old = _drop_path(old, path)
    changes = _drop_path(_overlay(old, new), "unset")
    if unset:
        changes["unset"] = list(dict.fromkeys(unset))
    return Amendment(date=first.date, changes=_list_variants(changes))


def overwritten_keys(old: Amendment, new: Amendment) -> list[KeyDifference]:
    """Return the keys that the old amendment sets and the new one changes or drops."""
    return [
        each
        for each in key_differences(_stated_keys(old), _stated_keys(new))
        if each.old is not None
    ]


def includes_keys_of(whole: Amendment, part: Amendment) -> bool:
    return not overwritten_keys(part, whole)


def have_common_key(one: Amendment, other: Amendment) -> bool:
    """Return whether both set or unset the same key, or one a table and the other a key in it."""
    mine, theirs = (
        [
            f"{key}."
            for key in _stated_keys(each)
            if key.rpartition(".")[2] not in ("kind", "date", "id")
        ]
        for each in (one, other)
    )
    return any(a.startswith(b) or b.startswith(a) for a in mine for b in theirs)


def is_definition_key(key: str) -> bool:
    """Return whether only a redefinition can change the dotted key."""
    table = key.partition(".")[0]
    return table in UNAMENDABLE or (table == "variants" and key.endswith(_VARIANT_DEFINITION_KEYS))


def split_amendments(
    index: IndexState, entries: Iterable[Entry], may_replace: bool
) -> Iterator[Entry]:
    """Split off the keys that define the index as a redefinition, until it has published."""
    redefined, redefining_entry = index.facts.original, None
    for entry in entries:
        if not isinstance(amendment := entry.change, Amendment):
            yield entry
            continue
        changes = _resolve_variant_ids(variants_by_id(amendment.changes), redefined)
        defining = {} if index.published_through else _definition_changes(changes, redefined)
        if defining:
            before, redefined, redefining_entry = redefined, _redefine(redefined, defining), entry
            is_later = amendment.date > max(before.start_date, redefined.start_date)
            if is_later and redefined != before and not may_replace:
                key = key_differences(flat_keys_of(before), flat_keys_of(redefined))[0].key
                raise Refused.of("key-defines-index", key, amendment.date, index=index.id)
            changes = _remaining_changes(changes, defining)
        if changes or not defining:
            rest = Amendment(date=amendment.date, changes=_list_variants(changes))
            yield replace(entry, change=rest)
    if redefining_entry:
        yield Entry(Redefinition(methodology=redefined), redefining_entry.source)


def move_first_composition(facts: Factbook, redefined: Methodology) -> list[Entry]:
    """Move the first composition to a new start date. One that the rules chose is withdrawn."""
    old, new = facts.original.start_date, redefined.start_date
    first = facts.on(Composition, old)
    if first is None or old == new:
        return []
    entries = [Entry(Withdrawal.for_identity(first.identity))]
    is_first = next(facts.newest_first(Composition, new), first) is first
    if first.selection is None and is_first:
        selected = first.selection_date and min(first.selection_date, new)
        entries.append(Entry(first.model_copy(update={"date": new, "selection_date": selected})))
    return entries


def _definition_changes(changes: Document, rules: Methodology) -> Document:
    found = {key: changes[key] for key in UNAMENDABLE if key != "id" and key in changes}
    if isinstance(variants := changes.get("variants"), dict):
        known_variants = _document(rules)["variants"]
        for name, keys in variants.items():
            known = known_variants.get(name, {})
            own = [k for k in _VARIANT_DEFINITION_KEYS if isinstance(keys, dict) and k in keys]
            differs = any(not is_same(keys[key], known.get(key)) for key in own)
            if differs or (own and len(own) == len(keys)):
                found.setdefault("variants", {})[name] = keys
    unset = [p for p in unset_paths(changes) if p.partition(".")[0] in (*UNAMENDABLE, "variants")]
    return found | ({"unset": unset} if unset else {})


def _redefine(rules: Methodology, changes: Document) -> Methodology:
    document = _document(rules)
    for path in unset_paths(changes):
        if not _has_path(document, path):
            raise Refused.of("key-not-set", path)
        document = _drop_path(document, path)
    return Methodology.of(_list_variants(_overlay(document, _drop_path(changes, "unset"))))


def _remaining_changes(changes: Document, defining: Document) -> Document:
    rest = {key: value for key, value in changes.items() if key not in defining}
    if "variants" in defining:
        kept = {k: v for k, v in changes["variants"].items() if k not in defining["variants"]}
        if kept:
            rest["variants"] = kept
    if "unset" in defining:
        unset = [path for path in unset_paths(changes) if path not in defining["unset"]]
        if unset:
            rest["unset"] = unset
    return rest


def _resolve_variant_ids(changes: Document, rules: Methodology) -> Document:
    """Key the variants by id, whether given as `variants.NTR.fee` or as `variants.1.fee`."""
    variants = changes.get("variants")
    if not isinstance(variants, dict) or not all(isinstance(v, dict) for v in variants.values()):
        return changes
    ids = {str(place): each.id for place, each in enumerate(rules.variants, 1)}
    ids |= {each.id: each.id for each in rules.variants}
    named = {ids.get(key, key): keys for key, keys in variants.items()}
    return changes | {"variants": {name: {"id": name} | keys for name, keys in named.items()}}


def _list_variants(document: Document) -> Document:
    variants = document.get("variants")
    return document | {"variants": [*variants.values()]} if type(variants) is dict else document


def _document(rules: Methodology) -> Document:
    return variants_by_id(rules.model_dump(mode="json", exclude_none=True))


def _stated_keys(amendment: Amendment) -> Document:
    terms = flat_keys_of(amendment)
    terms.pop("unset", None)
    return dict.fromkeys(unset_paths(amendment.changes), "unset") | terms


def _overlay(old: Document, new: Document) -> Document:
    old_kind, new_kind = ({k: t[k] for k in t.keys() & KIND_OF_RULE} for t in (old, new))
    is_another_rule = old_kind.keys() != new_kind.keys() or old.get("scheme") != new.get("scheme")
    merged = {} if old_kind and new_kind and is_another_rule else dict(old)
    for key, value in new.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _overlay(merged[key], value) if both_tables else value
    return merged


def _has_path(document: Any, path: str) -> bool:
    key, _, rest = path.partition(".")
    is_there = isinstance(document, dict) and key in document
    return is_there and (not rest or _has_path(document[key], rest))


def _drop_path(document: Document, path: str) -> Document:
    key, _, rest = path.partition(".")
    if not _has_path(document, path):
        return document
    if rest and (inner := _drop_path(document[key], rest)):
        return document | {key: inner}
    return {name: value for name, value in document.items() if name != key}
