"""The two sides of a comparison, and the pairing of their variants."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import takewhile

from commands.runtime.arguments import variant_ids
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.revisions import Revision
from commands.runtime.write.proposal_review import ProposalReview
from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.index import Index
from domain.rules.methodology import Methodology
from domain.state.proposals import ProposalState
from domain.state.publications import Level, Retraction
from domain.values import FIRST_DAY
from projections.calculation.calculated_days import CalculatedDay
from projections.review.causes import Cause, Suspect
from projections.review.official_levels import imported_levels, last_data_day, official_days
from projections.review.performance import History, TurnoverMeter, series_of

PUBLISHED = "published"

Names = Mapping[str, str]
"""The variants that are compared, each with the name under which it is shown."""


@dataclass(frozen=True)
class Side:
    name: str
    base: OpenIndex
    """The index as recorded at the side's revision."""
    index: Index
    """The index with any proposed changes applied."""
    proposed: tuple[Suspect, ...] = ()
    """The changes of a proposal that has not carried."""
    is_official: bool = False
    shows_imports: bool = False
    """Whether levels from before a takeover count too, as they do against another index."""
    retraction: Cause | None = None
    """A proposed retraction. It counts against the official levels, and changes no replay."""

    def retracts(self, day: dt.date) -> bool:
        return bool(self.retraction and self.retraction.date and day > self.retraction.date)

    def beginning(self) -> dt.date:
        imported = imported_levels(self.index) if self.shows_imports else []
        return imported[0].date if imported else self.index.facts.original.start_date

    def end(self) -> dt.date:
        end = self.index.published_through if self.is_official else last_data_day(self.index)
        return end or FIRST_DAY

    def days(self, first: dt.date, last: dt.date) -> Iterator[CalculatedDay]:
        if self.is_official:
            return official_days(self.index, self.base.cache, first, last)
        days = self.base.replay(self.index).days(first, last, with_steps=False)
        return takewhile(lambda day: not self.retracts(day.date), days)

    def levels(self, names: Names, first: dt.date, last: dt.date) -> list[Level]:
        last = min(last, self.end())
        if self.is_official:
            levels = [official.current for official in self.index.official(first, last).values()]
        else:
            calculated = self.base.replay(self.index).calculate(last, first).levels
            levels = [level for level in calculated if not self.retracts(level.date)]
        imported = imported_levels(self.index, first, last) if self.shows_imports else []
        return rename_variants([*imported, *levels], names)

    def history(self, names: Names, levels: list[Level]) -> History:
        if not levels:
            return History({}, {})
        first = max(min(n.date for n in levels), self.index.facts.original.start_date)
        span = first, max(n.date for n in levels)
        traded = TurnoverMeter(self.index.facts, *span).measure(self.days(*span))
        return History(series_of(levels), {names[v]: traded[v] for v in traded if v in names})


def side_of(connection: Connection, stack: ExitStack, now: OpenIndex, name: Revision) -> Side:
    """Return the side that a revision, `published`, or a proposal's id names."""
    shown = f"v{name}" if isinstance(name, int) else str(name or "now")
    if name == PUBLISHED:
        if now.index.published_through is None:
            raise Refused.of("nothing-published", now.index.id)
        return Side(shown, now, now.index, is_official=True)
    if isinstance(name, str) and name[1:2] == "-":
        state = now.index.proposal_state(name)
        if state.outcome != "carried":
            return _proposal_side(now, state)
        name = state.resolved_in
    version = connection.head(now.index.id, name, now.notes).version
    then = now
    if version < now.index.version:
        then = stack.enter_context(connection.reading(now.index.id, version))
    return Side(shown, then, then.index)


def _proposal_side(now: OpenIndex, state: ProposalState) -> Side:
    name, proposed = state.proposal.proposal, ProposalReview(now, state.proposal)
    suspects = tuple(Suspect(name, change, state.reason) for change in proposed.changes)
    retraction = None
    if last := state.proposal.retract_after:
        retraction = Cause(name, "retraction", last, Retraction(date=last).summary(), state.reason)
    return Side(name, now, proposed.index, suspects, retraction=retraction)


def rename_variants(levels: Iterable[Level], names: Names) -> list[Level]:
    return [each._replace(variant=names[each.variant]) for each in levels if each.variant in names]


def same_moment(opened: OpenIndex, known_at: Revision) -> Revision:
    """Translate a revision for another index, to which a version of this one means nothing."""
    is_version = isinstance(known_at, int) or str(known_at).startswith("v")
    return opened.index.recorded_at if is_version else known_at


def pair_variants(
    one: Index, other: Index, variant: str | None, notes: list[Diagnostic]
) -> tuple[Names, Names]:
    """Pair the variants of two indices by `MINE=THEIRS`, else by id, else by what they measure."""
    mine, _, theirs = (variant or "").partition("=")
    wanted = variant_ids(one, mine)
    pairs: dict[str, str] = {}
    ours, others = _variant_kinds(one.facts.original), _variant_kinds(other.facts.original)
    if theirs:
        pairs[wanted[0]] = variant_ids(other, theirs)[0]
    else:
        for name in wanted:
            free = [each for each in others if each not in ours and each not in pairs.values()]
            alike = [each for each in free if others[each] == ours[name] != (None, None)]
            if name in others or alike:
                pairs[name] = name if name in others else alike[0]
    if not pairs and len(wanted) == len(others) == 1:
        pairs[wanted[0]] = next(iter(others))
    if not pairs:
        raise Refused.of(
            "variants-do-not-pair",
            one=one.id,
            variants=wanted,
            other=other.id,
            other_variants=list(others),
            example=f"{wanted[0]}={next(iter(others))}",
        )
    for name, its in pairs.items():
        if name != its or ours[name] != others[its]:
            mine = " ".join(filter(None, (name, *ours[name])))
            theirs = " ".join(filter(None, (its, *others[its])))
            paired = note(
                "variants-paired", one=one.id, variant=mine, other=other.id, other_variant=theirs
            )
            notes.append(paired)
    unpaired = [note("variant-of", name, index=one.id) for name in wanted if name not in pairs]
    if not variant:
        left = (name for name in others if name not in pairs.values())
        unpaired += [note("variant-of", name, index=other.id) for name in left]
    if unpaired:
        notes.append(note("variants-without-counterpart", variants=unpaired))
    return {name: name for name in pairs}, {its: name for name, its in pairs.items()}


def _variant_kinds(rules: Methodology) -> dict[str, tuple[str | None, str | None]]:
    return {each.id: (each.currency, each.returns) for each in rules.variants}
