"""Checking a stream's votes and signatures, and every publication by a fresh replay."""

import datetime as dt
from collections.abc import Iterable

from domain.consistency import check_consistent
from domain.entries import Entry
from domain.errors import Damaged, Refused
from domain.events import Event
from domain.facts import Change
from domain.governance.consent import (
    check_may_vote,
    committees_in_charge,
    needs_proposal,
    tally_of,
)
from domain.governance.proposals import Resolution, Signed, Vote
from domain.governance.publications import Level, Publication, Restatement, Statement
from domain.governance.signatures import check_signature
from domain.index import Index
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.replay import Checkpoints, Replay
from projections.review.impact import first_day_touched


class Audit:
    """Follows a stream event by event, and trusts no snapshot or checkpoint but its own.

    The facts up to a published day stay the same until a change dated that early comes in. So
    publications are not replayed one by one: all are checked together just before such a change.
    """

    def __init__(self, index_id: str, checkpoints: Checkpoints) -> None:
        """`checkpoints` must be empty."""
        self.index, self._checkpoints = Index(index_id), checkpoints
        self.publications = self.signatures = 0
        self.digests: set[str] = set()
        self.notes: list[str] = []
        self._stated: dict[tuple[dt.date, str], tuple[Level, Event]] = {}
        self._unchecked: Event | None = None
        self._carried: set[str] = set()
        self._before_command, self._changes = self.index, list[Entry]()

    def follow(self, events: Iterable[Event]) -> None:
        """Raises `Damaged` at the first event that cannot be right."""
        event = None
        for event in events:
            try:
                self._check(event)
                self.index.apply(event)
                if event.originator_version == event.command[1]:
                    self._check_consistent()
            except Damaged:
                raise
            except Refused as error:
                raise Damaged(
                    f"{self.index.id}: event v{event.originator_version}: {error}"
                ) from None
            self.digests.add(event.digest)
        if event and event.command[1] != event.originator_version:
            raise Damaged(
                f"{self.index.id}: the stream stops inside a command, at v{self.index.version}"
            )
        self._check_statements()

    def _check(self, event: Event) -> None:
        index, body = self.index, event.body
        if event.originator_version == event.command[0]:
            self._before_command = index.copy()
        if event.recorded_at < index.recorded_at:
            raise Refused("it is recorded before the event that it follows")
        if isinstance(body, Change):
            self._changes.append(Entry(body))
            self._check_consent(body, event.stamp.proposal)
            if index.published_through:
                self._before_change(event, body, index.published_through)
        elif isinstance(body, Statement):
            self._note_statement(event, body)
        elif isinstance(body, Signed):
            self._check_signed(event, body)
        elif isinstance(body, Resolution) and body.outcome == "carried":
            self._check_carried(body.proposal)

    def _check_consistent(self) -> None:
        """No command of ours leaves facts that cannot be read together."""
        if self._changes:
            check_consistent(self.index.facts, self._changes)
            self._changes = []

    def _check_consent(self, change: Change, proposal: str | None) -> None:
        if proposal:
            self._check_carried(proposal)
            if not self.index.tabled(proposal).proposal.covers(change):
                raise Refused(f"it is no part of {proposal}, on which the votes were cast")
        elif why := needs_proposal(self._before_command.facts, [change]):
            raise Refused(f"it came in without a vote, although {why}")

    def _check_carried(self, proposal: str | None) -> None:
        if proposal not in self._carried:
            raise Refused(f"{proposal or 'a correction'} takes effect without the votes it needs")

    def _before_change(self, event: Event, change: Change, published_through: dt.date) -> None:
        if first_day_touched(self.index.facts, [change]) > published_through:
            return
        if self._unchecked and self._unchecked.command != event.command:
            self._check_statements()
        # A correction is checked with its restatement; any other change must leave all as it was.
        self._unchecked = event

    def _note_statement(self, event: Event, statement: Statement) -> None:
        if isinstance(statement, Restatement):
            self._check_carried(event.stamp.proposal)
            # It lists what departs from the official levels, so the rest agree with them again.
            for key, official in self.index.official().items():
                self._stated[key] = official.current, event
        self.publications += isinstance(statement, Publication)
        self._stated |= {(level.date, level.variant): (level, event) for level in statement.levels}
        self._unchecked = event

    def _check_signed(self, event: Event, body: Signed) -> None:
        signed_at = self.index.copy()
        signed_at.head = self._before_command.head
        check_signature(signed_at, body, event.stamp.user, event.stamp.reason)
        self.signatures += body.signature is not None
        if isinstance(body, Vote):
            tabled = signed_at.tabled(body.proposal)
            committees = committees_in_charge(signed_at.facts, tabled.proposal.changes)
            check_may_vote(tabled, committees, event.stamp.user)
            signed_at.apply(event)
            if tally_of(signed_at.facts, signed_at.tabled(body.proposal)) == "carried":
                self._carried.add(body.proposal)

    def _check_statements(self) -> None:
        through, latest, self._unchecked = self.index.published_through, self._unchecked, None
        if through is None or latest is None:
            return
        try:
            levels = Replay(self.index.facts, self._checkpoints).calculate(through).levels
        except Refused as error:
            raise Damaged(
                f"{self.index.id}: the published days cannot be replayed: {error}"
            ) from None
        replayed = {(level.date, level.variant): level for level in levels}
        for key in sorted(self._stated.keys() | replayed.keys()):
            nothing = Level(*key, None, None)
            stated, event = self._stated.get(key, (nothing, latest))
            if stated != (level := replayed.get(key, nothing)):
                self._report(stated, level, event)

    def _report(self, stated: Level, replayed: Level, event: Event) -> None:
        calculator = getattr(event.body, "calculator", CALCULATOR_VERSION)
        where = f"event v{event.originator_version}"
        if calculator == CALCULATOR_VERSION:
            raise Damaged(
                f"{self.index.id}: {where} gives {stated.variant} on {stated.date} as "
                f"{stated.level} (divisor {stated.divisor}), but the replay at "
                f"v{self.index.version} gives {replayed.level} (divisor {replayed.divisor})"
            )
        note = (
            f"{where} was made by calculator {calculator}, and calculator {CALCULATOR_VERSION} "
            "gives other levels. That is no tampering; a correction without facts restates them"
        )
        self.notes += [] if note in self.notes else [note]
