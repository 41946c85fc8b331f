"""The state of one index: what its stream of events adds up to."""

import datetime as dt
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Self

from domain.errors import Damaged, Refused
from domain.factbook import Factbook
from domain.facts import Change, Fact, Identity
from domain.pages import Pages, Partition, StateTable
from domain.reach import apply_change
from domain.rules.committees import Committee, Signer, normalise_name
from domain.rules.declarations import Amendment
from domain.state.acceptances import Acceptance, Acceptances
from domain.state.controls import BY_DATE, RULE_TABLES, Controls, states_controls
from domain.state.events import FORMAT_VERSION, Creation, Event, Stamp
from domain.state.official_history import OfficialHistory, OfficialLevel
from domain.state.proposals import Ballot, Proposal, ProposalState, Resolution, Signed, Vote
from domain.state.publications import (
    Dispatch,
    Dispatches,
    LevelKey,
    Publication,
    Restatement,
    Retraction,
)
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY

_FORMAT: StateTable[None, int] = StateTable("format", Partition("format"))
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
        self.official_history = OfficialHistory(self.pages)
        self.dispatches = Dispatches(self.pages)
        self.acceptances = Acceptances(self.pages)
        self.controls = Controls(self.facts)

    def copy(self) -> Self:
        clone = type(self)(self.id, self.pages.copy())
        clone.facts.reuse_derived(self.facts)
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
            superseded = apply_change(self.facts, body, self.version)
            for fact in superseded:
                self._add_superseded(fact)
                self.dispatches.note_superseded(self.published_through, fact)
            if body.table in _METHODOLOGY_FILE_TABLES and stamp.source:
                files = self.source_files_of(body.identity) | {stamp.source.name}
                self.pages.put(_SOURCE_FILES, body.identity, files)
            if body.table in RULE_TABLES and any(map(states_controls, (body, *superseded))):
                self._update_controls(event)
        elif isinstance(body, Creation):
            self.facts.define(body.methodology)
            self._update_controls(event)
        elif isinstance(body, Publication):
            self.official_history.publish(body)
            if body.dispatch:
                self.dispatches.note(body.dispatch)
        elif isinstance(body, Restatement):
            self.official_history.restate(body)
        elif isinstance(body, Retraction):
            self.official_history.retract(body.date, self.facts.original.start_date)
            self.dispatches.void_after(body.date)
        elif isinstance(body, Dispatch):
            self.dispatches.note(body)
        elif isinstance(body, Acceptance):
            self.acceptances.add(body)
        elif isinstance(body, Signed | Resolution):
            self.pages.put(_PROPOSALS, body.proposal, self._next_proposal_state(body, event))
            if isinstance(body, Resolution) and body.outcome == "carried":
                self._accept_shown_warnings(self.proposal_state(body.proposal))
        else:
            raise Damaged.of("unknown-event-kind", self.id, version=self.version, kind=body.kind)

    @cached_property
    def format(self) -> int:
        """The format of the newest event, and so of the release that made this revision."""
        return self.pages.rows(_FORMAT).get(None, 1)

    def is_of_earlier_format(self, version: int) -> bool:
        """Return whether a release of an earlier format recorded that event."""
        has_changed_since = self.pages.edited_since(version, _FORMAT.partition, table=_FORMAT.name)
        return has_changed_since or self.format < FORMAT_VERSION

    @property
    def files_version(self) -> int:
        """The version that daily files name: the one before any dispatches at the stream's end."""
        latest = self.dispatches.latest
        return latest.version if latest and latest.recorded_in == self.version else self.version

    @property
    def recorded_on(self) -> dt.date:
        """The day in UTC of the last stored event."""
        return dt.date.fromisoformat(self.recorded_at[:10]) if self.recorded_at else FIRST_DAY

    @property
    def calculator(self) -> int | None:
        return self.official_history.calculator

    @property
    def has_published(self) -> bool:
        """Whether the index has ever published, even if all of it has been retracted."""
        return self.calculator is not None

    @property
    def published_through(self) -> dt.date | None:
        return self.official_history.published_through

    @property
    def first_unpublished(self) -> dt.date:
        return self.published_through + ONE_DAY if self.published_through else FIRST_DAY

    def is_published_after(self, day: dt.date) -> bool:
        return self.published_through is not None and day < self.published_through

    def official(
        self, first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY
    ) -> dict[LevelKey, OfficialLevel]:
        """Return the levels of the days that are published now."""
        levels = self.official_history.levels(first, last).items()
        return {key: each for key, each in levels if not each.is_retracted}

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

    def _accept_shown_warnings(self, state: ProposalState) -> None:
        """Accept what voters saw of the published days. Later days have their own publication."""
        shown = (key for ballot in state.ballots for key in ballot.vote.keys or ())
        self.acceptances.add_keys(key for key in shown if key.date < self.first_unpublished)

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
