"""Whether changes loosen a control: found by comparing before and after, so no route is missed."""

import datetime as dt
from collections.abc import Iterable

from domain.errors import Refused
from domain.facts import Change
from domain.governance.committees import Committee, Signer
from domain.governance.controls import RULE_TABLES, SHELF, STRICT
from domain.index import Index
from domain.market.calendars import CalendarSpan, Closure
from domain.rules.determinations import Disruption

_FRAMEWORK = {
    *RULE_TABLES,
    *(fact.table for fact in (Committee, Signer, CalendarSpan, Closure, Disruption)),
}
"""What says who may do what, and on which day a change takes effect."""


def framework_after(index: Index, changes: Iterable[Change]) -> Index:
    """The index with those of the changes that bear on consent; the very same one if none does."""
    relevant = [change for change in changes if change.identity.table in _FRAMEWORK]
    if not relevant:
        return index
    after = index.supposing(relevant)
    try:
        return after if after.facts.versions else index
    except Refused:
        return index  # Amendments that do not fit together never come into force.


def loosened(before: Index, after: Index) -> list[str]:
    """The keys of `[governance]` that restrain less: from now on, or in the text of any day."""
    if not after.pages.edited_since(before.version, SHELF):
        return []
    days = {day for index in (before, after) for day, _ in index.facts.versions}
    texts = [
        (before.facts.rules(day).governance, after.facts.rules(day).governance) for day in days
    ]
    past = min(before.first_unpublished, before.recorded_on)
    coming = {max(day, past) for day in days}
    return [
        key
        for key, strict in STRICT.items()
        if any(before.controls.restrains(key, d) > after.controls.restrains(key, d) for d in coming)
        or any(getattr(old, key) == strict != getattr(new, key) for old, new in texts)
    ]


def first_day_loosened(before: Index, after: Index, key: str) -> dt.date:
    """The earliest date of the amendments that do it."""
    old, new = before.controls.settings, after.controls.settings
    changed = [p for p in old.keys() | new.keys() if p[1] == key and old.get(p) != new.get(p)]
    return min((p[0] for p in changed if not new.get(p)), default=dt.date.max)
