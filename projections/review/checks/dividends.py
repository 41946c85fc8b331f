"""Dividends that are odd whatever the price did."""

from collections.abc import Iterator, Sequence

from domain.exact import Rational, plain
from domain.market.actions import Action, CashDistribution
from domain.rules.methodology import Thresholds
from domain.values import ONE_DAY
from projections.review.checks.past import Past
from projections.review.checks.warning import DataWarning


def outsized(paid: Action, part: Rational) -> str:
    return f"the {paid} is outsized: {plain(100 * part, 1)}% of the close before it"


def repeated(past: Past, actions: Sequence[Action], limits: Thresholds) -> Iterator[DataWarning]:
    for paid in actions:
        if isinstance(paid, CashDistribution):
            name, day, twin = paid.instrument, paid.ex_date, None
            after = day - (limits.repeated_dividend_days + 1) * ONE_DAY
            for other in past.actions_of(name, after, day):
                if other is paid:
                    break
                if isinstance(other, CashDistribution) and other.amount == paid.amount:
                    twin = other
            if twin:
                text = f"the {paid} repeats the same dividend of {paid.amount:f} on {twin.ex_date}"
                yield DataWarning(day, "repeated-dividend", name, text)
