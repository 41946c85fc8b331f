"""What the previous calculation agent was in the middle of, as far as the facts tell."""

import datetime as dt

from domain.factbook import Factbook
from domain.rules.compositions import Composition
from domain.timetable import planned_rebalances
from domain.values import FIRST_DAY, ONE_DAY, days_after
from projections.calculation.compatibility import CURRENT_FLAGS
from projections.calculation.journal import Journal
from projections.calculation.market.member_states import Roster

_TWO_REVIEWS = 800 * ONE_DAY
"""Long enough for two reviews, even of a yearly schedule."""


def is_handover(facts: Factbook, composition: Composition) -> bool:
    return bool(composition.by_variant) and composition.date <= facts.original.start_date


def drop_expired_exclusions(facts: Factbook, composition: Composition, roster: Roster) -> Roster:
    """Lift the exclusions that one review has used up, as the next may have bought the leaver."""
    if not (roster.exclusions and is_handover(facts, composition)):
        return roster
    *_, last_but_one, _ = FIRST_DAY, FIRST_DAY, *_review_days_until_start(facts)
    expired = {
        name
        for name, leaving in roster.exclusions.items()
        if leaving.kind in CURRENT_FLAGS.exits_excluding_once and leaving.ex_date <= last_but_one
    }
    return roster.after("bought again", expired).without_exclusions(expired)


def excluded_since_last_review(
    facts: Factbook, composition: Composition, roster: Roster
) -> set[str]:
    """Return who stays excluded from the next target, as holdings taken over are no target."""
    rules = facts.rules(facts.original.start_date)
    if not (roster.exclusions and rules.schedule and is_handover(facts, composition)):
        return set()
    last = max(_review_days_until_start(facts), default=FIRST_DAY)
    return {name for name, leaving in roster.exclusions.items() if leaving.ex_date > last}


def warn_unfinished_rebalance(facts: Factbook, composition: Composition, journal: Journal) -> None:
    """Warn that a running rebalance is dropped, since shares do not tell where it was heading."""
    if not is_handover(facts, composition):
        return
    start = facts.original.start_date
    given = facts.newest_first(Composition, composition.date - ONE_DAY)
    began = max([*_review_days_until_start(facts), *(each.date for each in given)], default=None)
    if began is None:
        return
    days = facts.rules(began).rebalance.days
    left = days - sum(map(facts.may_be_calculation_day, days_after(began - ONE_DAY, start)))
    if left > 0:
        journal.warn("rebalance-not-carried-on", began=began, left=left, days=days)
    elif left == 0:
        journal.warn("rebalance-ends-at-start", began=began)


def disrupted_days(facts: Factbook, composition: Composition | None) -> int:
    """Count the calculation days in a row, up to the handover, that a disruption covers."""
    day, count = facts.original.start_date, 0
    if composition and is_handover(facts, composition):
        while count < facts.rules(day).disruption.days:
            if facts.disruption_on(day):
                count += facts.may_be_calculation_day(day)
            elif not count or facts.may_be_calculation_day(day):
                break
            day -= ONE_DAY
    return count


def _review_days_until_start(facts: Factbook) -> list[dt.date]:
    start = facts.original.start_date
    near = planned_rebalances(facts, facts.rules(start), start - _TWO_REVIEWS, start)
    return [each.adjustment_day for each in near if each.adjustment_day <= start]
