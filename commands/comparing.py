"""Comparing two histories of an index."""

import datetime as dt
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

from commands.runtime.arguments import Date, File, as_span, variants_named
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.destinations import output_path
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.errors import Refused, listing
from domain.facts import Change
from domain.governance.proposals import TabledProposal
from domain.governance.publications import Level
from domain.index import Index
from domain.values import FIRST_DAY
from eventstore.files import write_whole
from projections.calculation.replay import Replay
from projections.outputs.event_rows import in_words
from projections.review import diffs
from projections.review.diffs import Difference, HoldingDifference, Suspect
from projections.review.impact import first_day_touched
from projections.review.official import horizon
from projections.selection.outcomes import different_selections

PUBLISHED = "published"
DIFF_COLUMNS = (*Difference._fields, "status")
CAUSE_COLUMNS = ("event", "kind", "date", "summary", "reason")


@dataclass(frozen=True)
class _Side:
    base: OpenIndex
    """The stream at a revision."""
    index: Index
    """With the proposed changes."""
    proposed: tuple[Suspect, ...] = ()
    """Changes on top of the stream that have not carried."""
    is_official: bool = False

    def end(self) -> dt.date:
        end = self.index.published_through if self.is_official else horizon(self.index)
        return end or FIRST_DAY

    def levels(self, first: dt.date, last: dt.date) -> list[Level]:
        if self.is_official:
            return [official.current for official in self.index.official(first, last).values()]
        return self.replay().calculate(last, first).levels

    def replay(self) -> Replay:
        return self.base.replay(self.index)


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
    if show not in ("levels", "shares", "causes"):
        raise Refused(f"diff cannot show '{show}'; it shows levels, shares or causes")
    with ExitStack() as stack:
        now = stack.enter_context(connection.querying(index, known_at))
        sides = [_side(connection, stack, now, name) for name in (before, after)]
        wanted, (first, last) = variants_named(now.index, variant), as_span(since, through)
        last = min(last, *(side.end() for side in sides))
        old, new = ([n for n in side.levels(first, last) if n.variant in wanted] for side in sides)
        found = diffs.level_differences(old, new)
        causes = _explained(connection, now, sides, found)
        if out:
            from projections.outputs.report.diff_page import diff_page

            page = diff_page(now.index, (str(before), str(after)), old, new, found, causes)
            write_whole(output_path(connection, out), [page.encode()])
        if show == "shares":
            rows = diffs.holding_differences(sides[0].replay(), sides[1].replay(), first, last)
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
        return _Side(now, now.index, is_official=True)
    if isinstance(name, str) and name[1:2] == "-":
        tabled = now.index.tabled(name)
        if tabled.outcome != "carried":
            supposed = now.index.supposing(tabled.proposal.changes)
            return _Side(now, supposed, tuple(_changes_of(tabled)))
        name = tabled.resolved_in
    version = connection.head(now.index.id, name, now.notes).version
    then = now
    if version < now.index.version:
        then = stack.enter_context(connection.querying(now.index.id, version))
    return _Side(then, then.index)


def _explained(
    connection: Connection, now: OpenIndex, sides: list[_Side], found: list[Difference]
) -> list[Suspect]:
    """Notes the size of the difference, its causes, and selections that would have differed."""
    early, late = sorted(sides, key=lambda side: (not side.is_official, side.index.version))
    suspects = [*_changes_between(connection, early.base, late.base), *late.proposed]
    causes = list(early.proposed)
    if found:
        causes += diffs.causes(early.base.index, suspects, found[-1].date, early.base.cache)
    if found and early.is_official:
        unrestated = (
            m for m in now.index.proposals.values() if m.outcome == "carried" and not m.restates
        )
        causes += [suspect for tabled in unrestated for suspect in _changes_of(tabled)]
    now.notes.append(diffs.summary(found))
    named = [f"because of {origin}: {in_words(change)}" for origin, change, _ in causes]
    now.notes += listing(named).splitlines()
    since = first_day_touched(early.base.index.facts, (suspect.change for suspect in suspects))
    now.notes += different_selections(late.index.facts, since)
    return causes


def _changes_of(tabled: TabledProposal) -> Iterator[Suspect]:
    return (Suspect(tabled.proposal.proposal, c, tabled.reason) for c in tabled.proposal.changes)


def _changes_between(
    connection: Connection, early: OpenIndex, late: OpenIndex
) -> Iterator[Suspect]:
    if late.head.version > early.head.version:
        for event in connection.store().events(late.index.id, late.head, early.head):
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
