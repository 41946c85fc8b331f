"""What else may have happened to a stock than its recorded actions say."""

import math
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from domain.diagnostics import Diagnostic, note
from domain.market.actions import (
    Action,
    ActionWithRatio,
    Buyback,
    CashDistribution,
    RightsIssue,
    SpinOff,
    Split,
)

TOO_SMALL_BY = (100, 1000)
"""The factors by which an amount is off in pounds for pence, or in dinars for fils."""
TOO_LARGE_BY = (10, 100, 1000)
"""The factors for the opposite mistake, or for an amount that is given for ten shares."""

# The evidence that an explanation needs, as the logarithm of a likelihood ratio.
UNLIKELY = 2.5
PLAUSIBLE = 1.5
"""The evidence needed against one of several actions of a day, since few stocks have two."""
PRESUMED = -3.0
"""The evidence needed against one of two like actions: the prices must speak for both."""

LogPrice = Callable[[Sequence[Action]], float | None]
"""A function for the logarithm of the theoretical price after some actions, if there is one."""


class Explanation(NamedTuple):
    check: str
    cause: Diagnostic
    """The cause and its remedy."""
    actions: Sequence[Action]
    """The actions as they would be recorded if it were true."""
    evidence_needed: float = UNLIKELY


def alternative_explanations(
    actions: Sequence[Action], earlier: Sequence[Action], log_price: LogPrice
) -> Iterator[Explanation]:
    """Yield what else may have happened. `earlier` are the stock's actions of the days before."""
    if len(actions) > 1:
        yield _already_adjusted(actions, [])
    for action in actions:
        others = [each for each in actions if each is not action]
        yield _explain_absence(action, others, earlier, log_price)
        for check, cause, terms in _misreadings(action):
            yield Explanation(check, cause, [*others, action.model_copy(update=terms)])


def _action_names(actions: Sequence[Action]) -> list[Diagnostic]:
    return [note("action-name", kind=action.kind, ref=action.ref) for action in actions]


def _already_adjusted(actions: Sequence[Action], others: Sequence[Action]) -> Explanation:
    cause = note("price-ignores-actions", actions=_action_names(actions))
    return Explanation("already-adjusted", cause, others)


def _explain_absence(
    action: Action, others: Sequence[Action], earlier: Sequence[Action], log_price: LogPrice
) -> Explanation:
    if twin := next((each for each in earlier if _has_same_terms(each, action)), None):
        cause = note("price-ignores-repeat", kind=action.kind, twin=twin)
        return Explanation("already-adjusted", cause, others, PRESUMED)
    named = _action_names([action])
    alike = [each for each in others if _may_be_one_event(each, action)]
    parts = [[each] for each in alike]
    if len(alike) > 1:
        parts.append(alike)
    for part in parts:
        if _have_same_effect([action], part, log_price):
            cause = note("action-given-twice", action=named, others=_action_names(part))
            return Explanation("repeated-action", cause, others, PRESUMED)
    if alike or any(isinstance(each, SpinOff | RightsIssue) for each in others):
        cause = note("action-partly-repeated", action=named, others=_action_names(alike or others))
        return Explanation("repeated-action", cause, others, PLAUSIBLE)
    return _already_adjusted([action], others)


def _misreadings(action: Action) -> Iterator[tuple[str, Diagnostic, dict[str, object]]]:
    """Yield each way to misread the action, with the terms that would be right."""
    named = _action_names([action])[0]
    if isinstance(action, ActionWithRatio) and not isinstance(action, Buyback):
        new, old = action.new, action.old
        if new != old:
            cause = note("ratio-looks-inverted", action=named, old=old, new=new)
            yield "inverted-ratio", cause, {"new": old, "old": new}
        if action.kind in ("stock-dividend", "rights") and new > old:
            cause = note("ratio-counts-old-shares", action=named, new=new - old, old=old)
            yield "inverted-ratio", cause, {"new": new - old}
    field = "amount" if isinstance(action, CashDistribution) else "price"
    if given := getattr(action, field, None):
        for factor in (*map(Decimal, TOO_SMALL_BY), *(1 / Decimal(n) for n in TOO_LARGE_BY)):
            right = (given * factor).normalize()
            cause = note("amount-in-wrong-unit", action=named, field=field, right=right)
            yield "wrong-unit", cause, {field: right}
        if currency := action.currency:
            cause = note("amount-in-quote-unit", action=named, field=field, currency=currency)
            yield "wrong-unit", cause, {"currency": None}


def _may_be_one_event(one: Action, other: Action) -> bool:
    if isinstance(one, SpinOff) and isinstance(other, SpinOff):
        return one.other == other.other
    pay_out = all(isinstance(each, CashDistribution | SpinOff) for each in (one, other))
    return pay_out or type(one) is type(other)


def _has_same_terms(one: Action, other: Action) -> bool:
    """Say whether one repeats the other. A repeated dividend has a check of its own."""
    if isinstance(one, Split) and isinstance(other, Split):
        return one.factor == other.factor
    terms = [each.model_dump(exclude={"ex_date", "ref"}) for each in (one, other)]
    return terms[0] == terms[1] and not isinstance(one, CashDistribution)


def _have_same_effect(one: Sequence[Action], other: Sequence[Action], log_price: LogPrice) -> bool:
    none, first, second = log_price([]), log_price(one), log_price(other)
    if none is None or first is None or second is None or first == none:
        return False
    return math.isclose(first - none, second - none, rel_tol=0.01)
