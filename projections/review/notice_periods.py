"""Adjustments that are recorded with less notice than the rule book promises."""

import datetime as dt
from collections.abc import Iterable, Iterator

from domain.factbook import Factbook
from domain.facts import Change
from domain.market.actions import Action
from domain.market.calendars import SATURDAY, WEEKDAYS
from domain.rules.compositions import Composition
from domain.rules.schedule import shifted


def short_notices(facts: Factbook, changes: Iterable[Change], today: dt.date) -> Iterator[str]:
    if not any(rules.treatment.notice_days for _, rules in facts.versions):
        return
    late = [c for c in changes if isinstance(c, Action | Composition) and _is_late(facts, c, today)]
    if late:
        first, day = late[0], late[0].day or today
        what = first if isinstance(first, Action) else f"rebalance of {day}"
        others = f" and {len(late) - 1} more adjustments are" if late[1:] else " is"
        days = facts.rules(day).treatment.notice_days
        yield f"the {what}{others} recorded with less than the promised {days} trading days' notice"


def _is_late(facts: Factbook, change: Action | Composition, today: dt.date) -> bool:
    day = change.day or today
    rules = facts.rules(day)
    if not rules.treatment.notice_days or rules.is_backtested(day) or day <= rules.start_date:
        return False
    listing = facts.register.on(change.instrument, day) if isinstance(change, Action) else None
    calendar = facts.calendar((listing and listing.exchange) or WEEKDAYS)

    def trades(date: dt.date) -> bool:
        """A half day is no trading day."""
        return calendar.is_full_day(date) if calendar.knows(date) else date.weekday() < SATURDAY

    return shifted(day, -rules.treatment.notice_days, trades) < today
