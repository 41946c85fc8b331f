"""What a composition asks for: weights or shares, as replacements and exits have left them."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

from domain.errors import Incomplete, Refused
from domain.exact import ONE, ZERO, Rational, exact, trimmed_decimal
from domain.factbook import Factbook
from domain.market.actions import Action, Replacement, Split
from domain.rules.compositions import Composition
from domain.rules.selection import rank_names
from domain.rules.selection_rules import GROUP
from domain.rules.weighting import Weights, normalise_weights
from domain.values import ONE_DAY
from projections.calculation.compatibility import CURRENT_FLAGS, CompatibilityFlags
from projections.calculation.holdings.basket import CASH
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.market.adjustment_days import insolvent_to_keep
from projections.calculation.market.field_values import FieldValues
from projections.calculation.market.market import Fixings
from projections.calculation.market.member_states import Roster

Warn = Callable[..., None]
"""A function that takes the arguments of `Journal.warn`."""


class Target(NamedTuple):
    amounts: dict[str, Rational]
    in_shares: bool
    """Whether the amounts are shares, rather than weights that add up to 1 with cash."""


def recorded_target(
    facts: Factbook,
    composition: Composition,
    variant: str = "",
    flags: CompatibilityFlags = CURRENT_FLAGS,
) -> Target:
    """Return the target as recorded. The variant matters only where each has shares of its own."""
    rules, members = facts.rules(composition.date), composition.members
    if given := composition.holdings(variant or rules.baskets[0].id):
        cash = {} if given.cash is None else {CASH: exact(given.cash)}
        return Target({name: exact(x) for name, x in given.shares.items()} | cash, True)
    if composition.weights is not None:
        return Target(composition.given_weights(rules.cash), False)
    if rules.weighting.one_share_each:
        return Target(dict.fromkeys(members, ONE), True)
    fields = FieldValues(facts, rules, composition.chosen_on, flags)
    if rules.weighting.method.weights_by_rank():
        if rules.selection is None or rules.selection.rank_by is None:
            raise Incomplete.of("members-not-ranked", None, composition.date)
        members = tuple(rank_names(members, rules.selection.rank_by, fields, rules.selection.order))
    return Target(rules.weighting.target_weights(members, fields, rules.cash), False)


class TargetBuilder(NamedTuple):
    facts: Factbook
    composition: Composition
    roster: Roster
    flags: CompatibilityFlags
    warn: Warn

    def targets(
        self, portfolios: Mapping[str, Portfolio], keeps_members: bool = False
    ) -> dict[str, Target]:
        """Return each variant's target. With `keeps_members`, one share each counts as shares."""
        if self.composition.in_shares:
            return {v: self._share_target(v, held) for v, held in portfolios.items()}
        amounts, in_shares = recorded_target(self.facts, self.composition, flags=self.flags)
        for change in self.replacements:
            amounts = apply_replacement(amounts, change)
        if in_shares:
            amounts = self._require_members(self._drop_excluded(amounts, keeps_members))
        else:
            amounts = self._weights(amounts)
        return dict.fromkeys(portfolios, Target(amounts, in_shares))

    @property
    def replacements(self) -> list[Replacement]:
        return self.roster.replacements_after(self.composition)

    @property
    def insolvent_to_keep(self) -> set[str]:
        return insolvent_to_keep(self.facts, self.composition, self.roster)

    def with_insolvent_kept(self, target: Target, held: Portfolio) -> tuple[Target, frozenset[str]]:
        """Return the target for the rest of the value, and the insolvent members that stay."""
        kept = frozenset(self.insolvent_to_keep & held.units.keys() - target.amounts.keys())
        if kept and target.in_shares and self.facts.original.formula == "standard":
            # Given counts are on a scale of their own here, unlike the shares that stay.
            target = Target(as_weights(target.amounts, held), False)
        return target, kept

    def _share_target(self, variant: str, held: Portfolio) -> Target:
        shares = recorded_target(self.facts, self.composition, variant).amounts
        for split in self._splits_since(held.prices.day):
            if split.instrument in shares:
                factor = split.factor_among(self.facts.all(Action, split.ex_date, split.ex_date))
                warn_count_follows_split(self.warn, self.composition, split, factor)
                shares = scale_amount(shares, split.instrument, factor)
        for change in self.replacements:
            if count := shares.get(change.instrument):
                worth = count * held.unit_value(change.instrument)
                shares = shares | {change.instrument: worth / held.buying_value(change.other)}
            shares = apply_replacement(shares, change)
        keeps = self.flags.share_targets_keep_holdings
        if keeps and CASH not in shares and CASH in held.units:
            shares[CASH] = Rational(held.units[CASH], held.one)
        return Target(self._require_members(self._drop_excluded(shares, keeps)), True)

    def _splits_since(self, today: dt.date) -> list[Split]:
        """Return the splits since the composition's date, since its counts are of that date."""
        if not self.flags.targets_survive_delays:
            return []
        actions = self.facts.all(Action, self.composition.date + ONE_DAY, today)
        splits = (action for action in actions if isinstance(action, Split))
        return [split for split in splits if split.instrument not in self.roster.frozen]

    def _weights(self, weights: Weights) -> Weights:
        rules, kept = self.facts.rules(self.composition.date), self._drop_excluded(weights, False)
        has_segments = rules.weighting.method.groups() and self.flags.segments_keep_their_weight
        if has_segments and (len(kept) < len(weights) or self.replacements):
            kept = self._reweight_segments(kept)
        if not rules.cash:
            return normalise_weights(self._require_members(kept))
        cash = 1 - sum(kept.values(), ZERO)
        return kept | {CASH: cash} if cash else kept

    def _drop_excluded(self, amounts: Weights, keeps_members: bool) -> Weights:
        exclusions = self.roster.exclusions
        spared = self.roster.held_after_exit if keeps_members else ()
        dropped = {name for name in amounts.keys() & exclusions.keys() if name not in spared}
        for name in sorted(dropped):
            self.warn("dropped-from-target", name, exit=exclusions[name])
        return {name: n for name, n in amounts.items() if n and name not in dropped}

    def _require_members(self, amounts: Weights) -> Weights:
        if not amounts:
            raise Incomplete.of("empty-target", None, self.composition.date)
        return amounts

    def _reweight_segments(self, kept: Weights) -> Weights:
        """Share out each segment's given weight among the members that are left in it."""
        given = recorded_target(self.facts, self.composition, flags=self.flags).amounts
        segments = self._segments(given)
        for change in self.replacements:
            if change.instrument in segments:
                segments.setdefault(change.other, segments[change.instrument])
        whole, left = _segment_totals(given, segments), _segment_totals(kept, segments)
        return {
            name: w * whole[segments[name]] / left[segments[name]] if name in segments else w
            for name, w in kept.items()
        }

    def _segments(self, names: Iterable[str]) -> dict[str, str]:
        composition, segments = self.composition, {}
        rules = self.facts.rules(composition.date)
        fields = FieldValues(self.facts, rules, composition.chosen_on)
        for name in names:
            with suppress(Refused):  # Given weights need no reference data.
                segments[name] = fields.text(name, GROUP)
        return segments


def _segment_totals(weights: Weights, segments: Mapping[str, str]) -> Weights:
    totals: Weights = {}
    for name in weights.keys() & segments.keys():
        totals[segments[name]] = totals.get(segments[name], ZERO) + weights[name]
    return totals


def apply_replacement(amounts: Weights, change: Replacement) -> Weights:
    """Give the newcomer the leaver's amount, unless it has one already."""
    if change.instrument not in amounts:
        return amounts
    others = {name: n for name, n in amounts.items() if name != change.instrument}
    return others | {change.other: amounts.get(change.other) or amounts[change.instrument]}


def scale_amount(amounts: Weights, name: str, factor: Rational) -> Weights:
    return amounts | {name: amounts[name] * factor} if name in amounts else amounts


def warn_count_follows_split(
    warn: Warn, composition: Composition, split: Split, factor: Rational
) -> None:
    shown = trimmed_decimal(factor, 6)
    warn("count-follows-split", split.instrument, day=composition.date, split=split, factor=shown)


def as_weights(shares: Weights, held: Portfolio) -> Weights:
    return normalise_weights({name: x * held.unit_value(name) for name, x in shares.items()})


def drifted_weights(
    weights: Weights, composition: Composition, held: Portfolio, fixings: Fixings
) -> Weights:
    """Return the weights that shares fixed on the selection day have by now."""
    if composition.selection_date is None:
        raise Incomplete.of("missing-selection-date", None, composition.date)
    prices, scaled_by = fixings[composition.selection_date]
    then = held._replace(prices=prices)
    drifted = {
        name: weight * held.unit_value(name) / then.buying_value(name) / scaled_by.get(name, ONE)
        for name, weight in weights.items()
    }
    return normalise_weights(drifted)
