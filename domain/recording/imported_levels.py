"""Checks on the levels that are imported for the days before an index's start."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from domain.diagnostics import Diagnostic, note, problem, warning
from domain.errors import Refused
from domain.exact import exact, rounded
from domain.market.quotes import ImportedLevel
from domain.recording.entries import Entry
from domain.rules.methodology import Methodology
from domain.values import ONE_DAY

_A_WEEK = 7 * ONE_DAY


def usable_levels(rules: Methodology, entries: list[Entry]) -> tuple[list[Entry], list[Diagnostic]]:
    """Drop the levels that the index could never show, and return the rest with notes."""
    kept, notes, left_out = list[Entry](), list[Diagnostic](), defaultdict(list)
    for entry in entries:
        if isinstance(entry.change, ImportedLevel) and (why := _why_not(rules, entry.change)):
            left_out[why].append(entry)
            notes += map(entry.locate, _seam(rules, entry.change))
        else:
            kept.append(entry)
    notes += _leaps(rules, kept)
    for why, (first, *more) in left_out.items():
        notes.append(first.locate(note("history-left-out", more=len(more), cause=why)))
    if left_out and not kept:
        raise Refused(*notes, problem("no-history-left"))
    return kept, notes


def _why_not(rules: Methodology, imported: ImportedLevel) -> Diagnostic | None:
    known = [variant.id for variant in rules.variants]
    if imported.variant not in known:
        return problem("no-such-variant", imported.variant, index=rules.id, known=known)
    if imported.date >= rules.start_date:
        return note("history-after-start", rules.id, rules.start_date)
    return None


def _seam(rules: Methodology, imported: ImportedLevel) -> Iterator[Diagnostic]:
    """The two agents should agree on the day on which one hands over to the other."""
    places = rules.rounding.level
    for variant in rules.variants:
        is_its_start = (variant.id, rules.start_date) == (imported.variant, imported.date)
        start = rules.start_level_of(variant) if is_its_start else None
        if start and rounded(exact(start), places) != rounded(exact(imported.level), places):
            yield (
                warning(
                    "history-differs-at-start",
                    variant.id,
                    imported.date,
                    level=imported.level,
                    start=start,
                )
            )


def _leaps(rules: Methodology, entries: list[Entry]) -> Iterator[Diagnostic]:
    """No index halves or doubles within a week, but a level in another unit does."""
    imported = [entry.change for entry in entries if isinstance(entry.change, ImportedLevel)]
    for variant in rules.variants:
        levels = {each.date: each.level for each in imported if each.variant == variant.id}
        if start := rules.start_level_of(variant):
            levels[rules.start_date] = start
        for (day, level), (then, later) in pairwise(sorted(levels.items())):
            if then - day <= _A_WEEK and not later / 2 <= level <= later * 2:
                code = "history-far-from-start" if then == rules.start_date else "history-jump"
                yield warning(code, variant.id, day, level=level, next_day=then, next_level=later)
                break
