"""The aggregate: one index, as the fold of its stream."""

import datetime as dt
from collections.abc import Iterable, Mapping

from domain.dispatches import Dispatch, Dispatches
from domain.errors import Damaged, Refused
from domain.events import Creation, Event, Stamp
from domain.factbook import Factbook
from domain.facts import Body, Change, Fact
from domain.governance.proposals import Ballot, Proposal, Resolution, TabledProposal, Vote
from domain.governance.publications import Acceptance, Level, Official, Publication, Restatement
from domain.pages import Pages, Shelf, Table
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY

_PUBLISHED_THROUGH: Table[None, dt.date] = Table("through", Shelf("published", is_monthly=True))
"""Kept under the day that it names, so that a publication adds to one month alone."""
_OFFICIAL: Table[tuple[dt.date, str], Official] = Table("level", Shelf("official", is_monthly=True))
_ACCEPTED: Table[tuple[dt.date, str], int] = Table("warning", Shelf("accepted", is_monthly=True))
_FORMAT: Table[None, int] = Table("format", Shelf("format"))
_PROPOSALS: Table[str, TabledProposal] = Table("proposal", Shelf("proposals"))
_SUPERSEDED: Table[tuple[str, dt.date | None], tuple[Fact, ...]] = Table(
    "fact", Shelf("superseded", is_monthly=True)
)


class Index:
    def __init__(self, index_id: str, pages: Pages | None = None) -> None:
        self.id = index_id
        self.version = 0
        self.head = ""
        """The digest of the last stored event."""
        self.recorded_at = ""
        self.pages = pages or Pages()
        self.facts = Factbook(self.pages)
        self.dispatches = Dispatches(self.pages)
        self.pending: list[Event] = []
        """Recorded by the running command, and not yet stored."""

    def copy(self) -> "Index":
        twin = Index(self.id, self.pages.copy())
        twin.version, twin.head, twin.recorded_at = self.version, self.head, self.recorded_at
        return twin

    def supposing(self, changes: Iterable[Change]) -> "Index":
        """The index as it would be with these changes."""
        twin = self.copy()
        for change in changes:
            twin.record(change, Stamp(""))
        return twin

    def record(self, body: Body, stamp: Stamp) -> None:
        event = Event(self.id, self.version + 1, stamp, body)
        self.apply(event)
        self.pending.append(event)

    def apply(self, event: Event) -> None:
        body, stamp = event.body, event.stamp
        if (self.version == 0) != (type(body) is Creation):
            raise Damaged(f"{self.id}: a stream has one creation event, and begins with it")
        self.version = self.pages.version = event.originator_version
        if event.format != self.format:
            self.pages.put(_FORMAT, None, event.format)
        if event.digest:
            self.head, self.recorded_at = event.digest, event.recorded_at
        if isinstance(body, Change):
            for fact in self.facts.apply(body, self.version):
                self._remember(fact)
        elif isinstance(body, Creation):
            self.facts.define(body.methodology)
        elif isinstance(body, Publication):
            self._publish(body)
        elif isinstance(body, Restatement):
            self._restate(body)
        elif isinstance(body, Dispatch):
            self.dispatches.note(body, self.published_through)
        elif isinstance(body, Acceptance):
            for day, text in body.warnings:
                self.pages.put(_ACCEPTED, (day, text), self.version, day)
        elif isinstance(body, Proposal | Vote | Resolution):
            self.pages.put(_PROPOSALS, body.proposal, self._moved(body, stamp))
        else:
            raise Damaged(f"{self.id}: v{self.version} is of the unknown kind '{body.kind}'")

    @property
    def format(self) -> int:
        """Of the newest event, and so of the release that made this revision."""
        return self.pages.rows(_FORMAT).get(None, 1)

    @property
    def published_through(self) -> dt.date | None:
        months = reversed(self.pages.months(_PUBLISHED_THROUGH.shelf))
        marks = (self.pages.rows(_PUBLISHED_THROUGH, month).get(None) for month in months)
        return next(filter(None, marks), None)

    @property
    def first_unpublished(self) -> dt.date:
        return self.published_through + ONE_DAY if self.published_through else FIRST_DAY

    def official(
        self, first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY
    ) -> dict[tuple[dt.date, str], Official]:
        return {
            key: official
            for month in self.pages.months(_OFFICIAL.shelf, first, last)
            for key, official in self.pages.rows(_OFFICIAL, month).items()
            if first <= key[0] <= last
        }

    def has_accepted(self, day: dt.date, warning: str) -> bool:
        return (day, warning) in self.pages.rows(_ACCEPTED, day)

    def accepted_on(self, day: dt.date) -> list[str]:
        return [text for date, text in self.pages.rows(_ACCEPTED, day) if date == day]

    def superseded(self, table: str, day: dt.date | None) -> tuple[Fact, ...]:
        """The facts with that table and date in their identity that once were in force."""
        return self.pages.rows(_SUPERSEDED, day).get((table, day), ())

    @property
    def proposals(self) -> Mapping[str, TabledProposal]:
        return self.pages.rows(_PROPOSALS)

    def tabled(self, proposal_id: str) -> TabledProposal:
        if proposal_id not in self.proposals:
            raise Refused(
                f"{self.id} has no correction or decision '{proposal_id}'. "
                f"To list them: indexledger correction list {self.id}"
            )
        return self.proposals[proposal_id]

    def _remember(self, fact: Fact) -> None:
        table, day, _ = fact.identity
        self.pages.put(_SUPERSEDED, (table, day), (*self.superseded(table, day), fact), day)

    def _publish(self, publication: Publication) -> None:
        self.pages.put(_PUBLISHED_THROUGH, None, publication.date, publication.date)
        for level in publication.levels:
            self._state(level, Official(level, level))
        if publication.dispatch:
            self.dispatches.note(publication.dispatch, publication.date)

    def _restate(self, restatement: Restatement) -> None:
        for level in restatement.levels:
            old = self.pages.rows(_OFFICIAL, level.date).get((level.date, level.variant))
            old = old or Official(None, level._replace(level=None, divisor=None))
            if restatement.official:
                self._state(level, Official(old.first, level))
            else:
                self._state(level, old._replace(accepted=level))
        if restatement.official:
            restated = ((level.date, level.variant) for level in restatement.levels)
            self.dispatches.note_restated(restatement.date, restated)

    def _state(self, level: Level, official: Official) -> None:
        self.pages.put(_OFFICIAL, (level.date, level.variant), official, level.date)

    def _moved(self, body: Proposal | Vote | Resolution, stamp: Stamp) -> TabledProposal:
        if isinstance(body, Proposal):
            return TabledProposal(body, stamp.user, stamp.reason or "")
        tabled = self.tabled(body.proposal)
        if isinstance(body, Vote):
            ballot = Ballot(stamp.user, body, stamp.reason)
            return tabled._replace(ballots=(*tabled.ballots, ballot))
        return tabled._replace(outcome=body.outcome, resolved_in=self.version)
