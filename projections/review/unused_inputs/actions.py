"""Corporate actions, or fields of them, that the rules or a member's state leave without effect."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from domain.diagnostics import Diagnostic, note
from domain.factbook import Factbook
from domain.facts import Change, Identity
from domain.market.actions import (
    Action,
    Addition,
    CashDistribution,
    CountChange,
    Exit,
    MembershipChange,
    Reinstatement,
    Replacement,
    RightsIssue,
    SpinOff,
    Split,
    TradingChange,
)
from domain.rules.compositions import LONGEST_LEAD, Composition
from domain.rules.treatments import Treatment
from domain.values import ONE_DAY
from projections.calculation.market.adjustment_days import is_phasing_in
from projections.calculation.market.ex_prices import PriceAction
from projections.calculation.market.membership import membership_on, memberships_before
from projections.calculation.market.membership_steps import Membership
from projections.review.unused_inputs.keys import has_net_variant

_WHOLE: tuple[str, ...] = ()
_Reasons = Iterator[tuple[tuple[str, ...], Diagnostic]]
"""Fields of an action, or the `_WHOLE` of it, with why they have no effect."""


class UnusedFact(NamedTuple):
    fact: Action | Identity
    why: Diagnostic
    fields: tuple[str, ...] = _WHOLE


def unused_action_fields(facts: Factbook, changes: Sequence[Change]) -> Iterator[UnusedFact]:
    actions = [change for change in changes if isinstance(change, Action)]
    for action in actions:
        # Most actions are plain distributions, which have no field that could be unused.
        if type(action) is not CashDistribution or action.tax is not None or action.basis == "new":
            yield from _keep_given_fields(action, _rule_reasons(facts, action))
    # Finding a state takes a walk through history, so only the rare kinds ask for it.
    rare = [action for action in actions if _needs_membership(facts, action)]
    for action, before in memberships_before(facts, rare):
        yield from _keep_given_fields(action, _membership_reasons(facts, action, before))


def concerns_non_member(facts: Factbook, action: Action) -> bool:
    """Say whether it moves the price of an instrument that no nearby rebalance involves."""
    name, day = action.instrument, action.ex_date
    if not isinstance(action, PriceAction) or day <= facts.original.start_date:
        return False
    if facts.rules(day).selection:  # A selection reads the prices of candidates too.
        return False
    then, coming = membership_on(facts, day), facts.all(Composition, day)
    involved = then.held.union(then.roster.halted, *(each.members for each in coming))
    if not then.held or name in involved:
        return False
    return not _is_still_being_sold(facts, action, then)


def _is_still_being_sold(facts: Factbook, action: Action, then: Membership) -> bool:
    """Say whether phases, a disruption or a halt keep a leaver beyond its composition's date."""
    latest = next(facts.newest_first(Composition, action.ex_date - ONE_DAY), None)
    if latest is None or action.instrument in then.unsold:
        return bool(latest)
    is_running = is_phasing_in(facts, latest, action.ex_date)
    return is_running and action.instrument in membership_on(facts, latest.date).held


def _alters_coming_target(facts: Factbook, action: Action, before: Membership) -> bool:
    """Say whether it is a replacement that will be applied to a composition still to come."""
    roster, day = before.after(facts, action).roster, action.ex_date
    return any(
        action.instrument in each.members and action in roster.replacements_after(each)
        for each in facts.all(Composition, day, day + LONGEST_LEAD)
    )


def _keep_given_fields(action: Action, reasons: _Reasons) -> Iterator[UnusedFact]:
    for fields, why in reasons:
        given = tuple(field for field in fields if getattr(action, field) is not None)
        if given or not fields:
            yield UnusedFact(action, why, given)


def _rule_reasons(facts: Factbook, action: Action) -> _Reasons:
    reasons = list(_kind_reasons(facts, action))
    yield from reasons
    unused = {field for fields, _ in reasons for field in fields}
    has_money = any(getattr(action, f, None) for f in ("amount", "price") if f not in unused)
    own = facts.register.on(action.instrument, action.ex_date).currency
    if action.currency != own and not has_money:
        yield ("currency",), note("no-amount-is-used")


def _kind_reasons(facts: Factbook, action: Action) -> _Reasons:
    rules = facts.rules(action.ex_date)
    if isinstance(action, Exit):
        yield from _exit_reasons(action, rules.treatment)
    elif isinstance(action, SpinOff) and rules.treatment.adds_child(action):
        yield ("tax",), note("child-is-added")
    elif isinstance(action, CashDistribution | SpinOff) and not has_net_variant(rules):
        yield ("tax",), note("no-net-variant")
    elif isinstance(action, RightsIssue) and action.amount and rules.formula == "divisor":
        yield ("amount",), note("no-dividend-disadvantage")
    elif rules.treatment.ignores(action):
        yield _WHOLE, note("buybacks-are-ignored")
    elif isinstance(action, Split | CountChange) and action.kind != "stock-dividend":
        if action.new and action.new == action.old:
            yield _WHOLE, note("ratio-of-one")
    elif action.kind == "resume":
        yield ("treatment",), note("halt-has-the-treatment")
    elif isinstance(action, Addition) and rules.weighting.one_share_each:
        yield ("shares", "weight"), note("newcomer-gets-one-share")
    is_per_new_share = isinstance(action, CashDistribution) and action.basis == "new"
    if is_per_new_share and not _has_split_that_day(facts, action):
        yield ("basis",), note("no-split-that-day")
    if isinstance(action, Split) and action.basis == "old" and not _has_other_issue(facts, action):
        yield ("basis",), note("no-other-issue-that-day")


def _exit_reasons(leaving: Exit, treatment: Treatment) -> _Reasons:
    way, is_valued, is_swapped = treatment.exit_terms(leaving)
    if way == "hold":
        yield ("price",), note("held-at-own-closes")
    if way != "redistribute":
        why = note("not-redistributed", treatment=way)
    elif leaving.price is not None:
        why = note("price-is-stated")
    else:
        why = note("terms-are-not-valued")
    if not is_valued:
        yield ("amount",), why
    if leaving.new is None:
        yield ("other",), note("acquirer-without-ratio")
    elif not is_valued and not is_swapped:
        yield ("other", "new", "old"), why
    elif not is_valued and leaving.other is None:
        yield ("new", "old"), note("ratio-without-acquirer")


def _has_split_that_day(facts: Factbook, paid: Action) -> bool:
    same_day = facts.all(Action, paid.ex_date, paid.ex_date)
    return any(isinstance(each, Split) and each.instrument == paid.instrument for each in same_day)


def _has_other_issue(facts: Factbook, bonus: Split) -> bool:
    same_day = facts.all(Action, bonus.ex_date, bonus.ex_date)
    others = (each for each in same_day if each.instrument == bonus.instrument and each != bonus)
    return any(each.kind in ("rights", "stock-dividend") for each in others)


def _needs_membership(facts: Factbook, action: Action) -> bool:
    if isinstance(action, Exit):
        _, is_valued, is_swapped = facts.rules(action.ex_date).treatment.exit_terms(action)
        return bool(action.other and action.new) and is_swapped and not is_valued
    if isinstance(action, SpinOff):
        return action.price is not None
    return isinstance(action, MembershipChange | TradingChange)


def _membership_reasons(facts: Factbook, action: Action, before: Membership) -> _Reasons:
    name, roster = action.instrument, before.roster
    one_share_each = facts.rules(action.ex_date).weighting.one_share_each
    if isinstance(action, TradingChange):
        halt = roster.member(name).halt
        if action.kind == "resume" and halt is None:
            yield _WHOLE, note("not-halted")
        elif action.kind == "halt" and halt and action.treatment in (None, halt):
            yield _WHOLE, note("already-halted")
        elif action.kind == "halt" and name in roster.frozen and name in before.held:
            yield _WHOLE, note("halt-of-frozen-member")
    elif isinstance(action, Reinstatement):
        if name not in roster.exclusions:
            yield _WHOLE, note("not-excluded")
    elif action.ex_date <= facts.original.start_date:
        if isinstance(action, MembershipChange):
            yield _WHOLE, note("before-the-start")
    elif not before.held:
        return
    elif isinstance(action, Exit) and name in before.held and action.other not in before.held:
        yield ("other", "new", "old"), note("acquirer-not-a-member")
    elif isinstance(action, SpinOff) and action.other in before.held:
        yield ("price",), note("child-is-a-member")
    elif isinstance(action, Replacement | CountChange) and name not in before.held:
        is_chosen = _alters_coming_target(facts, action, before)
        if not is_chosen and not _is_still_being_sold(facts, action, before):
            yield _WHOLE, note("not-a-member")
    elif isinstance(action, CountChange) and name in roster.frozen:
        yield _WHOLE, note("member-frozen")
    elif isinstance(action, Addition) and name in before.members and one_share_each:
        yield _WHOLE, note("already-a-member")
