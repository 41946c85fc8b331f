"""Events and proposals as rows, and what later became of each event's facts."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from domain.diagnostics import some_of
from domain.facts import Body, Change, Fact, Identity, Withdrawal
from domain.market.quotes import SHEETS, Sheet, unpack_names
from domain.recording.amendments import overwritten_keys
from domain.rules.declarations import Amendment, Redefinition
from domain.state.controls import CONTROL_TABLES
from domain.state.events import Creation, Event
from domain.state.proposals import Ballot, Proposal, ProposalState
from domain.state.publications import Publication, Retraction

EVENT_COLUMNS = (
    *("version", "recorded_at", "user", "kind", "date"),
    *("summary", "reason", "source", "source_sha256", "proposal", "digest"),
)
PROPOSAL_COLUMNS = ("id", "purpose", "status", "proposer", "reason", "changes", "votes", "indices")
MOST_CHANGES_LISTED = 5


def event_row(event: Event) -> tuple[Any, ...]:
    stamp, body = event.stamp, event.body
    source = (stamp.source.name, stamp.source.sha256) if stamp.source else (None, None)
    place = event.originator_version, event.recorded_at, stamp.user, body.kind, body.day
    return *place, body.summary(), stamp.reason, *source, stamp.proposal, event.digest


def proposal_row(
    state: ProposalState, lapsed: Collection[Ballot] = (), most_changes: int | None = None
) -> tuple[str, ...]:
    proposal = state.proposal
    votes = [
        f"{ballot.voter} {'for' if ballot.vote.approve else 'against'}"
        + (f" ({ballot.reason})" if ballot.reason else "")
        + (", which no longer counts" if ballot in lapsed else "")
        for ballot in state.ballots
    ]
    head = proposal.proposal, proposal.purpose, state.outcome, state.proposer, state.reason
    return (
        *head,
        describe_changes(proposal, most_changes),
        "; ".join(votes),
        " ".join(proposal.indices),
    )


def describe_changes(proposal: Proposal, most: int | None = None) -> str:
    """List the changes. Whatever may change a control comes first, and is never left out."""
    controls = [each for each in proposal.changes if each.table in CONTROL_TABLES]
    others = [each for each in proposal.changes if each.table not in CONTROL_TABLES]
    changes = [describe_body(change) for change in (*controls, *others[:most])]
    if more := len(proposal.items) - len(changes):
        changes.append(f"and {more} more")
    if proposal.retract_after:
        changes.append(f"retraction of the days after {proposal.retract_after}")
    return "; ".join(changes)


def describe_body(body: Body) -> str:
    return " ".join(str(part) for part in (body.kind, body.day, body.summary()) if part)


_DEFINITION = Identity(Redefinition.table, None)


class EventStatuses:
    """What became of each event. Its answers are final only once it has seen the whole stream."""

    def __init__(self) -> None:
        self._in_force: dict[Identity, tuple[int, Fact | None]] = {}
        self._kinds: dict[Identity, str] = {}
        """The kind of the newest fact under each identity, or for sheets under their table."""
        self._sheets: dict[Identity, list[tuple[int, tuple[str, ...], set[str]]]] = {}
        """Each day's sheets, each with its version, its names, and those that it has lost since."""
        self._published: list[tuple[int, dt.date, dt.date]] = []
        """The version of each publication, with its first and last day that are still published."""
        self._statuses: dict[int, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        """Each version's statuses with the cells that they concern, or none for a whole fact."""

    def follow(self, event: Event) -> None:
        body, version = event.body, event.originator_version
        if isinstance(body, Fact):
            self._kinds[_kind_key(body.identity)] = body.kind
        if isinstance(body, Creation):
            self._in_force[_DEFINITION] = version, None
        elif isinstance(body, Publication):
            first = body.levels[0].date if body.levels else body.date
            self._published.append((version, first, body.date))
        elif isinstance(body, Retraction):
            self._retract(body.date, version)
        elif isinstance(body, Change) and body.identity.table in SHEETS:
            self._follow_cells(body, version)
        elif isinstance(body, Change):
            if earlier := self._in_force.pop(body.identity, None):
                self._statuses[earlier[0]][f"{_status_verb(earlier[1], body)} in v{version}"] = []
            if isinstance(body, Fact):
                self._in_force[body.identity] = version, body if type(body) is Amendment else None

    def withdrawn_by(self, event: Event) -> str | None:
        """Return the kind of fact that the event withdraws. It must be the last one followed."""
        body = event.body
        return self._kinds.get(_kind_key(body.identity)) if isinstance(body, Withdrawal) else None

    def status(self, version: int, instrument: str | None = None) -> str | None:
        """Return what became of an event, or of the instrument's cell if the event is a sheet."""
        texts = []
        for status, cells in self._statuses.get(version, {}).items():
            shown = [cell for cell in cells if instrument in (None, cell)]
            if shown or not cells:
                texts.append(f"{some_of(shown)} {status}".lstrip())
        return "; ".join(texts) or None

    def _retract(self, after: dt.date, version: int) -> None:
        for earlier, first, last in self._published:
            if last > after:
                part = f"the days after {after} " if first <= after else ""
                self._statuses[earlier][f"{part}retracted in v{version}"] = []
        kept = (each for each in self._published if each[1] <= after)
        self._published = [(earlier, first, min(last, after)) for earlier, first, last in kept]

    def _follow_cells(self, change: Change, version: int) -> None:
        names = unpack_names(change.names) if isinstance(change, Sheet) else change.identity.names
        sheets = self._sheets.setdefault(change.identity._replace(names=()), [])
        for earlier, held, lost in sheets:
            for name in sorted(set(names).intersection(held) - lost):
                lost.add(name)
                self._statuses[earlier][f"{_status_verb(None, change)} in v{version}"].append(name)
        if isinstance(change, Sheet):
            sheets.append((version, names, set()))


def _kind_key(identity: Identity) -> Identity:
    return Identity(identity.table, None) if identity.table in SHEETS else identity


def _status_verb(old: Fact | None, change: Change) -> str:
    if isinstance(old, Amendment) and isinstance(change, Amendment):
        return "replaced" if overwritten_keys(old, change) else "added to"
    return "withdrawn" if isinstance(change, Withdrawal) else "replaced"
