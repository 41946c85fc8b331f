"""Corrections and committee decisions: changes that wait for votes."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import PlainValidator, SerializeAsAny

from domain.fact_kinds import parse_change
from domain.facts import Body, Change, Source
from domain.market.quotes import Sheet
from domain.state.acceptances import WarningKey
from domain.values import Day, Value

Purpose = Literal["correction", "decision"]
Outcome = Literal["open", "carried", "rejected", "withdrawn"]


def _as_change(given: Any) -> Change:
    return given if isinstance(given, Change) else parse_change(given)


class Item(Value):
    change: SerializeAsAny[Annotated[Change, PlainValidator(_as_change)]]
    source: Source | None = None


class Signed(Body):
    proposal: str
    signature: str | None = None


class Proposal(Signed):
    kind: Literal["proposal"] = "proposal"
    purpose: Purpose
    indices: tuple[str, ...]
    """The indices in all of which it takes effect, or else in none."""
    items: tuple[Item, ...]
    published_through: Day | None = None
    supersedes: str
    """A digest of the facts that it would replace."""
    effect: str
    """A digest of what it would do to the days published by then."""
    retract_after: Day | None = None
    """The publications of the days after this one are to be taken back."""

    @property
    def changes(self) -> list[Change]:
        return [item.change for item in self.items]

    @property
    def settles_levels(self) -> bool:
        """Whether the published days are replayed for it. A bare retraction leaves them alone."""
        return self.purpose == "correction" and bool(self.items or not self.retract_after)

    @property
    def replayed_through(self) -> Day | None:
        """The last day that `effect` is about."""
        return (self.retract_after or self.published_through) if self.settles_levels else None

    def covers(self, change: Change) -> bool:
        """Return whether the change was proposed. A sheet may lack cells that became known."""
        if not isinstance(change, Sheet):
            return change in self.changes
        alike = (c for c in self.changes if isinstance(c, Sheet) and c.identity == change.identity)
        return any(change.cells().items() <= sheet.cells().items() for sheet in alike)

    def summary(self) -> str:
        retracts = f", retracts the days after {self.retract_after}" if self.retract_after else ""
        return f"{self.purpose} {self.proposal}, {len(self.items)} changes{retracts}"


class Vote(Signed):
    kind: Literal["vote"] = "vote"
    approve: bool
    restate: bool = True
    warnings: tuple[tuple[Day, str], ...] | None = None
    """The data warnings that the voter was shown, each with its day."""
    keys: tuple[WarningKey, ...] | None = None
    """The same warnings by their keys."""

    def summary(self) -> str:
        shown = f", shown {len(self.warnings)} data warnings" if self.warnings else ""
        return f"{'for' if self.approve else 'against'} {self.proposal}{shown}"


class ProposalWithdrawal(Signed):
    kind: Literal["proposal-withdrawal"] = "proposal-withdrawal"

    def summary(self) -> str:
        return f"{self.proposal} withdrawn"


class Resolution(Body):
    kind: Literal["resolution"] = "resolution"
    proposal: str
    outcome: Literal["carried", "rejected"]

    def summary(self) -> str:
        return f"{self.proposal} {self.outcome}"


class Ballot(NamedTuple):
    voter: str
    vote: Vote
    reason: str | None
    key: str | None
    """The public key with which it was signed."""


class ProposalState(NamedTuple):
    proposal: Proposal
    proposer: str
    reason: str
    key: str | None
    """The public key with which it was signed."""
    format: int
    proposed_in: int
    ballots: tuple[Ballot, ...] = ()
    outcome: Outcome = "open"
    resolved_in: int | None = None
    """The version of the resolution, which ends its command."""

    @property
    def restates(self) -> bool:
        """Whether to restate. The published days stand only if all who approve say so."""
        return any(ballot.vote.restate for ballot in self.ballots if ballot.vote.approve)
