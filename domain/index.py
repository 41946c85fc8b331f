"""The aggregate: one index, as the fold of its stream."""

import datetime as dt
from collections.abc import Iterable

from domain.errors import Damaged, Refused
from domain.events import Creation, Event, Stamp
from domain.factbook import Factbook
from domain.facts import Body, Change, Fact
from domain.governance.proposals import Ballot, Proposal, Resolution, TabledProposal, Vote
from domain.governance.publications import Acceptance, Official, Publication, Restatement
from domain.pages import Pages
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY

_OFFICIAL = "official-"


class Index:
    def __init__(self, index_id: str, pages: Pages | None = None) -> None:
        self.id = index_id
        self.version = 0
        self.head = ""
        """The digest of the last stored event."""
        self.recorded_at = ""
        self.pages = pages or Pages()
        self.facts = Factbook(self.pages)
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
        self.version = event.originator_version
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
        elif isinstance(body, Acceptance):
            for day, text in body.warnings:
                self.pages.write(f"accepted-{day.year}", "warning")[day, text] = self.version
        elif isinstance(body, Proposal | Vote | Resolution):
            self.pages.write("proposals", "tabled")[body.proposal] = self._moved(body, stamp)
        else:
            raise Damaged(f"{self.id}: v{self.version} is of the unknown kind '{body.kind}'")

    @property
    def published_through(self) -> dt.date | None:
        return self.pages.read("published", "published").get("through")

    @property
    def first_unpublished(self) -> dt.date:
        return self.published_through + ONE_DAY if self.published_through else FIRST_DAY

    def official(
        self, first: dt.date = FIRST_DAY, last: dt.date = LAST_DAY
    ) -> dict[tuple[dt.date, str], Official]:
        return {
            key: official
            for year in self.pages.years(_OFFICIAL)
            if first.year <= year <= last.year
            for key, official in self.pages.read(f"{_OFFICIAL}{year}", "level").items()
            if first <= key[0] <= last
        }

    def has_accepted(self, day: dt.date, warning: str) -> bool:
        return (day, warning) in self.pages.read(f"accepted-{day.year}", "warning")

    def superseded(self, table: str, day: dt.date | None) -> tuple[Fact, ...]:
        """The facts with that table and date in their identity that once were in force."""
        facts: tuple[Fact, ...] = self.pages.read("superseded", table).get(day, ())
        return facts

    @property
    def proposals(self) -> dict[str, TabledProposal]:
        return self.pages.read("proposals", "tabled")

    def tabled(self, proposal_id: str) -> TabledProposal:
        if proposal_id not in self.proposals:
            raise Refused(
                f"{self.id} has no correction or decision '{proposal_id}'. "
                f"To list them: indexledger correction list {self.id}"
            )
        return self.proposals[proposal_id]

    def _remember(self, fact: Fact) -> None:
        table, day, _ = fact.identity
        self.pages.write("superseded", table)[day] = (*self.superseded(table, day), fact)

    def _publish(self, publication: Publication) -> None:
        self.pages.write("published", "published")["through"] = publication.date
        for level in publication.levels:
            self._levels_of(level.date)[level.date, level.variant] = Official(level, level)

    def _restate(self, restatement: Restatement) -> None:
        for level in restatement.levels:
            levels, key = self._levels_of(level.date), (level.date, level.variant)
            old = levels.get(key, Official(None, level._replace(level=None, divisor=None)))
            if restatement.official:
                levels[key] = Official(old.first, level)
            else:
                levels[key] = old._replace(accepted=level)

    def _levels_of(self, day: dt.date) -> dict[tuple[dt.date, str], Official]:
        return self.pages.write(f"{_OFFICIAL}{day.year}", "level")

    def _moved(self, body: Proposal | Vote | Resolution, stamp: Stamp) -> TabledProposal:
        if isinstance(body, Proposal):
            return TabledProposal(body, stamp.user, stamp.reason or "")
        tabled = self.tabled(body.proposal)
        if isinstance(body, Vote):
            ballot = Ballot(stamp.user, body, stamp.reason)
            return tabled._replace(ballots=(*tabled.ballots, ballot))
        return tabled._replace(outcome=body.outcome, resolved_in=self.version)
