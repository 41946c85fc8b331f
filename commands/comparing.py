"""Comparing two histories: of one index, of two, or of an index and what it might have been."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from commands.readers.read_options import FileInput, ReadOptions
from commands.runtime.arguments import Date, File, as_day, as_period, variant_ids
from commands.runtime.comparison.diff_causes import (
    causes_against_official,
    causes_of_changes,
    recorded_between,
)
from commands.runtime.comparison.diff_rows import (
    SidePair,
    check_view,
    comparison_rows,
    note_differences,
    note_figures,
)
from commands.runtime.comparison.diff_sides import (
    Side,
    pair_variants,
    same_moment,
    side_of,
)
from commands.runtime.comparison.what_if import what_if_index
from commands.runtime.connection import Connection
from commands.runtime.parallel.index_patterns import check_is_single_index, takes_pattern
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from commands.runtime.write.inputs import (
    AS_WRITTEN,
    as_manual_entry,
    manual_extract,
    notes_of,
    read_files,
)
from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.market.quotes import ImportedLevel
from domain.reach import first_day_touched
from domain.rules.compositions import Composition
from eventstore.database import NO_HEAD
from projections.review.impact import first_selection_touched
from projections.selection.staleness import different_selections

_SIDE = re.compile(r"now|published|v\d+|\d{4}-\d\d-\d\d.*|[cd]-[0-9a-f]{8}")


@takes_pattern(".html")
def diff(
    connection: Connection,
    index: str,
    before: Revision = None,
    after: Revision = "now",
    *,
    variant: str | None = None,
    since: Date | None = None,
    through: Date | None = None,
    show: str = "levels",
    out: File | None = None,
    known_at: Revision = None,
    against: str | None = None,
    workers: Workers = HERE,
) -> Rows:
    """Show what differs between two sides, each a revision, `published`, or a proposal's id.

    With `against`, the second side is of that index. `show` is `levels`, `shares` (with
    divisors), `causes` or `summary`. `out` also writes an HTML page.
    """
    check_view(show)
    check_is_single_index(against)
    if not against and _names_an_index(connection, after):
        against, after = str(after), None
    elif not against and _names_an_index(connection, before):
        against, before = str(before), None
    if not against and before is None:
        raise Refused.of("nothing-to-compare", index)
    first, last = as_period(since, through)
    with ExitStack() as stack:
        now = other = stack.enter_context(connection.reading(index, known_at))
        if against:
            other = stack.enter_context(connection.reading(against, same_moment(now, known_at)))
        sides = [side_of(connection, stack, now, before), side_of(connection, stack, other, after)]
        if against or not any(side.is_official for side in sides):
            sides = [replace(side, retraction=None) for side in sides]
        last = min(last, *(side.end() for side in sides))
        if against:
            if show == "causes":
                raise Refused.of("no-causes-between-indices")
            pair = _pair_indices(sides, variant, first, last, now.notes)
            note_differences(now, pair, [])
            note_figures(now, pair, show)
            return comparison_rows(connection, now, pair, [], show, out)
        names = [{name: name for name in variant_ids(now.index, variant)}] * 2
        early, late = sorted(
            sides, key=lambda side: (not side.is_official, side.base.index.version)
        )
        versions = early.base.index.version, late.base.index.version
        suspects = [
            *early.proposed,
            *recorded_between(connection, index, *versions),
            *late.proposed,
        ]
        facts, changes = early.base.index.facts, [each.change for each in suspects]
        if not (early.is_official or out or show == "summary"):
            first = max(first, first_day_touched(facts, changes))
        pair = SidePair(sides, names, first, last)
        if early.is_official:
            causes = causes_against_official(connection, early, late, pair.differences)
        else:
            causes = causes_of_changes(early, late, suspects, pair.differences, now.notes)
        note_differences(now, pair, causes)
        # Only a change that is dated before a selection can have outdated it.
        touched = first_selection_touched(facts, changes)
        if any(each.selection for each in facts.oldest_first(Composition, touched)):
            now.notes += different_selections(late.index.facts, touched)
        if imported := sum(s.change.identity.table == ImportedLevel.table for s in suspects):
            now.notes.append(note("imported-levels-changed", count=imported))
        return comparison_rows(connection, now, pair, causes, show, out)


@takes_pattern(".html")
def what_if(
    connection: Connection,
    index: str,
    *files: FileInput,
    facts: Sequence[str | tuple[str, Mapping[str, Any]]] = (),
    keys: Mapping[str, Any] | None = None,
    effective: Date | None = None,
    variant: str | None = None,
    since: Date | None = None,
    through: Date | None = None,
    show: str = "levels",
    out: File | None = None,
    options: ReadOptions = AS_WRITTEN,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """Compare the history under other facts or rules with the recorded one. It records nothing.

    `keys` are methodology keys, such as `{"selection.top": 10}`, that hold from the start or from
    `effective`. Selections are run again. The rows, `show` and `out` are those of `diff`.
    """
    check_view(show)
    if not (files or facts or keys):
        raise Refused.of("empty-what-if")
    if effective and not keys:
        raise Refused.of("effective-without-keys")
    typed = list(map(as_manual_entry, facts))
    extracts = [*read_files(files, options), *map(manual_extract, typed)]
    with connection.reading(index, known_at) as now:
        now.notes += notes_of(extracts)
        if options != AS_WRITTEN and not files:
            now.notes.append(note("read-options-unused"))
        start = as_day(effective) if effective else None
        trial, given, reselected = what_if_index(now, extracts, keys or {}, start)
        sides = [Side("as recorded", now, now.index), Side("what if", now, trial)]
        every = [*variant_ids(now.index, None), *variant_ids(trial, None)]
        names = {name: name for name in (variant_ids(trial, variant) if variant else every)}
        pair = SidePair(sides, [names] * 2, *as_period(since, through))
        if not any(pair.levels):
            raise Refused.of("no-level-in-period", index)
        if reselected:  # What only changes a selection moves no level by itself.
            causes = [each.as_cause() for each in (*given, *reselected)]
        else:
            causes = causes_of_changes(sides[0], sides[1], given, pair.differences, now.notes)
        note_differences(now, pair, causes)
        note_figures(now, pair, show)
        now.notes.append(note("nothing-recorded"))
        return comparison_rows(connection, now, pair, causes, show, out)


def _names_an_index(connection: Connection, name: Revision) -> bool:
    """Return whether a side names an index. One whose id looks like a side needs `against`."""
    if not isinstance(name, str) or _SIDE.fullmatch(name):
        return False
    return connection.store().database.head(name) != NO_HEAD


def _pair_indices(
    sides: Sequence[Side],
    variant: str | None,
    first: dt.date,
    last: dt.date,
    notes: list[Diagnostic],
) -> SidePair:
    """Pair the sides of two indices, over the period that both cover."""
    one, other = (side.index for side in sides)
    sides = [replace(side, shows_imports=True) for side in sides]
    first = max(first, *(side.beginning() for side in sides))
    if first > last:
        raise Refused.of("no-common-days", one=one.id, other=other.id)
    named = [replace(s, name=f"{s.index.id} {s.name}".removesuffix(" now")) for s in sides]
    return SidePair(named, pair_variants(one, other, variant, notes), first, last)
