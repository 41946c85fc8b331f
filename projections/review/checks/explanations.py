"""What else may have happened to a stock than its recorded actions say."""

import math
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from domain.market.actions import (
    Action,
    ActionWithRatio,
    Buyback,
    CashDistribution,
    RightsIssue,
    SpinOff,
    Split,
)

PRICED = (CashDistribution, SpinOff, RightsIssue, Buyback, Split)
"""The actions that move a price."""
TOO_SMALL_BY = (100, 1000)
"""Pounds for pence, or dinars for fils."""
TOO_LARGE_BY = (10, 100, 1000)
"""The other way round, or an amount for ten shares."""

# The evidence that an explanation needs, as the logarithm of a likelihood ratio.
UNLIKELY = 2.5
PLAUSIBLE = 1.5
"""For one of several actions of a day, since few stocks have more than one."""
PRESUMED = -3.0
"""For one of two that are alike: the prices must speak for both."""

Effect = Callable[[Sequence[Action]], float | None]
"""The logarithm of the theoretical price after these actions; None if there is none."""


class Explanation(NamedTuple):
    check: str
    text: str
    """The cause and its remedy."""
    actions: Sequence[Action]
    """As they would be recorded if it were true."""
    doubt: float = UNLIKELY


def explanations(
    actions: Sequence[Action], earlier: Sequence[Action], effect: Effect
) -> Iterator[Explanation]:
    """`earlier` are the stock's actions of the days just before."""
    if len(actions) > 1:
        yield _ignored(actions, [])
    for action in actions:
        others = [each for each in actions if each is not action]
        yield _without(action, others, earlier, effect)
        for check, text, terms in _misreadings(action):
            yield Explanation(check, text, [*others, action.model_copy(update=terms)])


def named(actions: Sequence[Action]) -> str:
    return " and ".join(f"{a.kind} with ref {a.ref}" if a.ref else a.kind for a in actions)


def _ignored(actions: Sequence[Action], others: Sequence[Action]) -> Explanation:
    text = (
        f"the price ignores its {named(actions)}. If the prices look already adjusted, import "
        "unadjusted ones; if it did not happen, or not on that day, cancel it"
    )
    return Explanation("already-adjusted", text, others)


def _without(
    action: Action, others: Sequence[Action], earlier: Sequence[Action], effect: Effect
) -> Explanation:
    if twin := next((each for each in earlier if _has_same_terms(each, action)), None):
        text = f"the price ignores its {action.kind}, which repeats the {twin}; cancel one of them"
        return Explanation("already-adjusted", text, others, PRESUMED)
    alike = [each for each in others if _may_be_one_event(each, action)]
    for part in (*([each] for each in alike), *([alike] if len(alike) > 1 else [])):
        if _have_same_effect([action], part, effect):
            text = f"its {named([action])} looks like its {named(part)} given twice; cancel one"
            return Explanation("repeated-action", text, others, PRESUMED)
    if alike or any(isinstance(each, SpinOff | RightsIssue) for each in others):
        text = (
            f"its {named([action])} looks given twice, as part of its {named(alike or others)} "
            "or as the same event; keep each part once, and cancel the rest"
        )
        return Explanation("repeated-action", text, others, PLAUSIBLE)
    return _ignored([action], others)


def _misreadings(action: Action) -> Iterator[tuple[str, str, dict[str, object]]]:
    """Each with the terms that would be right."""
    its = f"its {named([action])}"
    if isinstance(action, ActionWithRatio) and not isinstance(action, Buyback):
        new, old = action.new, action.old
        if new != old:
            text = f"the ratio of {its} looks inverted; replace it with new={old:f} old={new:f}"
            yield "inverted-ratio", text, {"new": old, "old": new}
        if action.kind in ("stock-dividend", "rights") and new > old:
            text = (
                f"the ratio of {its} seems to count the old shares too; "
                f"replace it with new={new - old:f} old={old:f}"
            )
            yield "inverted-ratio", text, {"new": new - old}
    field = "amount" if isinstance(action, CashDistribution) else "price"
    if given := getattr(action, field, None):
        for factor in (*map(Decimal, TOO_SMALL_BY), *(1 / Decimal(n) for n in TOO_LARGE_BY)):
            right = (given * factor).normalize()
            text = (
                f"the {field} of {its} looks in the wrong unit; replace it with {field}={right:f}"
            )
            yield "wrong-unit", text, {field: right}
        if action.currency:
            text = (
                f"the {field} of {its} looks in the unit of the quote, not in {action.currency}; "
                "replace it without a currency"
            )
            yield "wrong-unit", text, {"currency": None}


def _may_be_one_event(one: Action, other: Action) -> bool:
    if isinstance(one, SpinOff) and isinstance(other, SpinOff):
        return one.other == other.other
    pay_out = all(isinstance(each, CashDistribution | SpinOff) for each in (one, other))
    return pay_out or type(one) is type(other)


def _has_same_terms(one: Action, other: Action) -> bool:
    """A repeated dividend has a check of its own."""
    if isinstance(one, Split) and isinstance(other, Split):
        return one.factor == other.factor
    terms = [each.model_dump(exclude={"ex_date", "ref"}) for each in (one, other)]
    return terms[0] == terms[1] and not isinstance(one, CashDistribution)


def _have_same_effect(one: Sequence[Action], other: Sequence[Action], effect: Effect) -> bool:
    none, first, second = effect([]), effect(one), effect(other)
    if none is None or first is None or second is None or first == none:
        return False
    return math.isclose(first - none, second - none, rel_tol=0.01)
