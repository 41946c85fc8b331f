"""The explanation of the move from one level to the next, out of the calculation's own journal."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from domain.exact import decimal_text, trimmed_decimal
from domain.rules.variants import DERIVATIONS
from domain.state.publications import Level
from projections.calculation.calculated_days import CalculatedDay
from projections.calculation.holdings.basket import shown_name
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.journal import Step
from projections.calculation.steps.closing import REINVESTMENT

_STAGES = {
    "start": "close",
    **dict.fromkeys(DERIVATIONS, "close"),
    REINVESTMENT: "close",
    "rebalance": "after close",
    "postponed change": "after close",
}
_POINT_PLACES = 8


class ExplanationLine(NamedTuple):
    variant: str
    stage: str
    rule: str
    instrument: str | None = None
    quantity: str | None = None
    before: Decimal | None = None
    after: Decimal | None = None
    points: Decimal | None = None
    calculation: str | None = None
    event: str | None = None


def explain_day(
    day: CalculatedDay, previous: CalculatedDay | None, variant: str
) -> Iterator[ExplanationLine]:
    """Yield a variant's lines. A basket's points add up to the change of its unrounded level."""
    lines = [journal_line(step) for step in day.steps if step.variant == variant]
    before, after = _level(previous, variant), _level(day, variant)
    if previous:
        level = before and before.level
        yield ExplanationLine(variant, "previous", str(previous.date), None, "level", after=level)
    yield from (line for line in lines if line.stage == "open")
    if variant in day.closing and previous:
        yield from _contribution_lines(variant, previous.closing[variant], day)
    yield from (line for line in lines if line.stage == "close")
    formula = "no level: market disruption" if after is None else None
    if after and variant in day.closing:
        closing = day.closing[variant]
        value = closing.value()
        formula = f"M / D; M = {decimal_text(value)}, D = {decimal_text(closing.divisor, 20)}"
    levels = before and before.level, after and after.level
    yield ExplanationLine(variant, "close", "level", None, "level", *levels, calculation=formula)
    yield from (line for line in lines if line.stage == "after close")


def journal_line(step: Step) -> ExplanationLine:
    rule, instrument, event = step.cause
    terms = ", ".join(f"{name} = {decimal_text(value)}" for name, value in step.terms.items())
    places = 10 if step.quantity in ("price", "dividend") else 20
    return ExplanationLine(
        step.variant,
        _STAGES.get(rule, "open"),
        rule,
        None if instrument is None else shown_name(instrument),
        step.quantity,
        None if step.before is None else trimmed_decimal(step.before, places),
        None if step.after is None else trimmed_decimal(step.after, places),
        calculation=f"{step.formula}; {terms}" if terms else step.formula,
        event=f"v{event}" if event else None,
    )


def _contribution_lines(
    variant: str, last: Portfolio, day: CalculatedDay
) -> Iterator[ExplanationLine]:
    opening, closing, held = day.opening[variant], day.closing[variant], day.member_states
    start, opened = last.level(), opening.level()
    if points := trimmed_decimal(opened - start, _POINT_PLACES):
        levels = trimmed_decimal(start, _POINT_PLACES), trimmed_decimal(opened, _POINT_PLACES)
        what = "what the adjustments leave: fees, terms, write-offs and rounding"
        yield ExplanationLine(variant, "open", "adjustments", None, "level", *levels, points, what)
    for old, new in zip(opening.positions(), closing.positions(), strict=True):
        gain = (new.value - old.value) / opening.divisor
        terms = f"x = {decimal_text(new.shares, 20)}"
        if old.factor != 1 or new.factor != 1:
            terms += f", f = {decimal_text(old.factor)} to {decimal_text(new.factor)}"
        if new.instrument in held:
            terms += f", {held[new.instrument]}"
        prices = trimmed_decimal(old.price, 10), trimmed_decimal(new.price, 10)
        points = trimmed_decimal(gain, _POINT_PLACES)
        subject = "close", "contribution", shown_name(new.instrument), "price"
        yield ExplanationLine(variant, *subject, *prices, points, f"x × Δpf / D; {terms}")
    if day.entitlements.get(variant):
        before, after = closing.value() / opening.divisor, closing.level()
        levels = trimmed_decimal(before, _POINT_PLACES), trimmed_decimal(after, _POINT_PLACES)
        points = trimmed_decimal(after - before, _POINT_PLACES)
        what = "what the day's dividends add"
        yield ExplanationLine(variant, "close", REINVESTMENT, None, "level", *levels, points, what)


def _level(day: CalculatedDay | None, variant: str) -> Level | None:
    return next((level for level in day.levels if level.variant == variant), None) if day else None
