"""Comparing two histories of an index."""

import datetime as dt
from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

from commands.arguments import Date, File, as_span, variants_named
from commands.connection import Connection, OpenIndex
from commands.revisions import Revision
from commands.rows import Rows
from domain.errors import Refused, listing
from domain.facts import Change
from domain.index import Index
from domain.proposals import Motion
from domain.publications import Level
from domain.values import FIRST_DAY
from eventstore.database import Head
from eventstore.files import write_whole
from projections import diffs
from projections.diffs import Difference, HoldingDifference, Suspect
from projections.event_rows import in_words
from projections.impact import first_day_touched
from projections.official import horizon
from projections.selections import different_selections

PUBLISHED = "published"
DIFF_COLUMNS = (*Difference._fields, "status")
CAUSE_COLUMNS = ("event", "kind", "date", "summary", "reason")


class _Side(NamedTuple):
    base: OpenIndex
    """The stream at a revision."""
    proposed: tuple[Suspect, ...] = ()
    """Changes on top of it that have not carried."""
    is_official: bool = False


def diff(
    connection: Connection,
    index: str,
    before: Revision,
    after: Revision = "now",
    *,
    variant: str | None = None,
    since: Date | None = None,
    through: Date | None = None,
    show: str = "levels",
    out: File | None = None,
    known_at: Revision = None,
) -> Rows:
    """What differs between two sides, each a revision, `published`, or a proposal's id.

    `show` is `levels`, `shares` (with divisors) or `causes`. `out` also writes an HTML page.
    """
    with ExitStack() as stack:
        now = stack.enter_context(connection.reading(index, known_at))
        sides = [_side(connection, stack, now, name) for name in (before, after)]
        states = [side.base.index.supposing(s.change for s in side.proposed) for side in sides]
        wanted, (first, last) = variants_named(now.index, variant), as_span(since, through)
        ends = [
            s.published_through if side.is_official else horizon(s)
            for side, s in zip(sides, states, strict=True)
        ]
        last = min(last, *(end or FIRST_DAY for end in ends))
        old, new = (
            [level for level in _levels(side, state, first, last) if level.variant in wanted]
            for side, state in zip(sides, states, strict=True)
        )
        found = diffs.level_differences(old, new)
        causes = _explained(connection, now, sides, states, found)
        if out:
            from projections.report.diff_page import diff_page

            page = diff_page(now.index, (str(before), str(after)), old, new, found, causes)
            write_whole(connection.output(out), [page.encode()])
        if show == "shares":
            one, other = (side.base.replay(s) for side, s in zip(sides, states, strict=True))
            rows = diffs.holding_differences(one, other, first, last)
            return now.rows(HoldingDifference._fields, (r for r in rows if r.variant in wanted))
        if show == "causes":
            return now.rows(
                CAUSE_COLUMNS, ((o, c.kind, c.day, c.summary(), why) for o, c, why in causes)
            )
        return now.rows(DIFF_COLUMNS, _with_status(sides, found))


def _side(connection: Connection, stack: ExitStack, now: OpenIndex, name: Revision) -> _Side:
    if name == PUBLISHED:
        if now.index.published_through is None:
            raise Refused(f"nothing of {now.index.id} is published yet; compare with 'now'")
        return _Side(now, is_official=True)
    if isinstance(name, str) and name[1:2] == "-":
        motion = now.index.motion(name)
        if motion.outcome != "carried":
            return _Side(now, tuple(_changes_of(motion)))
        name = motion.resolved_in
    head = (
        now.index.version
        if name in ("now", None)
        else connection.head(now.index.id, name, now.notes).version
    )
    if head >= now.index.version:
        return _Side(now)
    return _Side(stack.enter_context(connection.reading(now.index.id, head)))


def _levels(side: _Side, state: Index, first: dt.date, last: dt.date) -> list[Level]:
    if side.is_official:
        return [official.current for official in state.official(first, last).values()]
    return side.base.replay(state).calculate(last, first).levels


def _explained(
    connection: Connection,
    now: OpenIndex,
    sides: list[_Side],
    states: list[Index],
    found: list[Difference],
) -> list[Suspect]:
    """Notes the size of the difference, its causes, and selections that would have differed."""
    order = sorted((0, 1), key=lambda i: (not sides[i].is_official, states[i].version))
    (early, late), newer = (sides[i] for i in order), states[order[1]]
    suspects = [*_changes_between(connection, early.base.index, late.base.index), *late.proposed]
    causes = list(early.proposed)
    if found:
        causes += diffs.causes(early.base.index, suspects, found[-1].date, early.base.cache)
    if found and early.is_official:
        standing = (
            m for m in now.index.motions.values() if m.outcome == "carried" and not m.restates
        )
        causes += [suspect for motion in standing for suspect in _changes_of(motion)]
    now.notes.append(diffs.summary(found))
    named = [f"because of {origin}: {in_words(change)}" for origin, change, _ in causes]
    now.notes += listing(named).splitlines()
    since = first_day_touched(early.base.index.facts, (suspect.change for suspect in suspects))
    now.notes += different_selections(newer.facts, since)
    return causes


def _changes_of(motion: Motion) -> Iterator[Suspect]:
    return (Suspect(motion.proposal.proposal, c, motion.reason) for c in motion.proposal.changes)


def _changes_between(connection: Connection, early: Index, late: Index) -> Iterator[Suspect]:
    if late.version > early.version:
        heads = Head(late.version, late.head), Head(early.version, early.head)
        for event in connection.store().events(late.id, *heads):
            if isinstance(event.body, Change):
                yield Suspect(f"v{event.originator_version}", event.body, event.stamp.reason)


def _with_status(sides: list[_Side], found: list[Difference]) -> Iterator[tuple[object, ...]]:
    """`accepted` marks a difference that a correction decided not to restate."""
    against = [side.base.index for side in sides if side.is_official]
    official = against[0].official(found[0].date) if against and found else {}
    for each in found:
        entry = official.get((each.date, each.variant))
        accepted = entry and entry.accepted and entry.accepted.level in (each.before, each.after)
        yield (*each, "accepted" if accepted else None)
