"""What is announced beyond the day: the closes of rebalances, and corporate actions."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal

from domain.errors import Incomplete
from domain.exact import to_decimal
from domain.factbook import Factbook
from domain.market.actions import Action, Addition, Replacement, SpinOff
from domain.rules.variants import Variant
from domain.values import ONE_DAY
from projections.calculation.coming_rebalances import Phase
from projections.calculation.holdings.basket import CASH, shown_name
from projections.calculation.market.ex_prices import withholding_tax_rate
from projections.outputs.daily_files.format_1_layout import ACTION_COLUMNS
from projections.outputs.daily_files.fund_figures import DayFigures, Labels
from projections.outputs.holdings import SHOWN_PLACES
from projections.outputs.tabular import TableRows

_PRO_FORMA_COLUMNS = (
    *("adjustment_day", "selection_day", "instrument", "name", "weight", "shares"),
    *("isin", "currency", "ticker", "date", "phase", "phases"),
)
_ACTION_TERMS = (*ACTION_COLUMNS, "shares", "weight")


def pro_forma_rows(facts: Factbook, labels: Labels, phases: Sequence[Phase]) -> TableRows:
    """Return a row for each close and instrument. `weight` and `shares` are the first variant's."""
    variants = [variant.id for variant in facts.original.baskets]
    by_variant = (f"{quantity}_{v}" for v in variants for quantity in ("weight", "shares"))
    closes = defaultdict[object, dict[str, Phase]](dict)
    for phase in phases:
        closes[phase.composition.date, phase.date, phase.number][phase.variant] = phase
    rows: TableRows = [(*_PRO_FORMA_COLUMNS, *by_variant)]
    for close in closes.values():
        rows += _rows_for_close(facts, labels, variants, close)
    return rows


def coming_action_rows(
    facts: Factbook, labels: Labels, figures: DayFigures, phases: Sequence[Phase]
) -> TableRows:
    """Return the actions of present and announced members, with the tax of each variant."""
    opening, baskets = figures.next_open, facts.original.baskets
    rows: TableRows = [(*_ACTION_TERMS, "ticker", "ex_price", *(f"tax_{v.id}" for v in baskets))]
    actions = facts.all(Action, figures.day.date + ONE_DAY)
    concerned = {name for held in figures.day.adjusted.values() for name in held.members}
    concerned.update(name for phase in phases for name in (*phase.weights, *phase.shares))
    concerned.update(name for phase in phases for name in phase.composition.members)
    concerned.update(action.instrument for action in actions if isinstance(action, Addition))
    for action in actions:
        if action.instrument in concerned and isinstance(action, Replacement | SpinOff):
            concerned.add(action.other)
    for action in actions:
        if action.instrument in concerned:
            ex_prices = opening.ex_prices if opening and action.ex_date <= opening.date else {}
            terms = (getattr(action, column, None) for column in _ACTION_TERMS)
            ticker = labels.of(action.instrument, action.ex_date).ticker
            variants = facts.rules(action.ex_date).baskets
            taxes = (_tax_rate_if_known(facts, action, variant) for variant in variants)
            rows.append((*terms, ticker, ex_prices.get(action.instrument), *taxes))
    return rows


def _rows_for_close(
    facts: Factbook, labels: Labels, variants: list[str], phases: dict[str, Phase]
) -> Iterator[Sequence[object]]:
    first = next(iter(phases.values()))
    composition, date = first.composition, first.date or first.composition.date
    places = facts.rules(date).rounding.shares
    names = {name for phase in phases.values() for name in (*phase.weights, *phase.shares)}
    for name in sorted(names, key=lambda name: (name == CASH, name)):
        label = labels.of(name, date)
        targets: list[Decimal | None] = []
        for phase in map(phases.get, variants):
            weights, shares = (phase.weights, phase.shares) if phase else ({}, {})
            targets.append(to_decimal(weights[name], SHOWN_PLACES) if name in weights else None)
            targets.append(to_decimal(shares[name], places) if name in shares else None)
        yield (
            *(composition.date, composition.selection_date, shown_name(name), label.name),
            *targets[:2],
            *(label.isin, label.currency, label.ticker, first.date, first.number, first.of),
            *targets,
        )


def _tax_rate_if_known(facts: Factbook, action: Action, variant: Variant) -> Decimal | None:
    """Return the tax rate if known. One that a later day lacks must not hold up tonight's files."""
    try:
        return withholding_tax_rate(facts, action, variant)
    except Incomplete:
        return None
