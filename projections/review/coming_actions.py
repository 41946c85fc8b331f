"""Warnings about coming actions: a missing tax rate, unclear terms, or too little notice."""

import datetime as dt
from collections.abc import Iterable, Iterator
from functools import cache

from domain.diagnostics import Diagnostic, Severity, warning
from domain.errors import Incomplete
from domain.factbook import Factbook
from domain.facts import Change
from domain.market.actions import Action, RightsIssue, Split
from domain.market.calendars import SATURDAY, WEEKDAYS
from domain.rules.compositions import Composition
from domain.rules.schedule import add_business_days, business_day_until
from domain.values import LAST_DAY, ONE_DAY
from projections.calculation.market.ex_prices import compounding_warning, withholding_tax_rate
from projections.calculation.market.membership import membership_on
from projections.calculation.replay import Replay
from projections.review.unused_inputs.actions import concerns_non_member


def missing_taxes(
    replay: Replay, after: dt.date, among: Iterable[Action] | None = None
) -> Iterator[Diagnostic]:
    """Warn of members' payouts without a tax rate. The days up to `after` must be calculable."""
    facts, end = replay.facts, replay.facts.terminated_on or LAST_DAY
    coming = facts.all(Action, after + ONE_DAY) if among is None else among
    in_time = (action for action in coming if after < action.ex_date <= end)
    lacking = [(action, gap) for action in in_time if (gap := _missing_tax_warning(facts, action))]
    possible = _possible_members(replay, after) if lacking else set()
    members_on = cache(lambda day: membership_on(facts, day).members)
    for action, gap in lacking:
        # Exact membership is read from all history, so it is asked for last.
        if action.instrument in possible and action.instrument in members_on(action.ex_date):
            yield gap


def _missing_tax_warning(facts: Factbook, action: Action) -> Diagnostic | None:
    try:
        for variant in facts.rules(action.ex_date).variants:
            withholding_tax_rate(facts, action, variant)
    except Incomplete as gap:
        return gap.diagnostics[0].with_severity(Severity.WARNING)
    return None


def _possible_members(replay: Replay, after: dt.date) -> set[str]:
    facts = replay.facts
    last = business_day_until(after, facts.is_calculation_day)
    days = list(replay.days(last, last, with_steps=False))
    held = {name for day in days for each in day.adjusted.values() for name in each.members}
    held.update(name for each in facts.all(Composition, last) for name in each.members)
    for action in facts.all(Action, last + ONE_DAY):
        held.update([action.instrument] if action.kind == "addition" else action.instruments[1:])
    return held


def compounding_warnings(facts: Factbook, changes: Iterable[Change]) -> Iterator[Diagnostic]:
    """Warn of the stock dividends that these changes leave open to two readings."""
    issues = (each for each in changes if isinstance(each, RightsIssue | Split))
    for day, name in sorted({(each.ex_date, each.instrument) for each in issues}):
        same_day = [each for each in facts.all(Action, day, day) if each.instrument == name]
        for action in same_day:
            doubt = compounding_warning(action, same_day)
            if doubt and not concerns_non_member(facts, action):
                yield doubt


def short_notice_warnings(
    facts: Factbook, changes: Iterable[Change], today: dt.date
) -> Iterator[Diagnostic]:
    if not any(rules.treatment.notice_days for _, rules in facts.versions):
        return
    late = [c for c in changes if isinstance(c, Action | Composition) and _is_late(facts, c, today)]
    if late:
        first, day = late[0], late[0].day or today
        action = first if isinstance(first, Action) else None
        name, days = action.instrument if action else None, facts.rules(day).treatment.notice_days
        yield warning("short-notice", name, day, action=action, more=len(late) - 1, days=days)


def _is_late(facts: Factbook, change: Action | Composition, today: dt.date) -> bool:
    day = change.day or today
    rules = facts.rules(day)
    if not rules.treatment.notice_days or rules.is_backtested(day) or day <= rules.start_date:
        return False
    listing = facts.register.on(change.instrument, day) if isinstance(change, Action) else None
    calendar = facts.calendar((listing and listing.exchange) or WEEKDAYS)

    def is_full_trading_day(date: dt.date) -> bool:
        return calendar.is_full_day(date) if calendar.knows(date) else date.weekday() < SATURDAY

    return add_business_days(day, -rules.treatment.notice_days, is_full_trading_day) < today
