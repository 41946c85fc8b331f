"""Keys of the methodology that its other keys leave without effect."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

from domain.diagnostics import Diagnostic, note, warning
from domain.factbook import Factbook
from domain.market.actions import ACTIONS, Exit
from domain.market.calendars import WEEKDAYS
from domain.rules.declarations import Amendment
from domain.rules.methodology import Intraday, Methodology, Rounding
from domain.rules.schedule import Schedule
from domain.rules.selection_rules import GROUP, Listed, SelectionRules
from domain.rules.treatments import Treatment
from domain.timetable import planned_rebalances
from domain.values import ONE_DAY
from projections.calculation.market.field_values import computed_fields_read

_EXITS = [kind for kind, action in ACTIONS.items() if action is Exit and kind != "insolvency"]
"""The kinds of exit that follow `treatment.exit` unless their own key is set."""

_UnusedKeys = Iterator[tuple[str, Diagnostic]]
"""Keys, each with why it has no effect."""


def unused_keys(facts: Factbook) -> Iterator[Diagnostic]:
    in_versions = (each for _, rules in facts.versions for each in _version_keys(rules))
    for key, why in (*in_versions, *_early_first_key(facts)):
        yield warning("unused-key", key, cause=why)
    for amendment in facts.all(Amendment):
        for key, why in _late_amendment_keys(facts, amendment):
            yield warning("unused-amendment-key", key, amendment.date, cause=why)


def _version_keys(rules: Methodology) -> _UnusedKeys:
    if rules.schedule:
        yield from _schedule_keys(rules, rules.schedule)
    if rules.selection:
        yield from _selection_keys(rules, rules.selection)
    if rules.listed:
        yield from _listed_keys(rules, rules.listed)
    yield from _start_keys(rules)
    if rules.rebalance.extraordinary_days and rules.schedule is None:
        yield "rebalance.extraordinary_days", note("no-extraordinary-days")
    if rules.rebalance.extraordinary_keeps_insolvent and rules.schedule is None:
        yield "rebalance.extraordinary_keeps_insolvent", note("nothing-is-extraordinary")
    if rules.weighting.one_share_each:
        yield from _price_weighting_keys(rules)
    yield from _treatment_keys(rules.treatment)
    for variant in rules.variants:
        for key in variant.unread_keys():
            yield f"variants.{variant.id}.{key}", note("key-of-derived-variant")
        if variant.reinvest == "close" and variant.returns == "price":
            yield f"variants.{variant.id}.reinvest", note("price-variant-reinvests-nothing")
    if rules.formula == "standard" and rules.rounding.divisor != Rounding().divisor:
        yield "rounding.divisor", note("no-divisor")
    if rules.withholding and not has_net_variant(rules):
        yield "[withholding]", note("no-net-variant")
    if rules.weighting.cap == 1:
        yield "weighting.cap", note("cap-of-one")
    yield from _intraday_keys(rules.intraday)


def has_net_variant(rules: Methodology) -> bool:
    return any(variant.returns == "net" for variant in rules.variants)


def _start_keys(rules: Methodology) -> _UnusedKeys:
    if rules.live_date and rules.live_date < rules.start_date:
        yield "live_date", note("live-before-start")
    if rules.start_level and all(variant.start_level for variant in rules.variants):
        yield "start_level", note("variants-have-their-own")
    if rules.start_divisor and all(variant.start_divisor for variant in rules.baskets):
        yield "start_divisor", note("variants-have-their-own")


def _intraday_keys(hours: Intraday) -> _UnusedKeys:
    try:
        if hours.timezone != Intraday().timezone:
            ZoneInfo(hours.timezone)
    except (KeyError, ValueError, OSError):
        yield "intraday.timezone", note("unknown-intraday-zone", timezone=hours.timezone)


def _price_weighting_keys(rules: Methodology) -> _UnusedKeys:
    if rules.rebalance.fixing == "selection-day":
        yield "rebalance.fixing", note("one-share-each")
    if rules.cash:
        yield "cash", note("price-index-has-no-cash")
    gains_shares = rules.treatment.spin_off == "add" or rules.treatment.merger_shares == "keep"
    if rules.rounding.shares != Rounding().shares and not gains_shares:
        yield "rounding.shares", note("one-share-each")


def _treatment_keys(treatment: Treatment) -> _UnusedKeys:
    if all(getattr(treatment, kind) for kind in _EXITS) and treatment.exit != Treatment().exit:
        yield "treatment.exit", note("exits-have-their-own")
    terms = {kind: treatment.exit_terms(Exit.model_construct(kind=kind)) for kind in _EXITS}
    if not any(each.leaves_at_once for each in terms.values()):
        if treatment.merger_shares == "keep":
            yield "treatment.merger_shares", note("leavers-are-frozen")
        if treatment.merger_price == "terms":
            yield "treatment.merger_price", note("leavers-are-frozen")
    if treatment.halted_removal == "zero" and not terms["removal"].leaves_at_once:
        yield "treatment.halted_removal", note("removal-freezes")


def _schedule_keys(rules: Methodology, schedule: Schedule) -> _UnusedKeys:
    selection, adjustment = schedule.selection, schedule.adjustment
    if selection.roll and not selection.weekday:
        yield "schedule.selection.roll", note("already-a-business-day")
    if adjustment.roll and not adjustment.weekday and not adjustment.members_exchanges:
        yield "schedule.adjustment.roll", note("already-a-business-day")
    for key in ("calendars", "full_day"):
        if getattr(selection, key) and selection.weekday and not selection.roll:
            yield f"schedule.selection.{key}", note("weekday-does-not-roll")
    if schedule.ignore_closures and not _can_closures_move_days(rules, schedule):
        yield "schedule.ignore_closures", note("closures-move-nothing")


def _can_closures_move_days(rules: Methodology, schedule: Schedule) -> bool:
    """Say whether they can do more than pass an adjustment on to the next day with a level."""
    selection, adjustment = schedule.selection, schedule.adjustment
    if selection.roll or not (selection.weekday and adjustment.weekday):
        return True
    has_holidays = {rules.calendar, *adjustment.calendars} != {WEEKDAYS}
    needs_more = adjustment.full_day or adjustment.members_exchanges
    return has_holidays or needs_more or adjustment.roll == "previous"


def _early_first_key(facts: Factbook) -> _UnusedKeys:
    """Yield a `first` up to the start, unless it holds back a day that rolls as far as that."""
    start = facts.original.start_date
    rules = facts.rules(start)
    if rules.schedule and (first := rules.schedule.first) and first <= start:
        unbounded = rules.with_amendment({"unset": "schedule.first"})
        plans = planned_rebalances(facts, unbounded, start, start)
        if not any(each.scheduled_day < first and each.adjustment_day >= start for each in plans):
            yield "schedule.first", note("first-before-start", start=start)


def _selection_keys(rules: Methodology, selection: SelectionRules) -> _UnusedKeys:
    top = selection.top
    if selection.order != "descending" and not selection.rank_by:
        yield "selection.order", note("nothing-is-ranked")
    if selection.currency and not any(f.converts_prices for f in computed_fields_read(rules)):
        yield "selection.currency", note("no-price-is-read")
    if selection.half_days is not None and not reads_volumes(rules):
        yield "selection.half_days", note("no-volume-is-read")
    limits = {"group_cap": selection.group_cap, "max_count": selection.max_count}
    if not selection.group_cap:
        limits |= {f"group_max.{group}": most for group, most in selection.group_max.items()}
    for key, limit in limits.items():
        if top and limit and limit >= top:
            yield f"selection.{key}", note("limit-beyond-top", top=top)
    if selection.rank_excluded and rules.schedule and not selection.leave_at_rank:
        yield "selection.rank_excluded", note("no-buffer")
    for key in ("leave_at_rank", "rank_excluded", "terminate"):
        if getattr(selection, key) and rules.schedule is None:
            yield f"selection.{key}", note("only-start-is-selected")
    for title, screen in selection.screens.items():
        if screen.changes_from == "selection-day" and rules.schedule is None:
            yield f"selection.screens.{title}.changes_from", note("only-start-is-selected")
    if selection.terminate and (selection.min_count or 0) >= selection.terminate.below:
        yield "selection.terminate", note("min-count-comes-first")
    if top and len(rules.weighting.method.weights_by_rank()) > top:
        yield f"weighting.weights.{top + 1}", note("ranks-beyond-top", top=top)
    yield from _screen_keys(selection)
    for number, fallback in enumerate(selection.fallbacks, 1):
        if fallback.step == "raise-group-cap" and not selection.group_cap:
            yield f"selection.fallbacks.{number}", note("no-group-cap")
        if fallback.step == "raise-group-cap" and fallback.rank_by:
            yield f"selection.fallbacks.{number}.rank_by", note("needs-waive-screen")


def _screen_keys(selection: SelectionRules) -> _UnusedKeys:
    for title, screen in selection.screens.items():
        key = f"selection.screens.{title}.admitted_from"
        if screen.one_of is None and screen.admitted_from:
            yield key, note("needs-one-of")
        for value in sorted(screen.admitted_from.keys() & set(screen.one_of or ())):
            yield f"{key}.{value}", note("always-admitted")
        admitted = {*(screen.one_of or ()), *screen.admitted_from}
        for group in sorted(selection.group_max.keys() - admitted):
            if screen.field == GROUP and admitted:
                yield f"selection.group_max.{group}", note("group-not-admitted", title=title)


def _listed_keys(rules: Methodology, listed: Listed) -> _UnusedKeys:
    if listed.date and not listed.composition:
        yield "listed.date", note("no-listed-composition")
    if listed.composition and listed.date != rules.start_date:
        why = note("other-start-date", listed_for=listed.date, start_date=rules.start_date)
        yield "listed.composition", why
    if listed.universe and rules.selection is None:
        yield "listed.universe", note("no-selection-table")


def _late_amendment_keys(facts: Factbook, amendment: Amendment) -> _UnusedKeys:
    day, changes, rules = amendment.date, amendment.changes, facts.rules(amendment.date)
    if day <= rules.start_date:
        return
    schedule, listed = changes.get("schedule"), changes.get("listed")
    first = rules.schedule.first if rules.schedule else None
    was = facts.rules(day - ONE_DAY).schedule
    was_waiting = was and was.first and was.first > day
    sets_first = isinstance(schedule, dict) and "first" in schedule
    if sets_first and first and first <= day and not was_waiting:
        yield "schedule.first", note("amendment-comes-later")
    if isinstance(listed, dict) and listed.keys() & {"date", "composition"}:
        yield "listed.composition", note("index-has-started")
    if "selection" in changes and rules.schedule is None:
        yield "[selection]", note("no-schedule-table")


def reads_volumes(rules: Methodology) -> bool:
    return any(field.reads_volumes for field in computed_fields_read(rules))
