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

_ONE_WEEK = 7 * ONE_DAY


def usable_levels(rules: Methodology, entries: list[Entry]) -> tuple[list[Entry], list[Diagnostic]]:
    """Drop the levels that the index could never show, and return the rest with notes."""
    kept, notes, left_out = list[Entry](), list[Diagnostic](), defaultdict(list)
    for entry in entries:
        change = entry.change
        if isinstance(change, ImportedLevel) and (cause := _exclusion_cause(rules, change)):
            left_out[cause].append(entry)
            notes += map(entry.locate, _start_level_warnings(rules, change))
        else:
            kept.append(entry)
    notes += _jump_warnings(rules, kept)
    for cause, (first, *more) in left_out.items():
        notes.append(first.locate(note("history-left-out", more=len(more), cause=cause)))
    if left_out and not kept:
        raise Refused(*notes, problem("no-history-left"))
    return kept, notes


def _exclusion_cause(rules: Methodology, imported: ImportedLevel) -> Diagnostic | None:
    known = [variant.id for variant in rules.variants]
    if imported.variant not in known:
        return problem("no-such-variant", imported.variant, index=rules.id, known=known)
    if imported.date >= rules.start_date:
        return note("history-after-start", rules.id, rules.start_date)
    return None


def _start_level_warnings(rules: Methodology, imported: ImportedLevel) -> Iterator[Diagnostic]:
    """Warn if the old and the new calculation agent disagree on the day of the handover."""
    places, day, level = rules.rounding.level, imported.date, imported.level
    for variant in rules.variants:
        is_its_start = (variant.id, rules.start_date) == (imported.variant, day)
        start = rules.start_level_of(variant) if is_its_start else None
        if start and rounded(exact(start), places) != rounded(exact(level), places):
            yield warning("history-differs-at-start", variant.id, day, level=level, start=start)


def _jump_warnings(rules: Methodology, entries: list[Entry]) -> Iterator[Diagnostic]:
    """Warn of a level that halves or doubles within a week, which suggests another unit."""
    imported = [entry.change for entry in entries if isinstance(entry.change, ImportedLevel)]
    for variant in rules.variants:
        levels = {each.date: each.level for each in imported if each.variant == variant.id}
        if start := rules.start_level_of(variant):
            levels[rules.start_date] = start
        for (day, level), (next_day, next_level) in pairwise(sorted(levels.items())):
            if next_day - day <= _ONE_WEEK and not next_level / 2 <= level <= next_level * 2:
                code = "history-far-from-start" if next_day == rules.start_date else "history-jump"
                yield warning(
                    code, variant.id, day, level=level, next_day=next_day, next_level=next_level
                )
                break
