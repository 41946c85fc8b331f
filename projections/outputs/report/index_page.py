"""The report on an index."""

import datetime as dt
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from domain.errors import Refused
from domain.exact import Rational, exact, to_decimal
from domain.market.actions import Action, MembershipChange
from domain.market.currencies import major_unit
from domain.rules.variants import DERIVATIONS
from domain.state.index_state import IndexState
from projections.calculation.calculated_days import CalculatedDay
from projections.calculation.journal import Step
from projections.calculation.replay import Replay
from projections.outputs.event_log import MOST_CHANGES_LISTED, proposal_row
from projections.outputs.explanation import journal_line
from projections.outputs.holdings import holdings_of
from projections.outputs.report.page import (
    COLOURS,
    Block,
    Chart,
    HtmlTable,
    Trace,
    escape_label,
    line_trace,
    provenance,
    render_page,
    time_chart,
)
from projections.outputs.report.performance_blocks import (
    ChartedIndex,
    comparison_blocks,
    performance_blocks,
)
from projections.review.official_levels import ShownLevel, shown_levels
from projections.review.performance import (
    History,
    Series,
    TurnoverMeter,
    drawdowns,
    percent_change,
    series_of,
)

MOST_JOURNAL_LINES = 2000
MOST_BARS = 25

_JOURNAL_COLUMNS = "Date Variant Rule Instrument Of Before After Calculation Event".split()
_JOURNAL_CAPTION = f"Newest first, {MOST_JOURNAL_LINES} lines at most; no daily fees or decrements."
_PROPOSAL_COLUMNS = "Id Kind Status Proposer Reason Changes Votes".split()

_Marks = dict[str, dict[dt.date, list[str]]]


class _PeriodDetails(NamedTuple):
    marks: _Marks
    journal: Sequence[Sequence[object]]
    meter: TurnoverMeter
    last: CalculatedDay | None
    """The last calculated day, which a period of imported levels alone lacks."""


def index_page(
    index: IndexState,
    replay: Replay,
    since: dt.date,
    through: dt.date,
    against: ChartedIndex | None = None,
) -> str:
    shown, _ = shown_levels(index, replay, since, through)
    if not shown:
        raise Refused.of("no-level-in-period", index.id)
    first, last = shown[0].level.date, shown[-1].level.date
    rules, details = index.facts.rules(last), _period_details(replay, first, last)
    found = series_of(each.level for each in shown)
    series = {variant.id: found[variant.id] for variant in rules.variants if variant.id in found}
    history = History(series, details.meter.turnovers)
    losses = [line_trace(v, drawdowns(series[v]).items(), n) for n, v in enumerate(series)]
    markers = _marker_traces(details.marks, next(iter(series.values())))
    lines = [*_level_traces(series, rules.start_date), *markers]
    proposals = [
        proposal_row(each, (), MOST_CHANGES_LISTED)[:7] for each in index.proposals.values()
    ]
    blocks = [
        Block("Levels", time_chart(lines, 400), _caveat(index, shown)),
        *performance_blocks(history),
        *(comparison_blocks(ChartedIndex(index, index.id, history), against) if against else ()),
        Block("Drawdown", time_chart(losses, 240, "%")),
        *(weight_blocks(index, details.last) if details.last else ()),
        *_membership_block(index, first, last),
        Block("Adjustment journal", HtmlTable(_JOURNAL_COLUMNS, details.journal), _JOURNAL_CAPTION),
        Block("Decisions and corrections", HtmlTable(_PROPOSAL_COLUMNS, proposals)),
    ]
    figures = [
        (
            " · ".join(filter(None, [v.id, v.currency, v.returns and f"{v.returns} return"])),
            levels[max(levels)],
            f"{percent_change(levels[began], levels[max(levels)]) or 0:+}% since {began}",
        )
        for v in rules.variants
        if (levels := series.get(v.id)) and (began := min(levels))
    ]
    subtitle = f"{index.id} · {first} to {last} · the last level is {shown[-1].status}"
    return render_page(rules.name, subtitle, figures, blocks, provenance(index))


def _caveat(index: IndexState, shown: Sequence[ShownLevel]) -> str:
    rules, statuses, notes = index.facts.original, {each.status for each in shown}, []
    if "imported" in statuses:
        start = rules.start_date
        notes.append(f"Levels before {start} are imported, and were not calculated here.")
    if rules.is_backtested(max(shown[0].level.date, rules.start_date)):
        notes.append(f"Levels before {rules.live_date} are back-tested.")
    if max(index.first_unpublished, rules.start_date) <= shown[-1].level.date:
        after = f" after {index.published_through}" if index.published_through else ""
        notes.append(f"Levels{after} are not published.")
    return " ".join(notes)


def _level_traces(series: Mapping[str, Series], start: dt.date) -> Iterator[Trace]:
    for colour, (name, levels) in enumerate(series.items()):
        own = [(day, level) for day, level in levels.items() if day >= start]
        if imported := [(day, level) for day, level in levels.items() if day < start]:
            yield line_trace(f"{name}, imported", imported, colour, dash="dot")
        if own:
            yield line_trace(name, own, colour)


def _membership_block(index: IndexState, first: dt.date, last: dt.date) -> Iterator[Block]:
    rows = [
        (fact.ex_date, fact.kind, fact.summary(), f"v{version}")
        for fact, version in reversed(index.facts.recorded(Action, first, last))
        if isinstance(fact, MembershipChange)
    ]
    if rows:
        table = HtmlTable(("Ex-date", "Kind", "Terms", "Event"), rows[:MOST_JOURNAL_LINES])
        caption = f"The newest {MOST_JOURNAL_LINES}." if rows[MOST_JOURNAL_LINES:] else ""
        yield Block("Changes between reviews", table, caption)


def _period_details(replay: Replay, first: dt.date, last: dt.date) -> _PeriodDetails:
    marks: _Marks = {"Dividend": {}, "Action": {}, "Rebalance": {}}
    steps = deque[tuple[dt.date, Step]](maxlen=MOST_JOURNAL_LINES)
    meter, day = TurnoverMeter(replay.facts, first, last), None
    for day in replay.days(first, last):
        meter.add(day)
        own = [step for step in day.steps if step.cause.rule not in ("fee", *DERIVATIONS)]
        steps.extend((day.date, step) for step in own)
        for step in {step.cause.event: step for step in reversed(own)}.values():
            rule, instrument, event = step.cause
            if event and rule != "start":
                kind = rule.title() if rule in ("rebalance", "dividend") else "Action"
                text = "" if rule == "rebalance" else escape_label(f"{rule} {instrument or ''}")
                marks[kind].setdefault(day.date, []).append(text)
    lines = ((date, journal_line(step)) for date, step in reversed(steps))
    journal = [(date, line.variant, *line[2:7], *line[8:]) for date, line in lines]
    return _PeriodDetails(marks, journal, meter, day)


def _marker_traces(marks: _Marks, levels: Series) -> Iterator[Trace]:
    styles = {"Rebalance": ("diamond", "#16324f", 9), "Action": ("triangle-up", "#b23a48", 9)}
    for kind, days in marks.items():
        symbol, colour, size = styles.get(kind, ("circle", "#7d8896", 6))
        if shown := [day for day in days if day in levels]:
            outline = {"color": "#fff", "width": 1}
            yield line_trace(kind, ((day, levels[day]) for day in shown), 0) | {
                "mode": "markers",
                "text": [", ".join(days[day][:6]) for day in shown],
                "marker": {"symbol": symbol, "color": colour, "size": size, "line": outline},
                # Years of dividends would bury the line; the legend switches them on.
                "visible": "legendonly" if kind == "Dividend" and len(shown) > 60 else True,
            }


def weight_blocks(index: IndexState, last: CalculatedDay) -> Iterator[Block]:
    register, day, variant = index.facts.register, last.date, next(iter(last.closing))
    by = {key: defaultdict[str, Rational](Rational) for key in ("member", "country", "currency")}
    held, members = holdings_of({variant: last.closing[variant]}), []
    for holding in sorted(held, key=lambda holding: -holding.weight):
        known = register.on(holding.instrument, day) if holding.instrument in register else None
        country = (known.country or "not given") if known else "cash"
        weight = 100 * exact(holding.weight)
        by["member"][holding.instrument] += weight
        by["country"][country] += weight
        by["currency"][major_unit(holding.currency)[0]] += weight
        who = holding.instrument, (known and known.name) or "", country, holding.currency
        members.append((*who, holding.shares, holding.price, to_decimal(weight, 2)))
    yield Block(f"Weights by member on {day}", _bar_chart(by["member"]))
    yield Block("By country", _bar_chart(by["country"]), is_half=True)
    yield Block("By currency", _bar_chart(by["currency"]), is_half=True)
    columns = ("Instrument", "Name", "Country", "Currency", "Shares", "Price", "Weight %")
    yield Block(f"Members of {variant}", HtmlTable(columns, members))


def _bar_chart(weights: dict[str, Rational]) -> Chart:
    ordered = sorted(weights.items(), key=lambda pair: -pair[1])
    if rest := ordered[MOST_BARS:]:
        ordered[MOST_BARS:] = [(f"{len(rest)} others", sum((w for _, w in rest), Rational()))]
    percents = [f"{to_decimal(weight, 2)}" for _, weight in ordered]
    trace = {
        **{"type": "bar", "orientation": "h", "marker": {"color": COLOURS[0]}, "hoverinfo": "skip"},
        **{"y": [escape_label(name) for name, _ in ordered], "x": percents, "cliponaxis": False},
        **{"text": [f"{percent}%" for percent in percents], "textposition": "outside"},
    }
    y_axis = {"type": "category", "autorange": "reversed", "automargin": True, "ticksuffix": " "}
    layout = {
        "xaxis": {"type": "linear", "visible": False},
        "yaxis": y_axis,
        "margin": {"l": 10, "r": 50, "t": 4, "b": 4},
    }
    return Chart([trace], layout, 16 + 24 * len(ordered))
