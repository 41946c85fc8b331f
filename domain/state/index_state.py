"""The state of one index: what its stream of events adds up to."""

import datetime as dt
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Self

from domain.errors import Damaged, Refused
from domain.factbook import Factbook
from domain.facts import Change, Fact, Identity
from domain.pages import Pages, Partition, StateTable
from domain.rules.committees import Committee, Signer, normalise_name
from domain.rules.declarations import Amendment
from domain.state.acceptances import Acceptance, Acceptances
from domain.state.controls import BY_DATE, RULE_TABLES, Controls
from domain.state.events import Creation, Event, Stamp
from domain.state.proposals import Ballot, Proposal, ProposalState, Resolution, Signed, Vote
from domain.state.publications import (
    Dispatch,
    Dispatches,
    Level,
    OfficialLevel,
    Publication,
    Restatement,
    Retraction,
)
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY

_PUBLISHED = Partition("published", is_monthly=True)
_PUBLISHED_THROUGH: StateTable[None, dt.date] = StateTable("through", _PUBLISHED)
"""The last published day, kept in its own month so that a publication edits only one page."""
_LEVELS = Partition("official", is_monthly=True)
_OFFICIAL: StateTable[tuple[dt.date, str], OfficialLevel] = StateTable("level", _LEVELS)
_RETRACTED: StateTable[tuple[dt.date, str], Level] = StateTable("first", _LEVELS)
"""The retracted levels, as they were first published."""
_LEFT_STANDING = Partition("left-standing")
_LEFT_AS_PUBLISHED: StateTable[None, tuple[Level, ...]] = StateTable("levels", _LEFT_STANDING)
"""The replayed levels that the newest correction did not restate."""
_FORMAT: StateTable[None, int] = StateTable("format", Partition("format"))
_CALCULATOR: StateTable[None, int] = StateTable("calculator", _FORMAT.partition)
_PROPOSALS: StateTable[str, ProposalState] = StateTable("proposal", Partition("proposals"))
_SOURCE_FILES: StateTable[Identity, frozenset[str]] = StateTable("files", Partition("given-by"))
_METHODOLOGY_FILE_TABLES = frozenset({Amendment.table, Committee.table, Signer.table})
_SUPERSEDED: StateTable[tuple[str, dt.date | None], tuple[Fact, ...]] = StateTable(
    "fact", Partition("superseded", is_monthly=True)
)


class IndexState:
    def __init__(self, index_id: str, pages: Pages | None = None) -> None:
        self.id = index_id
        self.version = 0
        self.head = ""
        """The digest of the last stored event."""
        self.recorded_at = ""
        self.pages = pages or Pages()
        self.facts = Factbook(self.pages)
        self.dispatches = Dispatches(self.pages)
        self.acceptances = Acceptances(self.pages)
        self.controls = Controls(self.facts)

    def copy(self) -> Self:
        clone = type(self)(self.id, self.pages.copy())
        clone.version, clone.head, clone.recorded_at = self.version, self.head, self.recorded_at
        return clone

    def as_of(self, version: int) -> "IndexState":
        """Return the state at an earlier version. It must only be read."""
        earlier = IndexState(self.id, self.pages.as_of(version))
        earlier.version = version
        return earlier

    def with_changes(self, changes: Iterable[Change]) -> Self:
        clone = self.copy()
        for change in changes:
            clone.apply(Event(self.id, clone.version + 1, Stamp(""), change))
        return clone

    def apply(self, event: Event) -> None:
        body, stamp = event.body, event.stamp
        if (self.version == 0) != (type(body) is Creation):
            raise Damaged.of("misplaced-creation", self.id)
        self.version = self.pages.version = event.originator_version
        if event.format != self.format:
            self.pages.put(_FORMAT, None, event.format)
            self.format = event.format
        if event.digest:
            self.head, self.recorded_at = event.digest, event.recorded_at
        if isinstance(body, Change):
            for fact in self.facts.apply(body, self.version):
                self._add_superseded(fact)
                self.dispatches.note_superseded(self.published_through, fact)
            if body.table in _METHODOLOGY_FILE_TABLES and stamp.source:
                files = self.source_files_of(body.identity) | {stamp.source.name}
                self.pages.put(_SOURCE_FILES, body.identity, files)
            if body.table in RULE_TABLES:
                self._update_controls(event)
        elif isinstance(body, Creation):
            self.facts.define(body.methodology)
            self._update_controls(event)
        elif isinstance(body, Publication):
            self._publish(body)
        elif isinstance(body, Restatement):
            self._restate(body, stamp.proposal or "")
        elif isinstance(body, Retraction):
            self._retract(body.date)
        elif isinstance(body, Dispatch):
            self.dispatches.note(body)
        elif isinstance(body, Acceptance):
            self.acceptances.add(body)
        elif isinstance(body, Signed | Resolution):
            self.pages.put(_PROPOSALS, body.proposal, self._next_proposal_state(body, event))
        else:
            raise Damaged.of("unknown-event-kind", self.id, version=self.version, kind=body.kind)

    @cached_property
    def format(self) -> int:
        """The format of the newest event, and so of the release that made this revision."""
        return self.pages.rows(_FORMAT).get(None, 1)

    @property
    def recorded_on(self) -> dt.date:
        """The day in UTC of the last stored event."""
        return dt.date.fromisoformat(self.recorded_at[:10]) if self.recorded_at else FIRST_DAY

    @property
    def calculator(self) -> int | None:
        """The version of the calculator that last published or restated levels."""
        return self.pages.rows(_CALCULATOR).get(None)

    @property
    def has_published(self) -> bool:
        """Whether the index has ever published, even if all of it has been retracted."""
        return self.calculator is not None

    @property
    def published_through(self) -> dt.date | None:
        months = reversed(self.pages.months(_PUBLISHED))
        marks = (self.pages.rows(_PUBLISHED_THROUGH, month).get(None) for month in months)
        return next(filter(None, marks), None)

    @property
    def first_unpublished(self) -> dt.date:
        return self.published_through + ONE_DAY if self.published_through else FIRST_DAY

    def is_published_after(self, day: dt.date) -> bool:
        return self.published_through is not None and day < self.published_through

    def official(
        self, first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY
    ) -> dict[tuple[dt.date, str], OfficialLevel]:
        return {
            key: official
            for month in self.pages.months(_LEVELS, first, last)
            for key, official in self.pages.rows(_OFFICIAL, month).items()
            if first <= key[0] <= last
        }

    def is_left_as_published(self, replayed: Level) -> bool:
        """Return whether a correction has decided not to restate that day to this value."""
        official = self._find_official(replayed)
        return official is not None and official.accepted == replayed

    def superseded(self, table: str, day: dt.date | None) -> tuple[Fact, ...]:
        return self.pages.rows(_SUPERSEDED, day).get((table, day), ())

    def source_files_of(self, identity: Identity) -> frozenset[str]:
        """Return the files that gave any version of an amendment, a committee or a key."""
        return self.pages.rows(_SOURCE_FILES).get(identity, frozenset())

    @property
    def proposals(self) -> Mapping[str, ProposalState]:
        return self.pages.rows(_PROPOSALS)

    def proposal_state(self, proposal_id: str) -> ProposalState:
        if proposal_id not in self.proposals:
            raise Refused.of("no-such-proposal", proposal_id, index=self.id)
        return self.proposals[proposal_id]

    def _add_superseded(self, fact: Fact) -> None:
        table, day, _ = fact.identity
        self.pages.put(_SUPERSEDED, (table, day), (*self.superseded(table, day), fact), day)

    def _update_controls(self, event: Event) -> None:
        self.controls.update_from_rules(BY_DATE if event.format == 1 else self.version)

    def _publish(self, publication: Publication) -> None:
        self._set_calculator(publication.calculator)
        self.pages.put(_PUBLISHED_THROUGH, None, publication.date, publication.date)
        for level in publication.levels:
            first = self.pages.rows(_RETRACTED, level.date).get((level.date, level.variant), level)
            self._set_official(level, OfficialLevel(first, level))
        if publication.dispatch:
            self.dispatches.note(publication.dispatch)

    def _restate(self, restatement: Restatement, correction: str) -> None:
        """Apply a restatement. It lists every difference, so any accepted earlier is cleared."""
        self._set_calculator(restatement.calculator)
        listed = {(level.date, level.variant) for level in restatement.levels}
        for level in self.pages.rows(_LEFT_AS_PUBLISHED).get(None, ()):
            if (level.date, level.variant) not in listed and (old := self._find_official(level)):
                self._set_official(level, OfficialLevel(old.first, old.current))
        self.pages.put(_LEFT_AS_PUBLISHED, None, () if restatement.official else restatement.levels)
        for level in restatement.levels:
            blank = level._replace(level=None, divisor=None)
            old = self._find_official(level) or OfficialLevel(None, blank)
            if restatement.official:
                self._set_official(level, OfficialLevel(old.first, level))
            elif old.accepted != level:
                accepted_by = (*old.accepted_by, correction)
                self._set_official(level, OfficialLevel(old.first, old.current, level, accepted_by))
        if restatement.official:
            restated = ((level.date, level.variant) for level in restatement.levels)
            self.dispatches.note_restated(restatement.date, restated)

    def _retract(self, last: dt.date) -> None:
        for (day, variant), official in self.official(last + ONE_DAY).items():
            self.pages.put(_OFFICIAL, (day, variant), None, day)
            if official.first:
                self.pages.put(_RETRACTED, (day, variant), official.first, day)
        while (through := self.published_through) and through > last:
            self.pages.put(_PUBLISHED_THROUGH, None, None, through)
        if last >= self.facts.original.start_date:
            self.pages.put(_PUBLISHED_THROUGH, None, last, last)

    def _set_calculator(self, calculator: int) -> None:
        if calculator != self.calculator:
            self.pages.put(_CALCULATOR, None, calculator)

    def _find_official(self, level: Level) -> OfficialLevel | None:
        return self.pages.rows(_OFFICIAL, level.date).get((level.date, level.variant))

    def _set_official(self, level: Level, official: OfficialLevel) -> None:
        self.pages.put(_OFFICIAL, (level.date, level.variant), official, level.date)

    def _next_proposal_state(self, body: Signed | Resolution, event: Event) -> ProposalState:
        user, reason, *_ = event.stamp
        is_signed = isinstance(body, Signed) and body.signature
        key = self.controls.keys.get(normalise_name(user)) if is_signed else None
        if isinstance(body, Proposal):
            return ProposalState(body, user, reason or "", key, event.format, self.version)
        state = self.proposal_state(body.proposal)
        if isinstance(body, Vote):
            return state._replace(ballots=(*state.ballots, Ballot(user, body, reason, key)))
        if state.outcome == "carried":
            return state  # Format 1 could reject it afterwards, though its changes stayed.
        if isinstance(body, Resolution):
            return state._replace(outcome=body.outcome, resolved_in=self.version)
        return state._replace(outcome="withdrawn", resolved_in=self.version)
