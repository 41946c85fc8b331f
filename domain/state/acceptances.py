"""Accepted data warnings. An acceptance holds for a code, a date, a subject and values."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, Literal

from pydantic import JsonValue

from domain.diagnostics import Diagnostic, Severity
from domain.facts import Body
from domain.messages.advice import Advice
from domain.pages import Pages, Partition, StateTable
from domain.values import ONE_DAY, Day, Value, days_after

_MOVE_CHECKS = (
    *("jump", "unit-change", "missing-split", "inverted-rate"),
    *("already-adjusted", "repeated-action", "inverted-ratio", "wrong-unit"),
)
"""The checks that guess at the cause of a move. The move is accepted, whatever the guess."""
_LONGEST_HOLIDAY = 14 * ONE_DAY

# Formats 1 and 2 stored an acceptance under its text alone. This is that text by code, so it must
# never change. One that ends in "…" went on with advice or an explanation, which do not count.
_OLD_TEXTS = {
    **dict.fromkeys(_MOVE_CHECKS, "{subject} goes from {previous} to {current}: …"),
    "missing-close": "no close for {instruments:all} on an open day, so a stale price is used",
    "stale-price": "{subject} looks stale: the same close {count} times",
    "repeated-day": "{unchanged} of {closes} closes are unchanged: the day looks repeated",
    "stale-rate": "a stale rate is used: {rates:all}",
    "dated-rate": "{subject} of {day}",
    "outsized-dividend": "the dividend of {subject} on {ex_date} is outsized: {percent}% of …",
    "repeated-dividend": "the {kind} of {subject} on {date} repeats the same dividend of {amount} "
    "on {earlier_day}",
    "share-count": "the share count of {subject} that is given for {day} grows by about the factor "
    "{factor} of the {kind} of {subject} on {ex_date}, …",
    "turnover": "the rebalance of {day} has a turnover of {percent}%, and none of the {count} "
    "before it had more than {usual_percent}%; …",
    "close-during-halt": "{subject} closes at {close} during its halt, and "
    "{is_held?is still held at {price}|still waits to enter}. …",
    "open-disruption": "the disruption of {first_day} is still open, although {quoted} of "
    "{members} members have closes for {day}. …",
    "shut-day": "there are new closes for {instruments}, although the calendar takes {exchange} "
    "for shut on {date}. …",
    "shrunken-pool": "the pool of candidates for the selection of {selection_day} has shrunk: the "
    "reference data of {day} has {count} of them, and that of {earlier_day} had {earlier_count}. …",
    "skipped-rebalance": "the rebalance scheduled for {date} falls on {adjustment_day}, which was "
    "published without it, so it is skipped…",
    "stale-selection": "the selection of {selection_day} is stale: {cause}…",
    "selection-unscheduled": "the schedule has no rebalance for {day} any more",
    "selection-impossible": "it could not be made now ({obstacle})",
    "selection-in-published-days": "it would now take effect on {day}, which is published",
    "selection-differs": "it would now come out differently ({differences:; })",
    "members-entering": "in: {instruments}",
    "members-leaving": "out: {instruments}",
    "other-weighting": "another weighting",
    "other-weights": "other weights: {subject} {weight}, not {recorded}",
    "other-adjustment-day": "adjusted on {day}, not {recorded}",
    "other-selection-day": "selected on {day}",
    "would-end-index": "it would end the index",
    "would-not-end-index": "it would no longer end the index",
}


class WarningKey(Value):
    """The identity of a data warning, apart from its wording."""

    code: str
    date: Day
    subject: str | None = None
    values: dict[str, JsonValue]


class Acceptance(Body):
    """Data warnings that someone has looked at and accepted. The event's reason says why."""

    kind: Literal["acceptance"] = "acceptance"
    date: Day
    warnings: tuple[tuple[Day, str], ...]
    """Each warning's day, and the text that was shown."""
    keys: tuple[WarningKey, ...] | None = None
    """The same warnings by their keys. Formats 1 and 2 have none."""

    @classmethod
    def from_warnings(cls, day: dt.date, warnings: Sequence[Diagnostic]) -> "Acceptance":
        return cls(date=day, **stored_warnings(warnings, day))

    def summary(self) -> str:
        return f"{len(self.warnings)} data warnings"


def stored_warnings(warnings: Sequence[Diagnostic], day: dt.date) -> dict[str, Any]:
    """Return the fields in which an event holds warnings. `day` stands in for a missing date."""
    keys = tuple(
        WarningKey(code=w.code, date=w.date or day, subject=w.subject, values=_key_values(w))
        for w in warnings
    )
    return {"warnings": tuple((w.date or day, w.describe()) for w in warnings), "keys": keys}


_ACCEPTED = Partition("accepted", is_monthly=True)
_KEYS: StateTable[tuple[dt.date, str | None], tuple[WarningKey, ...]] = StateTable("key", _ACCEPTED)
_TEXTS: StateTable[dt.date, tuple[str, ...]] = StateTable("text", _ACCEPTED)


class Acceptances:
    def __init__(self, pages: Pages) -> None:
        self._pages = pages

    def add(self, acceptance: Acceptance) -> None:
        pages = self._pages
        if acceptance.keys is None:
            for day, text in acceptance.warnings:
                pages.put(_TEXTS, day, (*pages.rows(_TEXTS, day).get(day, ()), text), day)
        self.add_keys(acceptance.keys or ())

    def add_keys(self, keys: Iterable[WarningKey]) -> None:
        pages = self._pages
        for key in keys:
            place = key.date, key.subject
            pages.put(_KEYS, place, (*pages.rows(_KEYS, key.date).get(place, ()), key), key.date)

    def covers(self, found: Diagnostic) -> bool:
        if found.date is None or found.severity is not Severity.NEEDS_ACCEPTANCE:
            return False
        days = [found.date]
        if found.code == "share-count":  # It is raised on the day of the count or of the split.
            days = [*days_after(found.date - _LONGEST_HOLIDAY, found.date + _LONGEST_HOLIDAY)]
        return any(self._has_key(day, found) or self._has_text(day, found) for day in days)

    def _has_key(self, day: dt.date, found: Diagnostic) -> bool:
        """Compare only the values that were stored, so that a later release can add some."""
        codes = _MOVE_CHECKS if found.code in _MOVE_CHECKS else (found.code,)
        return any(
            key.code in codes and key.values.items() <= _key_values(found).items()
            for key in self._pages.rows(_KEYS, day).get((day, found.subject), ())
        )

    def _has_text(self, day: dt.date, found: Diagnostic) -> bool:
        texts = self._pages.rows(_TEXTS, day).get(day, ())
        if not texts or found.code not in _OLD_TEXTS:
            return False
        start, is_prefix, _ = _old_text(found).partition("…")
        return any(text.startswith(start) if is_prefix else text == start for text in texts)


def _key_values(found: Diagnostic) -> dict[str, JsonValue]:
    return {
        name: _as_json(value)
        for name, value in found.values.items()
        if name != "explanation" and value is not None and not isinstance(value, Advice)
    }


def _as_json(value: Any) -> JsonValue:
    if isinstance(value, Diagnostic):
        day = str(value.date) if value.date else None
        return [value.code, day, value.subject, _key_values(value)]
    if isinstance(value, tuple):
        return [_as_json(each) for each in value]
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value if type(value) is bool else str(value)


def _old_text(value: Any) -> Any:
    """Put a value into the words of format 2. An obstacle could be any message, so it is cut."""
    if type(value) is tuple:
        return tuple(map(_old_text, value))
    if not isinstance(value, Diagnostic):
        return value
    values = {name: _old_text(each) for name, each in value.values.items()}
    return replace(value, values=values).fill(_OLD_TEXTS.get(value.code, "…"))
