"""Each change of a proposal, beside what it replaces.

Rules and controls are compared as they are in force before and after, so a change shows whichever
way it is made: by a new amendment, or by replacing or withdrawing an old one.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from domain.errors import Refused
from domain.exact import exact, trimmed_decimal
from domain.factbook import Factbook
from domain.facts import Change, Fact
from domain.market.instruments import ATTRIBUTES, Instrument
from domain.market.quotes import SHEETS, Closes, DeterminedPrices, Sheet
from domain.recording.admission import is_former_value
from domain.recording.differences import Terms, as_text, flat_keys_of
from domain.rules.committees import Committee, Signer, key_fingerprint
from domain.rules.compositions import Composition
from domain.rules.declarations import Amendment, Redefinition
from domain.rules.methodology import unset_paths
from domain.state.controls import CONTROL_TABLES, RULE_TABLES, STRICT
from domain.state.index_state import IndexState
from domain.values import FIRST_DAY, flatten_keys
from projections.outputs.paper.lines import PaperLine

_CONTROL_KEYS = ("governance", "live_date")


def change_lines(
    before: IndexState, after: IndexState, changes: Sequence[Change], today: dt.date
) -> list[PaperLine]:
    """Return the lines of the sections `controls` and `changes`, in that order."""
    lines: list[PaperLine] = []
    if any(change.table in RULE_TABLES for change in changes):
        lines += _controls_in_force(before, after, today)
        lines += _rule_lines(before.facts, after.facts, changes)
    for change in changes:
        if change.table in SHEETS:
            lines += _cell_lines(before.facts, change)
        elif change.table not in RULE_TABLES:
            lines += _fact_lines(before, after.facts, change)
    return sorted(lines, key=lambda line: line.section != "controls")


def control_lines(
    before: IndexState, after: IndexState, changes: Sequence[Change], today: dt.date
) -> list[PaperLine]:
    relevant = [each for each in changes if each.table in CONTROL_TABLES]
    lines = change_lines(before, after, relevant, today)
    return [line for line in lines if line.section == "controls"]


def _controls_in_force(
    before: IndexState, after: IndexState, today: dt.date
) -> Iterator[PaperLine]:
    for key in STRICT:
        old, new = (as_text(side.controls.value(key, today)) for side in (before, after))
        if old != new:
            remark = "in force as soon as it carries"
            yield PaperLine(
                "controls", None, "control", None, f"governance.{key}", old, new, remark
            )


def _rule_lines(before: Factbook, after: Factbook, changes: Sequence[Change]) -> list[PaperLine]:
    """Return each key that would have another value, on the first day from which it would."""
    found: dict[tuple[dt.date | None, str], tuple[Any, Any, str | None]] = {}
    with suppress(Refused):  # Amendments that no longer fit together are still listed below.
        earlier: dict[str, tuple[Any, Any]] = {}
        for day in sorted({day for facts in (before, after) for day, _ in facts.versions}):
            pairs = _differing(flat_keys_of(before.rules(day)), flat_keys_of(after.rules(day)))
            for key, pair in pairs.items():
                if earlier.get(key) != pair:
                    found[day if day > dt.date.min else None, key] = *pair, None
            earlier = pairs
    for change in changes:
        if change.table == Amendment.table:
            sides = (facts.find(change.identity) for facts in (before, after))
            for key, pair in _differing(*map(_terms_of, sides)).items():
                is_kept = pair[1] is not None
                remark = "stated, as it holds anyway" if is_kept else "no longer stated"
                found.setdefault((change.day, key), (*pair, remark))
    lines = []
    for (since, key), (old, new, remark_on_text) in found.items():
        why = remark_on_text or ("new" if old is None else "unset" if new is None else None)
        section = "controls" if key.partition(".")[0] in _CONTROL_KEYS else "changes"
        kind = Amendment.table if since else Redefinition.table
        lines.append(PaperLine(section, since, kind, None, key, _shown(old), _shown(new), why))
    return lines


def _cell_lines(before: Factbook, change: Change) -> Iterator[PaperLine]:
    sheet, day = SHEETS[change.table], change.day or FIRST_DAY
    known = recorded.cells() if (recorded := before.on(sheet, day)) else {}
    closes = before.on(Closes, day) if sheet is DeterminedPrices else None
    given: Iterable[tuple[str, str | None]] = (
        change.cells().items() if isinstance(change, Sheet) else [(change.identity.names[0], None)]
    )
    kind = sheet.model_fields["kind"].default
    for name, value in given:
        remark = "withdrawn" if not value else None if name in known else "new"
        if closes and value and (close := closes.cells().get(name)):
            remark = f"in place of the close of {close}"
        old, new = (Decimal(each) if each else None for each in (known.get(name), value))
        yield PaperLine("changes", day, kind, name, None, old, new, remark)


def _fact_lines(index: IndexState, after: Factbook, change: Change) -> Iterator[PaperLine]:
    before, identity = index.facts, change.identity
    old, new = before.find(identity), after.find(identity)
    if (fact := new or old) is None:
        return
    if isinstance(fact, Instrument) and fact.date and fact.instrument in before.register:
        # A dated change takes the place of the attributes that were in force.
        listed = (facts for facts in (before, after) if fact.instrument in facts.register)
        old, new = [*(facts.register.on(fact.instrument, fact.date) for facts in listed), None][:2]
    section = "controls" if isinstance(fact, Committee | Signer) else "changes"
    line = PaperLine(section, fact.day, fact.kind, " ".join(identity.names) or None)
    if hasattr(fact, "instrument"):
        line = line._replace(subject=fact.instrument)
    remark = "withdrawn" if new is None else "new" if old is None else None
    if remark == "new" and is_former_value(index, change):
        remark = "brought back, after it was withdrawn"
    pairs = _differing(_terms_of(old), _terms_of(new))
    if isinstance(fact, Composition) and old is None and not fact.in_shares:
        yield line._replace(new=fact.summary(), remark=f"{remark}; its members are listed below")
    elif remark and not isinstance(fact, Committee | Signer | Composition):
        terms = " ".join(f"{key}={as_text(value)}" for key, value in _terms_of(fact).items())
        yield line._replace(old=old and terms, new=new and terms, remark=remark)
    elif not pairs:
        yield line._replace(remark="recorded again, with the same terms")
    else:
        for key, (was, now) in pairs.items():
            why = remark or ("added" if was is None else "dropped" if now is None else None)
            yield line._replace(item=key, old=_shown(was), new=_shown(now), remark=why)


def _terms_of(fact: Fact | None) -> Terms:
    """Return what a fact says, without the kind, date and name that head its line."""
    if fact is None:
        return {}
    if isinstance(fact, Signer):
        return {"key": key_fingerprint(fact.key)}
    if isinstance(fact, Instrument):
        return {name: getattr(fact, name) for name in ATTRIBUTES if getattr(fact, name)}
    if isinstance(fact, Committee):
        needed = {"votes needed": fact.votes_needed} if fact.members else {}
        return fact.model_dump(mode="json", include={"members", "subjects", "rule"}) | needed
    if isinstance(fact, Composition):
        return _composition_terms(fact)
    terms = flat_keys_of(fact)
    in_heading = {
        "kind",
        "date",
        "instrument",
        "unset",
        *(["ex_date"] if fact.identity.date else []),
    }
    stated = {key: value for key, value in terms.items() if key not in in_heading}
    if isinstance(fact, Amendment):
        return stated | dict.fromkeys(unset_paths(fact.changes), "unset")
    return stated


def _composition_terms(composition: Composition) -> Terms:
    others = {"selection_date", "cash", "by_variant"}
    terms = dict(
        flatten_keys(composition.model_dump(mode="json", include=others, exclude_none=True))
    )
    members = composition.members
    if composition.weights is not None:
        weights = (f"{trimmed_decimal(exact(weight), 20):f}" for weight in composition.weights)
        return terms | {f"weight of {n}": w for n, w in zip(members, weights, strict=True)}
    if composition.shares is not None:
        return terms | {
            f"shares of {n}": x for n, x in zip(members, composition.shares, strict=True)
        }
    return terms | {f"member {name}": "listed" for name in members}


def _differing(old: Terms, new: Terms) -> dict[str, tuple[Any, Any]]:
    """Compare as written, since `007` and `7` are the same number but not the same name."""
    return {key: (old.get(key), new.get(key)) for key in old | new if old.get(key) != new.get(key)}


def _shown(value: Any) -> str | None:
    return None if value is None else as_text(value)
