"""The report on an index."""

import datetime as dt
from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate

from domain.errors import Refused
from domain.exact import Rational, exact, to_decimal
from domain.index import Index
from domain.market.currencies import major_unit
from domain.rules.schedule import months_before
from projections.calculation.calculator import Day
from projections.calculation.journal import Step
from projections.calculation.replay import Replay
from projections.outputs.event_rows import proposal_row
from projections.outputs.explanation import journal_line
from projections.outputs.holdings import Holding, holdings_of
from projections.outputs.report.page import (
    COLOURS,
    Block,
    Chart,
    Table,
    Trace,
    label,
    line,
    over_time,
    render,
)
from projections.review.official import shown_levels

MOST_JOURNAL_LINES = 2000
MOST_BARS = 25

_JOURNAL_COLUMNS = "Date Variant Rule Instrument Of Before After Calculation Event".split()
_JOURNAL_CAPTION = f"Newest first, {MOST_JOURNAL_LINES} lines at most; no daily fees or decrements."
_PROPOSAL_COLUMNS = "Id Kind Status Proposer Reason Changes Votes".split()

Series = dict[dt.date, Decimal]


def index_page(index: Index, replay: Replay, since: dt.date, through: dt.date) -> str:
    shown, _ = shown_levels(index, replay, since, through)
    if not shown:
        raise Refused(f"{index.id} has no level in that period")
    series: dict[str, Series] = defaultdict(dict)
    for (date, variant, level, _), _ in shown:
        series[variant][date] = level or Decimal()
    first, last = shown[0].level.date, shown[-1].level.date
    marks, journal, closing = _walk(replay, first, last)
    rules, lead = index.facts.rules(last), next(iter(closing.closing))
    held = [holding for holding in holdings_of(closing.closing) if holding.variant == lead]
    lines = [line(name, levels.items(), n) for n, (name, levels) in enumerate(series.items())]
    falls = [line(name, _drawdowns(levels), n) for n, (name, levels) in enumerate(series.items())]
    proposals = [proposal_row(tabled)[:-1] for tabled in index.proposals.values()]
    blocks = [
        Block(
            "Levels",
            over_time([*lines, *_markers(marks, series[lead])], 400),
            _caveat(index, first, last),
        ),
        Block("Returns in percent", _returns(series)),
        Block("Drawdown", over_time(falls, 240, "%")),
        *_weight_blocks(index, held, last),
        Block("Adjustment journal", Table(_JOURNAL_COLUMNS, journal), _JOURNAL_CAPTION),
        Block("Decisions and corrections", Table(_PROPOSAL_COLUMNS, proposals)),
    ]
    figures = [
        (
            " · ".join(filter(None, [v.id, v.currency, v.returns and f"{v.returns} return"])),
            series[v.id][last],
            f"{_change(series[v.id][first], series[v.id][last]) or 0:+}% since {first}",
        )
        for v in rules.variants
    ]
    subtitle = f"{index.id} · {first} to {last} · the last level is {shown[-1].status}"
    return render(rules.name, subtitle, figures, blocks, provenance(index))


def provenance(index: Index) -> str:
    return f"As known at v{index.version}, recorded {index.recorded_at}. Head {index.head}."


def _caveat(index: Index, first: dt.date, last: dt.date) -> str:
    rules, notes = index.facts.original, []
    if rules.is_backtested(first):
        notes.append(f"Levels before {rules.live_date} are back-tested.")
    if index.first_unpublished <= last:
        after = f" after {index.published_through}" if index.published_through else ""
        notes.append(f"Levels{after} are not published.")
    return " ".join(notes)


def _walk(
    replay: Replay, first: dt.date, last: dt.date
) -> tuple[dict[str, dict[dt.date, list[str]]], list[Sequence[object]], Day]:
    """What to mark on the chart, the journal, and the last day."""
    marks: dict[str, dict[dt.date, list[str]]] = {"Dividend": {}, "Action": {}, "Rebalance": {}}
    steps = deque[tuple[dt.date, Step]](maxlen=MOST_JOURNAL_LINES)
    for day in replay.days(first, last):
        own = [step for step in day.steps if step.cause.rule not in ("fee", "decrement")]
        steps.extend((day.date, step) for step in own)
        for step in {step.cause.event: step for step in reversed(own)}.values():
            rule, instrument, event = step.cause
            if event and rule != "start":
                kind = rule.title() if rule in ("rebalance", "dividend") else "Action"
                text = "" if rule == "rebalance" else label(f"{rule} {instrument or ''}")
                marks[kind].setdefault(day.date, []).append(text)
    lines = ((date, journal_line(step)) for date, step in reversed(steps))
    return marks, [(date, n.variant, *n[2:7], *n[8:]) for date, n in lines], day


def _markers(marks: dict[str, dict[dt.date, list[str]]], levels: Series) -> Iterator[Trace]:
    styles = {"Rebalance": ("diamond", "#16324f", 9), "Action": ("triangle-up", "#b23a48", 9)}
    for kind, days in marks.items():
        symbol, colour, size = styles.get(kind, ("circle", "#7d8896", 6))
        if shown := [day for day in days if day in levels]:
            yield line(kind, ((day, levels[day]) for day in shown), 0) | {
                "mode": "markers",
                "text": [", ".join(days[day][:6]) for day in shown],
                "marker": {
                    "symbol": symbol,
                    "color": colour,
                    "size": size,
                    "line": {"color": "#fff", "width": 1},
                },
                # Years of dividends would bury the line; the legend switches them on.
                "visible": "legendonly" if kind == "Dividend" and len(shown) > 60 else True,
            }


def _change(before: Decimal, after: Decimal) -> Decimal | None:
    return to_decimal(100 * (exact(after) / exact(before) - 1), 2) if before else None


def _drawdowns(levels: Series) -> list[tuple[dt.date, Decimal]]:
    peaks = accumulate(levels.values(), max)
    return [
        (day, _change(peak, levels[day]) or Decimal("0.00"))
        for day, peak in zip(levels, peaks, strict=True)
    ]


def _returns(series: dict[str, Series]) -> Table:
    """Over the periods that the history covers."""
    days = list(next(iter(series.values())))
    first, last = days[0], days[-1]
    lengths = {"1 month": 1, "3 months": 3, "1 year": 12, "3 years": 36}
    starts = {period: months_before(last, months) for period, months in lengths.items()}
    starts |= {"Year to date": dt.date(last.year - 1, 12, 31), "Whole period": first}
    bases = {
        name: days[bisect_right(days, day) - 1] for name, day in starts.items() if day >= first
    }
    rows = [
        (
            variant,
            *(_change(levels[base], levels[last]) for base in bases.values()),
            min(fall for _, fall in _drawdowns(levels)),
        )
        for variant, levels in series.items()
    ]
    return Table(("Variant", *bases, "Largest drawdown"), rows)


def _weight_blocks(index: Index, held: list[Holding], day: dt.date) -> Iterator[Block]:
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
