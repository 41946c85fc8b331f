"""A version of the methodology, with the controls as they really hold."""

import datetime as dt

from domain.diagnostics import Diagnostic, note
from domain.rules.methodology import Governance, Methodology
from domain.state.controls import STRICT
from domain.state.index_state import IndexState
from domain.values import LAST_DAY, ONE_DAY


def rules_in_force(
    index: IndexState, day: dt.date | None, today: dt.date
) -> tuple[Methodology, list[Diagnostic]]:
    """Return a day's rules, or the newest with today's controls, and notes where text differs."""
    rules, on = index.facts.rules(day or LAST_DAY), day or today
    held = {key: _control_value(index, key, on) for key in STRICT}
    notes = []
    for key, value in held.items():
        if value != (written := getattr(rules.governance, key)):
            why = _why_text_differs(index, key, value, day)
            notes.append(
                note("control-differs-from-text", key, in_force=value, written=written, cause=why)
            )
    return rules.model_copy(update={"governance": Governance(**held)}), notes


def _control_value(index: IndexState, key: str, day: dt.date) -> bool:
    if key == "discretionary_compositions" and not index.has_published:
        return index.facts.rules(day).governance.discretionary_compositions
    return index.controls.value(key, day)


def _why_text_differs(index: IndexState, key: str, value: bool, day: dt.date | None) -> Diagnostic:
    if key == "signatures":
        return note("signatures-are-permanent")
    if day is None and _control_value(index, key, LAST_DAY) != value:
        amended_on = (since for since, _ in index.facts.versions if since > dt.date.min)
        since = max(each for each in amended_on if _changes_on(index, key, each))
        return note("control-holds-from", since=since)
    return note("control-follows-recording")


def _changes_on(index: IndexState, key: str, day: dt.date) -> bool:
    return _control_value(index, key, day) != _control_value(index, key, day - ONE_DAY)
