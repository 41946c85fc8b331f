"""Comparing our levels with someone else's."""

import datetime as dt
import os
import re
from collections.abc import Iterator
from decimal import Decimal

from commands.readers.files import read_levels
from commands.readers.options import ReadOptions
from commands.runtime.arguments import File, variants_named
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.errors import Refused
from domain.exact import exact, plain
from domain.values import ONE_DAY
from projections.review.diffs import Difference, difference
from projections.review.official import shown_levels

RECONCILE_COLUMNS = ("date", "variant", "ours", "theirs", "difference_bp", "difference")
LASTING_DAYS = 3


def reconcile(
    connection: Connection,
    index: str,
    file: File,
    *,
    variant: str | None = None,
    tolerance: Decimal | str = "0",
    options: ReadOptions | None = None,
    known_at: Revision = None,
) -> Rows:
    """The levels that differ by more than the tolerance, in points or as in `2bp`."""
    limit = re.fullmatch(r"([0-9]{1,18}(?:\.[0-9]{1,30})?) ?(bp)?", str(tolerance))
    if limit is None:
        raise Refused(
            f"'{tolerance}' is no tolerance; write points as 0.01, or basis points as 2bp"
        )
    theirs = read_levels(os.fspath(file), options or ReadOptions())
    with connection.querying(index, known_at) as opened:
        wanted = variants_named(opened.index, variant)
        if wanted[1:] and any(named is None for _, named in theirs):
            opened.notes.append(f"the file names no variant, so it is held against {wanted[0]}")
        theirs = {(day, named or wanted[0]): level for (day, named), level in theirs.items()}
        ours = [level for level, _ in shown_levels(opened.index, opened.replay())[0]]
        compared = [
            difference(day, name, level, theirs[day, name])
            for day, name, level, _ in ours
            if (day, name) in theirs and name in wanted
        ]
        if not compared:
            raise Refused(f"the file has no level for any day and variant that {index} has")
        apart = [each for each in compared if _exceeds(each, Decimal(limit[1]), bool(limit[2]))]
        opened.notes.append(
            f"{len(compared) - len(apart)} of {len(compared)} levels agree; "
            f"{len(theirs) - len(compared)} in the file were not compared"
        )
        opened.notes += _partings(opened, compared, apart)
        return opened.rows(RECONCILE_COLUMNS, apart, ok=not apart)


def _exceeds(each: Difference, limit: Decimal, in_basis_points: bool) -> bool:
    allowed = exact(limit) * exact(each.before or 0) / 10_000 if in_basis_points else exact(limit)
    return abs(exact(each.change_points or 0)) > allowed


def _partings(
    opened: OpenIndex, compared: list[Difference], apart: list[Difference]
) -> Iterator[str]:
    """The first difference; and the first lasting one, since a single odd day is often theirs."""
    if not apart:
        return
    first, differing = apart[0], set(apart)
    yield f"they first part on {first.date}. {_happenings(opened, first.date, first.variant)}"
    series = [each for each in compared if each.variant == first.variant]
    for position, each in enumerate(series):
        run = series[position : position + LASTING_DAYS]
        if len(run) == LASTING_DAYS and differing.issuperset(run):
            if each != first:
                happenings = _happenings(opened, each.date, each.variant)
                yield f"they stay apart from {each.date}. {happenings}"
            return


def _happenings(opened: OpenIndex, date: dt.date, variant: str) -> str:
    """The adjustments that first counted that day: at its open, and at the close before."""
    *earlier, day = opened.replay().days(date - 14 * ONE_DAY, date)
    steps = [s for s in earlier[-1].steps if s.cause.rule == "rebalance"] if earlier else []
    steps += [s for s in day.steps if s.cause.rule not in ("rebalance", "fee", "decrement")]
    own = [step for step in steps if step.variant == variant or variant not in day.closing]
    described: dict[int | None, str] = {}
    for step in own:
        rule, instrument, event = step.cause
        terms = ", ".join(f"{name} = {plain(value)}" for name, value in step.terms.items())
        what = rule if rule in ("rebalance", "start") else f"{rule} of {instrument} ({terms})"
        described.setdefault(event, f"{what}, v{event}")
    described.pop(None, None)
    if not described:
        return "No adjustment falls on that day, so look at its closes and rates"
    return f"That day: {'; '.join(described.values())}"
