"""Steps 1 and 7 of the open: exits, replacements, changes of a share count, and additions."""

from domain.errors import Contradiction, Incomplete
from domain.exact import ONE, ZERO, Rational, exact, trimmed_decimal
from domain.factbook import Recorded
from domain.market.actions import Addition, CountChange, Exit, MembershipChange, Replacement
from domain.recording.consistency import membership_change_problem
from projections.calculation.holdings.basket import CASH, Basket
from projections.calculation.journal import Cause
from projections.calculation.market.ex_prices import ExDate
from projections.calculation.market.market import Market
from projections.calculation.steps.opening import Opening

WRITTEN_OFF = Rational(1, 10_000)

_ExitPrice = tuple[Rational, str, dict[str, Rational]]
"""A price, with its formula and the formula's terms."""


def apply_exits(opening: Opening, ex_date: ExDate) -> None:
    basket, treatment = opening.basket, ex_date.rules.treatment
    held = (each for each in ex_date.exits if each.fact.instrument in basket.units)
    leavers = [each for each in held if treatment.exit_terms(each.fact).leaves_at_once]
    if not leavers:
        return
    exit_prices = [_exit_price(opening, ex_date, leaving) for leaving, _ in leavers]
    for (leaving, event), exit_price in zip(leavers, exit_prices, strict=True):
        if exit_price:
            name = leaving.instrument
            basket.note(Cause(leaving.kind, name, event), "price", opening.price(name), *exit_price)
            opening.moved[name] = exit_price[0]
        else:
            opening.trade(leaving.instrument, ZERO)
    before = opening.value()
    for recorded in leavers:
        if _swaps_shares(basket, ex_date, recorded.fact):
            _keep_merger_shares(basket, recorded, opening.market)
    for leaving, event in leavers:
        basket.set_shares(leaving.instrument, ZERO, Cause(leaving.kind, None, event), "leaves")
    cause = Cause(leavers[0].fact.kind, None, leavers[0].version)
    if not basket.units and ex_date.rules.cash:
        basket.set_shares(CASH, before, cause, "M_before", M_before=before)
    basket.restore_level(before, opening.value(), cause)


def _exit_price(opening: Opening, ex_date: ExDate, leaving: Exit) -> _ExitPrice | None:
    """Return the price at which it leaves, or None if that is its own."""
    treatment, market, name = ex_date.rules.treatment, opening.market, leaving.instrument
    is_halted = name in market.roster.halted
    if name in market.roster.frozen and market.flags.frozen_members_keep_their_terms:
        is_halted = False
    if leaving.price is not None:
        stated = ex_date.money(leaving, leaving.price)
        return _per_held_share(market, name, (stated, "the stated price", {}))
    if leaving.kind == "removal" and is_halted and treatment.halted_removal == "zero":
        return WRITTEN_OFF, "removed during a halt, and written off", {}
    if treatment.exit_terms(leaving).is_valued_at_terms:
        return _per_held_share(market, name, _price_from_terms(opening, ex_date, leaving))
    # Shares that are swapped have the acquirer's move since the last level still before them.
    close = opening.price_since_last_level(name)
    if close and not _swaps_shares(opening.basket, ex_date, leaving):
        return close, "its newest close, of a day without a level", {}
    return None


def _swaps_shares(basket: Basket, ex_date: ExDate, leaving: Exit) -> bool:
    """Return whether the index takes shares of an acquirer that it holds."""
    keeps_shares = ex_date.rules.treatment.exit_terms(leaving).keeps_shares
    return keeps_shares and leaving.other in basket.units and bool(leaving.new and leaving.old)


def _per_held_share(market: Market, name: str, given: _ExitPrice) -> _ExitPrice:
    """A frozen member's shares have not followed its splits, and each stands for several."""
    if name not in market.missed_splits:
        return given
    (price, formula, terms), splits = given, market.missed_splits[name]
    return price * splits, f"({formula}) × splits", terms | {"splits": splits}


def _price_from_terms(opening: Opening, ex_date: ExDate, leaving: Exit) -> _ExitPrice:
    cash = ex_date.money(leaving, leaving.amount) if leaving.amount else ZERO
    if not (leaving.new and leaving.old):
        return cash, "the cash of the terms", {}
    prices, name, acquirer = opening.prices, leaving.instrument, leaving.other
    if acquirer is None or acquirer not in prices.columns:
        day = leaving.ex_date
        raise Incomplete.of("missing-acquirer", name, day, action=leaving, acquirer=acquirer)
    ratio = exact(leaving.new) / exact(leaving.old)
    price = opening.price_of_any_instrument(acquirer)
    converted = prices.in_quote_unit(price, prices.currencies[acquirer], name)
    terms = {"new/old": ratio, "p_acquirer": converted, "amount": cash}
    return ratio * converted + cash, "new/old × p_acquirer + amount", terms


def _keep_merger_shares(basket: Basket, recorded: Recorded[Exit], market: Market) -> None:
    merger, event = recorded
    if merger.other and merger.new and merger.old:
        gained = basket.shares(merger.instrument) * exact(merger.new) / exact(merger.old)
        gained *= market.missed_splits.get(merger.instrument, ONE)
        shares, cause = basket.shares(merger.other) + gained, Cause(merger.kind, None, event)
        basket.set_shares(merger.other, shares, cause, "x + gained", gained=gained)


def apply_membership_changes(opening: Opening, ex_date: ExDate) -> None:
    """Apply step 7. Other holdings stay, and the level is restored once for all the changes."""
    basket, before, held = opening.basket, opening.value(), opening.basket.snapshot()
    one_share_each = ex_date.rules.weighting.one_share_each
    causes, by_weight = list[Cause](), list[tuple[Addition, Cause]]()
    for change, event in ex_date.membership_changes:
        if fault := membership_change_problem(change, ex_date.rules):
            raise Contradiction(fault)
        cause = Cause(change.kind, change.instrument, event)
        if isinstance(change, Replacement):
            _replace(opening, change, cause, one_share_each)
        elif isinstance(change, CountChange):
            _change_count(opening, change, cause)
        elif isinstance(change, Addition):
            _price_newcomer(opening, change.instrument)
            if one_share_each:
                _set_holding(opening, change, ONE, cause, "one share")
            elif change.shares:
                _set_holding(opening, change, exact(change.shares), cause, "as given")
            else:
                by_weight.append((change, cause))
        else:
            basket.note(cause, "bar", None, None, "no exit bars it any longer", {})
            continue
        causes.append(cause._replace(instrument=None))
    if by_weight:
        _add_by_weight(opening, by_weight)
    if basket.snapshot() != held:
        cause = causes[0] if len(causes) == 1 else Cause("membership changes")
        basket.restore_level(before, opening.value(), cause)


def _replace(opening: Opening, change: Replacement, cause: Cause, one_share_each: bool) -> None:
    basket, leaver, other = opening.basket, change.instrument, change.other
    if leaver not in basket.units:
        basket.journal.warn("replaced-non-member", leaver, ex_date=change.ex_date, other=other)
        return
    if other in basket.units:
        basket.journal.warn("successor-is-a-member", other, action=change)
    value = _holding_value(opening, leaver)
    basket.set_shares(leaver, ZERO, cause, "leaves")
    opening.trade(leaver, ZERO)
    _price_newcomer(opening, other)
    if one_share_each:
        _set_holding(opening, change, ONE, cause, "one share")
    else:
        pf = _unit_value(opening, change, other)
        shares = basket.shares(other) + value / pf
        _set_holding(opening, change, shares, cause, "x + value / pf", value=value, pf=pf)


def _change_count(opening: Opening, change: CountChange, cause: Cause) -> None:
    basket, name = opening.basket, change.instrument
    if not opening.follows(name):
        if name in basket.units:
            basket.note(cause, "shares", None, None, "no adjustment: it is frozen", {})
    elif change.new and change.old:
        factor = exact(change.new) / exact(change.old)
        shares = basket.shares(name) * factor
        _set_holding(opening, change, shares, cause, "x × factor", factor=factor)
    else:
        _set_holding(opening, change, exact(change.shares or 0), cause, "as given")


def _add_by_weight(opening: Opening, additions: list[tuple[Addition, Cause]]) -> None:
    together = sum((exact(each.weight or 0) for each, _ in additions), ZERO)
    if together >= 1:
        day = additions[0][0].ex_date
        raise Contradiction.of("additions-too-heavy", None, day, weight=trimmed_decimal(together))
    held = (_holding_value(opening, addition.instrument) for addition, _ in additions)
    value = (opening.value() - sum(held, ZERO)) / (1 - together)
    for addition, cause in additions:
        w, pf = exact(addition.weight or 0), _unit_value(opening, addition, addition.instrument)
        _set_holding(opening, addition, w * value / pf, cause, "w × M / pf", w=w, M=value, pf=pf)


def _price_newcomer(opening: Opening, name: str) -> None:
    """Price a newcomer alike in every variant, since it has no claim to the day's payouts."""
    opening.moved[name] = opening.price_of_any_instrument(name)


def _unit_value(opening: Opening, change: MembershipChange, name: str) -> Rational:
    if not opening.price(name):
        raise Contradiction.of("price-is-zero", name, change.ex_date, action=change)
    return opening.price(name) * opening.basket.factor(name, opening.prices)


def _holding_value(opening: Opening, name: str) -> Rational:
    basket = opening.basket
    return basket.shares(name) * opening.price(name) * basket.factor(name, opening.prices)


def _set_holding(
    opening: Opening,
    change: MembershipChange,
    shares: Rational,
    cause: Cause,
    formula: str,
    **terms: Rational,
) -> None:
    name = change.other if isinstance(change, Replacement) else change.instrument
    before = opening.basket.shares(name)
    opening.basket.set_shares(name, shares, cause, formula, **terms)
    if before:
        opening.trade(name, opening.basket.shares(name) / before)
    if name not in opening.basket.units:
        day, is_rounded = change.ex_date, bool(shares)
        raise Contradiction.of("no-shares-left", name, day, action=change, is_rounded=is_rounded)
