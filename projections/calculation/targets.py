"""What a composition asks for: weights or shares, without those who have exited."""

from typing import NamedTuple

from domain.errors import Incomplete
from domain.exact import ONE, ZERO, Rational, exact
from domain.factbook import Factbook
from domain.rules.compositions import Composition
from domain.rules.selection import ranked
from domain.rules.weighting import Weights, scaled_to_one
from projections.calculation.basket import CASH, Basket
from projections.calculation.journal import Journal
from projections.calculation.market import Market
from projections.calculation.measures import Measures


class Target(NamedTuple):
    amounts: dict[str, Rational]
    in_shares: bool
    """Otherwise the amounts are weights, which with cash add up to 1."""


def target_of(
    facts: Factbook, composition: Composition, market: Market, journal: Journal
) -> Target:
    rules = facts.rules(composition.date)
    target = recorded_target(facts, composition)
    for name in sorted(target.amounts.keys() & market.exited.keys()):
        journal.remark(f"{name} is dropped from the target because of the {market.exited[name]}")
    kept = {name: n for name, n in target.amounts.items() if n and name not in market.exited}
    if not kept and (target.in_shares or not rules.cash):
        raise Incomplete(f"nobody in the composition of {composition.date} can be held; replace it")
    if target.in_shares:
        return Target(kept, True)
    cash = 1 - sum(kept.values(), ZERO)
    return Target(kept | {CASH: cash} if rules.cash and cash else scaled_to_one(kept), False)


def drifted(basket: Basket, weights: Weights, composition: Composition, market: Market) -> Weights:
    """The weights that shares fixed on the selection day have by now."""
    if composition.selection_date is None:
        raise Incomplete(
            f"shares are fixed on the selection day, so the composition of {composition.date} "
            "needs a selection_date"
        )
    then, scaled_by = market.fixings[composition.selection_date]
    grown = {}
    for name, weight in weights.items():
        fixed_at = basket.unit_value(name, then) * scaled_by.get(name, ONE)
        if not fixed_at:
            raise Incomplete(f"{name} has no price on {then.day} to fix its shares at")
        grown[name] = weight * basket.unit_value(name, market.prices) / fixed_at
    return scaled_to_one(grown)


def recorded_target(facts: Factbook, composition: Composition) -> Target:
    rules, members = facts.rules(composition.date), composition.members
    if composition.shares is not None:
        return Target(dict(zip(members, map(exact, composition.shares), strict=True)), True)
    if composition.weights is not None:
        return Target(composition.given_weights(rules.cash), False)
    if rules.weighting.scheme == "price":
        return Target(dict.fromkeys(members, ONE), True)
    measures = Measures(facts, rules, composition.selection_date or composition.date)
    if rules.weighting.scheme == "rank":
        if rules.selection is None or rules.selection.rank_by is None:
            raise Incomplete(f"nothing ranks the members of {composition.date}; give their weights")
        members = tuple(ranked(members, rules.selection.rank_by, measures, rules.selection.order))
    return Target(rules.weighting.of_members(members, measures, rules.cash), False)
