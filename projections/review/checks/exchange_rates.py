"""Exchange rates that jump, turn into their inverse, or are old."""

import datetime as dt
import math
from collections.abc import Iterator, Set
from decimal import Decimal

from domain.diagnostics import Diagnostic, data_warning, note
from domain.factbook import Factbook
from domain.market.quotes import Rates
from domain.values import ONE_DAY
from projections.calculation.calculated_days import CalculatedDay

_OLDEST_COMPARED = 31


def rate_moves(
    facts: Factbook, since: dt.date, through: dt.date, quoted_in: Set[str]
) -> Iterator[Diagnostic]:
    used = {*quoted_in, "EUR", "USD", *(v.currency for v in facts.original.variants if v.currency)}
    last: dict[str, str] = {}
    for sheet in facts.all(Rates, since, through):
        day = sheet.date
        limit = math.log(1 + float(facts.rules(day).checks.rate_jump))
        for pair, rate in sheet.cells().items():
            if pair[:3] in used and pair[4:] in used:
                previous = last.get(pair) or _rate_before(facts, pair, day) or rate
                last[pair] = rate
                size = abs(math.log(float(rate) / float(previous)))
                inverted = size > 0.06 and abs(math.log(float(rate) * float(previous))) < 0.03
                if inverted or size > limit:
                    check = "inverted-rate" if inverted else "jump"
                    why = note("rate-looks-inverted" if inverted else "rate-jump")
                    old, new = Decimal(previous), Decimal(rate)
                    yield data_warning(check, pair, day, previous=old, current=new, explanation=why)


def stale_rates(facts: Factbook, day: CalculatedDay, quoted_in: Set[str]) -> Iterator[Diagnostic]:
    most, stale = facts.rules(day.date).checks.stale_rate_days, {}
    for portfolio in day.closing.values():
        for currency in quoted_in - {portfolio.currency}:
            dated = portfolio.prices.rates.quoted_on(currency, portfolio.currency)
            if (day.date - dated).days > most:
                stale[f"{currency}/{portfolio.currency}"] = dated
    if stale:
        rates = [note("dated-rate", pair, day=dated) for pair, dated in sorted(stale.items())]
        yield data_warning("stale-rate", None, day.date, rates=rates)


def _rate_before(facts: Factbook, pair: str, day: dt.date) -> str | None:
    sheets = (facts.on(Rates, day - back * ONE_DAY) for back in range(1, _OLDEST_COMPARED))
    return next(filter(None, (sheet.cells().get(pair) for sheet in sheets if sheet)), None)
