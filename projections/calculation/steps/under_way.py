"""What an ex-date changes in the rebalances that are under way, each by its variant."""

from collections.abc import Iterable

from domain.exact import ZERO, Rational
from domain.market.actions import Replacement, Split
from projections.calculation.journal import Journal
from projections.calculation.market.ex_prices import ExDate
from projections.calculation.market.market import Market
from projections.calculation.steps.opening import Opening
from projections.calculation.steps.rebalancing import Rebalance
from projections.calculation.steps.targets import recount_remark

Rebalances = dict[str, Rebalance]


def after_splits(
    rebalances: Rebalances, ex_date: ExDate, market: Market, journal: Journal
) -> Rebalances:
    after = dict(rebalances)
    for split, _ in ex_date.capital_changes:
        if isinstance(split, Split) and split.instrument not in market.roster.frozen:
            for variant, each in after.items():
                if each.counts_shares:
                    after[variant] = each.recounted(split.instrument, split.factor)
                    if each.postponed.get(split.instrument):
                        journal.remark(recount_remark(each.composition, split))
    return after


def handed_over(
    rebalances: Rebalances, change: Replacement, was_held: bool, openings: Iterable[Opening]
) -> Rebalances:
    after = {}
    for opening in openings:
        if each := rebalances.get(variant := opening.basket.variant.id):
            if each.counts_shares and each.target.amounts.get(change.instrument):
                each = each.recounted(change.instrument, _exchange_ratio(opening, change))
            after[variant] = each.after(change, was_held)
    return after


def _exchange_ratio(opening: Opening, change: Replacement) -> Rational:
    """How many shares of `other` one of the leaver is worth."""
    leaver, other = (
        opening.price_of_anybody(name) * opening.basket.factor(name, opening.prices)
        for name in (change.instrument, change.other)
    )
    return leaver / other if other else ZERO
