"""Keys of the methodology that its other keys leave without effect."""

from collections.abc import Iterator
from zoneinfo import ZoneInfo

from domain.rules.methodology import Intraday, Methodology, Rounding
from domain.rules.treatments import Treatment
from domain.rules.variants import Variant

_EXITS = ("merger", "takeover", "delisting", "nationalisation", "removal")

Keys = Iterator[tuple[str, str]]
"""Each with why it has no effect."""


def idle_keys(rules: Methodology) -> Keys:
    yield from _of_the_start(rules)
    yield from _of_rebalancing(rules)
    yield from _of_treatments(rules.treatment)
    for variant in rules.variants:
        yield from _of_a_variant(variant)
    if rules.formula == "standard" and rules.rounding.divisor != Rounding().divisor:
        yield "rounding.divisor", "the standard formula has no divisor"
    if rules.withholding and not has_a_net_variant(rules):
        yield "[withholding]", 'no variant has returns = "net"'
    if rules.weighting.cap == 1:
        yield "weighting.cap", "no weight can be above 1; a cap of 10% is 0.1"
    yield from _of_the_hours(rules.intraday)


def has_a_net_variant(rules: Methodology) -> bool:
    return any(variant.returns == "net" for variant in rules.variants)


def _of_the_start(rules: Methodology) -> Keys:
    if rules.live_date and rules.live_date < rules.start_date:
        yield "live_date", "no level lies before it"
    if rules.start_level and all(variant.start_level for variant in rules.variants):
        yield "start_level", "every variant has its own"
    if rules.start_divisor and all(variant.start_divisor for variant in rules.baskets):
        yield "start_divisor", "every variant has its own"


def _of_the_hours(hours: Intraday) -> Keys:
    try:
        if hours.timezone != Intraday().timezone:
            ZoneInfo(hours.timezone)
    except (KeyError, ValueError, OSError):
        why = f"'{hours.timezone}' is no zone such as Europe/Berlin, so 'live' will refuse"
        yield "intraday.timezone", why


def _of_rebalancing(rules: Methodology) -> Keys:
    if rules.rebalance.extraordinary_days and rules.schedule is None:
        yield "rebalance.extraordinary_days", "without a [schedule], 'days' is for every rebalance"
    if rules.weighting.one_share_each:
        yield from _under_price_weighting(rules)


def _under_price_weighting(rules: Methodology) -> Keys:
    if rules.rebalance.fixing == "selection-day":
        yield "rebalance.fixing", "price weighting holds one share each"
    if rules.cash:
        yield "cash", "price weighting leaves none, unless a composition has a CASH row"
    gains_shares = rules.treatment.spin_off == "add" or rules.treatment.merger_shares == "keep"
    if rules.rounding.shares != Rounding().shares and not gains_shares:
        yield "rounding.shares", "price weighting holds one share each"


def _of_treatments(treatment: Treatment) -> Keys:
    own = [getattr(treatment, kind) for kind in _EXITS]
    if all(own) and treatment.exit != Treatment().exit:
        yield "treatment.exit", "every kind of exit has a treatment of its own"
    unless = "unless its row says treatment = redistribute"
    if all((each or treatment.exit) == "freeze" for each in own):
        if treatment.merger_shares == "keep":
            yield "treatment.merger_shares", f"every leaver is frozen, {unless}"
        if treatment.merger_price == "terms":
            yield "treatment.merger_price", f"every leaver is frozen, {unless}"
    if treatment.halted_removal == "zero" and (treatment.removal or treatment.exit) == "freeze":
        yield "treatment.halted_removal", f"a removal freezes the member, {unless}"


def _of_a_variant(variant: Variant) -> Keys:
    for key in variant.unread_keys():
        yield f"{key} of {variant.id}", "it counts the days of a decrement; a fee has 365"
    if variant.reinvest == "close" and variant.returns == "price":
        yield f"reinvest of {variant.id}", "a price variant reinvests no ordinary dividend"
