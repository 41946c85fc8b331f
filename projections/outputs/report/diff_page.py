"""Two histories of an index on one page, with their difference and its causes."""

from collections.abc import Sequence

from domain.governance.publications import Level
from domain.index import Index
from projections.outputs.report.index_page import provenance
from projections.outputs.report.page import Block, Table, line, over_time, render
from projections.review.diffs import Difference, Suspect, worst

MOST_ROWS = 5000


def diff_page(
    index: Index,
    names: tuple[str, str],
    before: Sequence[Level],
    after: Sequence[Level],
    differences: Sequence[Difference],
    causes: Sequence[Suspect],
) -> str:
    changes = {(each.date, each.variant): each.change_bp for each in differences}
    levels, gaps = [], []
    for colour, variant in enumerate(dict.fromkeys(level.variant for level in (*before, *after))):
        old, new = (
            [(n.date, n.level) for n in side if n.variant == variant] for side in (before, after)
        )
        levels.append(line(f"{variant}, {names[0]}", sorted(old), colour, dash="dot"))
        levels.append(line(f"{variant}, {names[1]}", sorted(new), colour))
        gap = ((day, changes.get((day, variant), 0)) for day, _ in sorted(new))
        gaps.append(line(variant, gap, colour))
    figures: list[tuple[str, object, str]] = [
        ("Levels that differ", len(differences), f"of {len(after)}")
    ]
    if differences:
        largest = worst(differences)
        figures.append(("First day", differences[0].date, f"until {differences[-1].date}"))
        figures.append(("Worst day", largest.date, f"{largest.variant}, {largest.change_bp} bp"))
    because = [(o, c.kind, c.day, c.summary(), reason or "") for o, c, reason in causes]
    blocks = [
        Block("Levels", over_time(levels, 380)),
        Block("Difference", over_time(gaps, 240, " bp")),
        Block("Causes", Table(("Event", "Kind", "Date", "Fact", "Reason"), because[:MOST_ROWS])),
        Block(
            "Levels that differ",
            Table(("Date", "Variant", *names, "Basis points", "Points"), differences[:MOST_ROWS]),
            f"The first {MOST_ROWS}." if differences[MOST_ROWS:] else "",
        ),
    ]
    subtitle = f"{index.id} · {names[0]} against {names[1]}"
    return render(index.facts.original.name, subtitle, figures, blocks, provenance(index))
