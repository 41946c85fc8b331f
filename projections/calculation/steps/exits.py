"""Step 1 of the open: who leaves at once, at what price, and who gets their value."""

from domain.errors import Incomplete
from domain.exact import ZERO, Rational, exact
from domain.factbook import Recorded
from domain.market.actions import Exit
from projections.calculation.holdings.basket import CASH, Basket
from projections.calculation.journal import Cause
from projections.calculation.market.ex_prices import ExDate
from projections.calculation.steps.opening import Opening

WRITTEN_OFF = Rational(1, 10_000)

_Valuation = tuple[Rational, str, dict[str, Rational]]
"""A price, with its formula and the formula's terms."""


def redistribute(opening: Opening, ex_date: ExDate) -> None:
    basket, treatment = opening.basket, ex_date.rules.treatment
    leavers = [
        recorded
        for recorded in ex_date.exits
        if recorded.fact.instrument in basket.units
        and treatment.of_exit(recorded.fact).leaves_at_once
    ]
    if not leavers:
        return
    valuations = [_valuation(opening, ex_date, leaving) for leaving, _ in leavers]
    for (leaving, event), valuation in zip(leavers, valuations, strict=True):
        if valuation:
            name = leaving.instrument
            basket.note(Cause(leaving.kind, name, event), "price", opening.price(name), *valuation)
            opening.moved[name] = valuation[0]
        else:
            opening.trade(leaving.instrument, ZERO)
    before = opening.value()
    for recorded in leavers:
        if treatment.of_exit(recorded.fact).keeps_shares:
            _keep_merger_shares(basket, recorded)
    for leaving, event in leavers:
        basket.set_shares(leaving.instrument, ZERO, Cause(leaving.kind, None, event), "leaves")
    cause = Cause(leavers[0].fact.kind, None, leavers[0].version)
    if not basket.units and ex_date.rules.cash:
        basket.set_shares(CASH, before, cause, "M_before", M_before=before)
    basket.restore_level(before, opening.value(), cause)


def _valuation(opening: Opening, ex_date: ExDate, leaving: Exit) -> _Valuation | None:
    """None if it leaves at its own price."""
    treatment = ex_date.rules.treatment
    if leaving.price is not None:
        return ex_date.money(leaving, leaving.price), "the stated price", {}
    is_halted = leaving.instrument in opening.market.roster.halted
    if leaving.kind == "removal" and is_halted and treatment.halted_removal == "zero":
        return WRITTEN_OFF, "removed during a halt, and written off", {}
    if treatment.of_exit(leaving).is_valued_at_terms:
        return _terms(opening, ex_date, leaving)
    return None


def _terms(opening: Opening, ex_date: ExDate, leaving: Exit) -> _Valuation:
    cash = ex_date.money(leaving, leaving.amount) if leaving.amount else ZERO
    if not (leaving.new and leaving.old):
        return cash, "the cash of the terms", {}
    prices, acquirer = opening.prices, leaving.other
    if acquirer is None or acquirer not in prices.columns:
        raise Incomplete.of(
            "missing-acquirer",
            leaving.instrument,
            leaving.ex_date,
            action=leaving,
            acquirer=acquirer,
        )
    ratio, price = (
        exact(leaving.new) / exact(leaving.old),
        opening.price_of_any_instrument(acquirer),
    )
    converted = prices.in_quote_unit(price, prices.currencies[acquirer], leaving.instrument)
    terms = {"new/old": ratio, "p_acquirer": converted, "amount": cash}
    return ratio * converted + cash, "new/old × p_acquirer + amount", terms


def _keep_merger_shares(basket: Basket, recorded: Recorded[Exit]) -> None:
    merger, event = recorded
    if merger.other in basket.units and merger.other and merger.new and merger.old:
        gained = basket.shares(merger.instrument) * exact(merger.new) / exact(merger.old)
        shares, cause = basket.shares(merger.other) + gained, Cause(merger.kind, None, event)
        basket.set_shares(merger.other, shares, cause, "x + gained", gained=gained)
