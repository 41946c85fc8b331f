"""What the index holds, as bars and as a table."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator

from domain.exact import Rational, exact, to_decimal
from domain.index import Index
from domain.market.currencies import major_unit
from projections.outputs.holdings import Holding
from projections.outputs.report.page import (
    COLOURS,
    Block,
    Chart,
    Table,
    label,
)

MOST_BARS = 25


def weight_blocks(index: Index, held: list[Holding], day: dt.date) -> Iterator[Block]:
    register = index.facts.register
    by: dict[str, dict[str, Rational]] = {
        key: defaultdict(Rational) for key in ("member", "country", "currency")
    }
    members = []
    for holding in sorted(held, key=lambda holding: -holding.weight):
        known = register.on(holding.instrument, day) if holding.instrument in register else None
        country = (known.country or "not given") if known else "cash"
        weight = 100 * exact(holding.weight)
        by["member"][holding.instrument] += weight
        by["country"][country] += weight
        by["currency"][major_unit(holding.currency)[0]] += weight
        who = holding.instrument, (known and known.name) or "", country, holding.currency
        members.append((*who, holding.shares, holding.price, to_decimal(weight, 2)))
    yield Block(f"Weights by member on {day}", _bars(by["member"]))
    yield Block("By country", _bars(by["country"]), is_half=True)
    yield Block("By currency", _bars(by["currency"]), is_half=True)
    columns = ("Instrument", "Name", "Country", "Currency", "Shares", "Price", "Weight %")
    yield Block(f"Members of {held[0].variant}", Table(columns, members))


def _bars(weights: dict[str, Rational]) -> Chart:
    ordered = sorted(weights.items(), key=lambda pair: -pair[1])
    if rest := ordered[MOST_BARS:]:
        ordered[MOST_BARS:] = [(f"{len(rest)} others", sum((w for _, w in rest), Rational()))]
    percents = [f"{to_decimal(weight, 2)}" for _, weight in ordered]
    trace = {
        **{"type": "bar", "orientation": "h", "marker": {"color": COLOURS[0]}, "hoverinfo": "skip"},
        **{"y": [label(name) for name, _ in ordered], "x": percents, "cliponaxis": False},
        **{"text": [f"{percent}%" for percent in percents], "textposition": "outside"},
    }
    layout = {
        "xaxis": {"type": "linear", "visible": False},
        "yaxis": {
            "type": "category",
            "autorange": "reversed",
            "automargin": True,
            "ticksuffix": " ",
        },
        "margin": {"l": 10, "r": 50, "t": 4, "b": 4},
    }
    return Chart([trace], layout, 16 + 24 * len(ordered))
