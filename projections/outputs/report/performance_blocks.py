"""Returns, risk and turnover: of one history, and of two side by side."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal

from domain.errors import Refused
from domain.exact import exact, to_decimal
from domain.rules.schedule import months_before
from domain.state.index_state import IndexState
from projections.outputs.report.page import Block, HtmlTable, Trace, line_trace, time_chart
from projections.review.performance import (
    History,
    Series,
    common_period,
    compare_performance,
    percent_change,
    performance,
    yearly_returns,
)

_TITLES = {
    **{"return": "Return", "annual_return": "Return a year", "volatility": "Volatility"},
    **{"drawdown": "Largest drawdown", "turnover": "Turnover"},
    "annual_turnover": "Turnover a year",
}
_METHOD_CAPTION = "Volatility is annualised. Turnover is one-way, without reinvested dividends."
_MONTHS = {"1 month": 1, "3 months": 3, "1 year": 12, "3 years": 36}


@dataclass(frozen=True)
class ChartedIndex:
    index: IndexState
    name: str
    history: History
    shown_as: Mapping[str, str] = field(default_factory=dict)
    """Its variants, each with the name of its counterpart on the other side."""


def performance_blocks(history: History) -> Iterator[Block]:
    series = history.series
    returns = {variant: _recent_returns(levels) for variant, levels in series.items()}
    yield Block("Returns in percent", _variant_table(returns))
    measured = {v: performance(levels, history.turnovers.get(v)) for v, levels in series.items()}
    figures = {v: dict(zip(_TITLES.values(), each, strict=True)) for v, each in measured.items()}
    yield Block("The whole period in percent", _variant_table(figures), _METHOD_CAPTION)
    yield _yearly_block(series)


def comparison_blocks(before: ChartedIndex, after: ChartedIndex) -> Iterator[Block]:
    """Compare two indices. Both are rebased, since each has a base of its own."""
    lines: list[Trace] = []
    pairs = {shown: own for own, shown in after.shown_as.items() if own != shown}
    for colour, (variant, old, new) in enumerate(_common_series(before, after)):
        its = pairs.get(variant, variant)
        lines.append(line_trace(f"{variant}, {before.name}", _rebase(old), colour, dash="solid"))
        lines.append(line_trace(f"{its}, {after.name}", _rebase(new), colour, dash="dot"))
    if not lines:
        raise Refused.of("no-common-days", one=before.name, other=after.name)
    caption = "Both begin at 100." + "".join(
        f" {mine} of {before.name} is set against {its} of {after.name}."
        for mine, its in pairs.items()
    )
    yield Block(f"{before.name} against {after.name}", time_chart(lines, 380), caption)
    paired = {v: levels for v, levels in before.history.series.items() if v in after.history.series}
    before = replace(before, history=before.history._replace(series=paired))
    yield from side_by_side_blocks(before, after)


def side_by_side_blocks(before: ChartedIndex, after: ChartedIndex) -> Iterator[Block]:
    rows = [
        (variant, _TITLES[measure], *figures)
        for variant, measure, *figures in compare_performance(before.history, after.history)
    ]
    columns = ("Variant", "Measure", before.name, after.name, "Change")
    yield Block("Side by side in percent", HtmlTable(columns, rows), _METHOD_CAPTION)
    years: list[tuple[object, ...]] = []
    for variant, *both in _common_series(before, after):
        old, new = map(yearly_returns, both)
        for year in (year for year in old if year in new):
            one, other = old[year], new[year]
            gap = None if one is None or other is None else other - one
            years.append((variant, str(year), one, other, gap))
    columns = ("Variant", "Year", before.name, after.name, "Change")
    caption = "Over the period that both cover."
    yield Block("Yearly returns side by side", HtmlTable(columns, years), caption)


def _common_series(
    before: ChartedIndex, after: ChartedIndex
) -> Iterator[tuple[str, Series, Series]]:
    for variant, levels in before.history.series.items():
        old, new = common_period(levels, after.history.series.get(variant, {}))
        if old:
            yield variant, old, new


def _rebase(levels: Series) -> list[tuple[dt.date, Decimal]]:
    base = exact(levels[min(levels)])
    return [(day, to_decimal(100 * exact(n) / base, 2)) for day, n in levels.items() if base]


def _recent_returns(levels: Series) -> dict[str, Decimal | None]:
    days = list(levels)
    first, last = days[0], days[-1]
    starts = {period: months_before(last, months) for period, months in _MONTHS.items()}
    starts |= {"Year to date": dt.date(last.year - 1, 12, 31), "Whole period": first}
    return {
        period: percent_change(levels[days[bisect_right(days, day) - 1]], levels[last])
        if day >= first
        else None
        for period, day in starts.items()
    }


def _variant_table(figures: Mapping[str, Mapping[str, Decimal | None]]) -> HtmlTable:
    """Return a table without the columns that the history is too short for."""
    rows = list(figures.values())
    columns = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    cells = [(variant, *map(row.get, columns)) for variant, row in figures.items()]
    return HtmlTable(("Variant", *columns), cells)


def _yearly_block(series: Mapping[str, Series]) -> Block:
    returns = {variant: yearly_returns(levels) for variant, levels in series.items()}
    years = sorted({year for each in returns.values() for year in each}, reverse=True)
    table = _variant_table({v: {str(y): each.get(y) for y in years} for v, each in returns.items()})
    first, last = min(map(min, series.values())), max(map(max, series.values()))
    caption = f"From {first} to {last}, so the first and the last year may be parts."
    return Block("Yearly returns in percent", table, caption)
