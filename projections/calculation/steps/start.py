"""The first holdings: bought at weights, or taken over from another calculation agent."""

from itertools import count

from domain.diagnostics import Diagnostic, note
from domain.errors import Contradiction, Incomplete
from domain.exact import ONE, Rational, exact, rounded, to_decimal, trimmed_decimal
from domain.factbook import Factbook, Recorded
from domain.rules.compositions import Composition
from domain.rules.methodology import DEFAULT_START_DIVISOR, Methodology
from projections.calculation.holdings.basket import Basket
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.journal import Cause, Journal
from projections.calculation.market.handover import (
    drop_expired_exclusions,
    excluded_since_last_review,
    warn_unfinished_rebalance,
)
from projections.calculation.market.market import Market
from projections.calculation.market.prices import Prices
from projections.calculation.steps.rebalancing import hold_target, warn_stale_closes
from projections.calculation.steps.targets import (
    Target,
    TargetBuilder,
    drifted_weights,
    recorded_target,
)


def start_baskets(
    facts: Factbook, first: Recorded[Composition] | None, market: Market, journal: Journal
) -> list[Basket]:
    rules, prices = facts.rules(facts.original.start_date), market.prices
    if first is None:
        day, can_select = rules.start_date, bool(rules.selection)
        raise Incomplete.of("no-first-composition", rules.id, day, can_select=can_select)
    composition, cause = first.fact, Cause("start", None, first.version)
    has_divisor, scale = rules.formula == "divisor", _share_places(facts, composition)
    baskets = [Basket(v, rules.rounding, scale, has_divisor, journal) for v in rules.baskets]
    market.follow(drop_expired_exclusions(facts, composition, market.roster))
    _keep_exited_members(composition, rules, market, journal)
    if composition.by_variant:
        for basket in baskets:
            given = recorded_target(facts, composition, basket.variant.id)
            _take_over(basket, given, rules, market, cause)
    else:
        builder = TargetBuilder(facts, composition, market.roster, market.flags, journal.warn)
        empty = {basket.variant.id: Portfolio.of(basket, prices) for basket in baskets}
        targets = builder.targets(empty, keeps_members=True)
        warn_stale_closes(facts, targets.values(), market, journal)
        for basket in baskets:
            variant = basket.variant.id
            target = _drifted(builder, targets[variant], empty[variant], market, journal)
            _buy_first_holdings(basket, target, rules, prices, cause)
    members = {name for basket in baskets for name in basket.units}
    roster = market.roster.limited_to(members)
    for name in sorted(members & roster.exclusions.keys() - roster.held_after_exit):
        journal.warn("held-despite-exit", name, exit=roster.exclusions[name])
    for name in sorted(name for name in members if prices.overrides.get(name) == 0):
        journal.warn("taken-over-without-price", name)
    warn_unfinished_rebalance(facts, composition, journal)
    spared = {*roster.held_after_exit, *excluded_since_last_review(facts, composition, roster)}
    market.follow(roster.after_target(spared, composition.date, market.flags))
    return baskets


def _drifted(
    builder: TargetBuilder, target: Target, empty: Portfolio, market: Market, journal: Journal
) -> Target:
    """Let weights drift since their selection day, if the rules ask and that day has prices."""
    composition, rules = builder.composition, builder.facts.rules(journal.day)
    is_fixed = rules.rebalance.fixing == "selection-day" and composition.selection_date
    if target.in_shares or not is_fixed or not market.flags.start_weights_drift:
        return target
    try:
        return Target(drifted_weights(target.amounts, composition, empty, market.fixings), False)
    except Incomplete as gap:
        journal.warn("start-does-not-drift", day=composition.selection_date, cause=gap)
        return target


def _keep_exited_members(
    composition: Composition, rules: Methodology, market: Market, journal: Journal
) -> None:
    """Keep members frozen or insolvent in a start from shares, and drop them in any other."""
    one_share_each = rules.weighting.one_share_each and composition.weights is None
    from_shares = composition.in_shares or (one_share_each and not composition.selection)
    market.follow(market.roster.limited_to(set(composition.members) if from_shares else ()))
    prices = market.prices
    for name in sorted(market.roster.frozen - prices.overrides.keys()):
        leaving = market.roster.exclusions[name]
        has_price = leaving.price is not None
        if has_price or not prices.is_quoted(name):
            raise Incomplete.of("frozen-price-not-known", name, exit=leaving, has_price=has_price)
        prices.overrides[name] = prices.quoted(name)
        journal.warn("frozen-at-start-price", name, exit=leaving)


def _buy_first_holdings(
    basket: Basket, target: Target, rules: Methodology, prices: Prices, cause: Cause
) -> None:
    variant = basket.variant
    level, given = exact(rules.start_level_of(variant) or 0), rules.start_divisor_of(variant)
    if not target.in_shares and not level:
        raise Incomplete.of("missing-start-level")
    divisor = exact(given or DEFAULT_START_DIVISOR) if basket.has_divisor else ONE
    hold_target(basket, target, level * divisor, prices, cause)
    value = basket.value(prices)
    if not level:
        basket.set_divisor(divisor, cause, "start_divisor")
    elif basket.has_divisor:
        basket.set_divisor(value / level, cause, "M / start_level", M=value, start_level=level)
        if given and target.in_shares and (gap := _start_level_gap(basket, value, divisor, level)):
            changed = trimmed_decimal(basket.divisor, 20)
            basket.journal.warn("start-divisor-changed", variant.id, gap=gap, divisor=changed)
    elif target.in_shares:
        basket.restore_level(level, value, cause)


def _take_over(
    basket: Basket, given: Target, rules: Methodology, market: Market, cause: Cause
) -> None:
    prices, variant = market.prices, basket.variant
    for name, shares in given.amounts.items():
        basket.take_over(name, shares, cause)
    value, level = basket.value(prices), exact(rules.start_level_of(variant) or 0)
    if divisor := rules.start_divisor_of(variant):
        basket.note(cause, "divisor", None, exact(divisor), "start_divisor", {})
        basket.divisor = exact(divisor)
    elif basket.has_divisor:
        basket.set_divisor(value / level, cause, "M / start_level", M=value, start_level=level)
    if level and (gap := _start_level_gap(basket, value, basket.divisor, level)):
        held = _old_price_notes(basket, market)
        raise Contradiction.of("start-level-mismatch", variant.id, prices.day, held=held, gap=gap)


def _old_price_notes(basket: Basket, market: Market) -> list[Diagnostic]:
    """List the members with an exit or a halt, as one from long ago is easily overlooked."""
    roster, price = market.roster, market.prices.of
    exits = {name: roster.exclusions[name] for name in roster.held_after_exit & {*basket.units}}
    return [
        note("held-at-old-price", name, price=trimmed_decimal(price(name)), exit=exits.get(name))
        for name in sorted(basket.units.keys() & {*exits, *roster.halted})
    ]


def _start_level_gap(
    basket: Basket, value: Rational, divisor: Rational, level: Rational
) -> Diagnostic | None:
    """Say what level the value and the divisor give, unless it rounds to the start level."""
    given, wanted = (to_decimal(each, basket.rounding.level) for each in (value / divisor, level))
    if given == wanted:
        return None
    shown = trimmed_decimal(divisor, 20) if basket.has_divisor else None
    variant = basket.variant.id
    return note("start-level-gap", variant, divisor=shown, level=given, start_level=wanted)


def _share_places(facts: Factbook, composition: Composition) -> int:
    """Return places enough for every version of the rules, and for shares held exactly as given."""
    most = facts.layout.share_places
    for held in (composition.by_variant or {}).values():
        for shares in map(exact, (*held.shares.values(), held.cash or 0)):
            most = next(places for places in count(most) if rounded(shares, places) == shares)
    return most
