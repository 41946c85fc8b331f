"""Checks on the levels that are imported for the days before an index's start."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from domain.errors import Refused
from domain.exact import exact, rounded
from domain.market.quotes import ImportedLevel
from domain.recording.entries import Entry
from domain.rules.methodology import Methodology
from domain.values import ONE_DAY

_A_WEEK = 7 * ONE_DAY


def usable_levels(rules: Methodology, entries: list[Entry]) -> tuple[list[Entry], list[str]]:
    """The entries without the levels that the index could never show, and a word on those."""
    kept, notes, left_out = list[Entry](), list[str](), defaultdict[str, list[Entry]](list)
    for entry in entries:
        if isinstance(entry.change, ImportedLevel) and (why := _why_not(rules, entry.change)):
            left_out[why].append(entry)
            notes += (f"warning: {entry.complaint(t)}" for t in _seam(rules, entry.change))
        else:
            kept.append(entry)
    notes += _leaps(rules, kept)
    for why, (first, *more) in left_out.items():
        which = f"this level and {len(more)} more" if more else "this level"
        notes.append(first.complaint(f"left out {which}, since {why}"))
    if left_out and not kept:
        raise Refused("\n".join([*notes, "That leaves no history to record"]))
    return kept, notes


def _why_not(rules: Methodology, imported: ImportedLevel) -> str | None:
    known = [variant.id for variant in rules.variants]
    if imported.variant not in known:
        return f"{rules.id} has no variant '{imported.variant}'; it has {', '.join(known)}"
    if imported.date >= rules.start_date:
        return (
            f"{rules.id} calculates its own levels from {rules.start_date} on; "
            f"to compare them: indexledger reconcile {rules.id} FILE"
        )
    return None


def _seam(rules: Methodology, imported: ImportedLevel) -> Iterator[str]:
    """The two agents should agree on the day on which one hands over to the other."""
    places = rules.rounding.level
    for variant in rules.variants:
        is_its_start = (variant.id, rules.start_date) == (imported.variant, imported.date)
        start = rules.start_level_of(variant) if is_its_start else None
        if start and rounded(exact(start), places) != rounded(exact(imported.level), places):
            yield (
                f"{variant.id} stood at {imported.level:f} on {imported.date}, "
                f"but its start_level is {start:f}"
            )


def _leaps(rules: Methodology, entries: list[Entry]) -> Iterator[str]:
    """No index halves or doubles within a week, but a level in another unit does."""
    imported = [entry.change for entry in entries if isinstance(entry.change, ImportedLevel)]
    for variant in rules.variants:
        levels = {each.date: each.level for each in imported if each.variant == variant.id}
        if start := rules.start_level_of(variant):
            levels[rules.start_date] = start
        for (day, level), (then, later) in pairwise(sorted(levels.items())):
            if then - day <= _A_WEEK and not later / 2 <= level <= later * 2:
                what = f"goes from {level:f} on {day} to {later:f} on {then}"
                if then == rules.start_date:
                    what = f"ends at {level:f} on {day}, far from its start_level of {later:f}"
                yield (
                    f"warning: the history of {variant.id} {what}; check the variant and the "
                    "decimal mark"
                )
                break
