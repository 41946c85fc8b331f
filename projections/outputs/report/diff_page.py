"""Two histories on one page, with their difference and its causes."""

from collections.abc import Iterator, Sequence

from domain.state.index_state import IndexState
from projections.outputs.report.page import (
    Block,
    HtmlTable,
    KeyFigure,
    line_trace,
    provenance,
    render_page,
    time_chart,
)
from projections.outputs.report.performance_blocks import (
    ChartedIndex,
    comparison_blocks,
    side_by_side_blocks,
)
from projections.review.causes import Cause
from projections.review.diffs import LevelDifference, largest_difference

MOST_ROWS = 5000


def diff_page(
    index: IndexState,
    before: ChartedIndex,
    after: ChartedIndex,
    differences: Sequence[LevelDifference],
    causes: Sequence[Cause],
) -> str:
    names, series = (before.name, after.name), (before.history.series, after.history.series)
    count = len({(variant, day) for side in series for variant in side for day in side[variant]})
    figures: list[KeyFigure] = [("Levels that differ", len(differences), f"of {count}")]
    if differences:
        figures.append(("First day", differences[0].date, f"until {differences[-1].date}"))
        if (largest := largest_difference(differences)).change_bp is not None:
            size = f"{largest.variant}, {largest.change_bp} bp"
            figures.append(("Worst day", largest.date, size))
    title, subtitle, footer = index.facts.original.name, " against ".join(names), provenance(index)
    if before.index.id == after.index.id:
        blocks = list(_revision_blocks(before, after, differences, causes))
        subtitle = f"{index.id} · {subtitle}"
    else:
        blocks = list(comparison_blocks(before, after))
        footer = " ".join(f"{side.index.id}: {provenance(side.index)}" for side in (before, after))
    columns = ("Date", "Variant", *names, "Basis points", "Points")
    caption = f"The first {MOST_ROWS}." if differences[MOST_ROWS:] else ""
    blocks.append(Block("Levels that differ", HtmlTable(columns, differences[:MOST_ROWS]), caption))
    return render_page(title, subtitle, figures, blocks, footer)


def _revision_blocks(
    before: ChartedIndex,
    after: ChartedIndex,
    differences: Sequence[LevelDifference],
    causes: Sequence[Cause],
) -> Iterator[Block]:
    changes = {(each.date, each.variant): each.change_bp for each in differences}
    levels, gaps = [], []
    for colour, variant in enumerate({**before.history.series, **after.history.series}):
        old, new = (side.history.series.get(variant, {}) for side in (before, after))
        levels.append(line_trace(f"{variant}, {before.name}", old.items(), colour, dash="dot"))
        levels.append(line_trace(f"{variant}, {after.name}", new.items(), colour))
        points = ((day, changes.get((day, variant), 0)) for day in new)
        gaps.append(line_trace(variant, points, colour))
    yield Block("Levels", time_chart(levels, 380))
    yield Block("Difference", time_chart(gaps, 240, " bp"))
    yield from side_by_side_blocks(before, after)
    rows = [(*each[:-1], each.reason or "") for each in causes[:MOST_ROWS]]
    yield Block("Causes", HtmlTable(("Event", "Kind", "Date", "Fact", "Reason"), rows))
