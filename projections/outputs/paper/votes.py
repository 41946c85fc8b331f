"""Who has proposed, who has voted, and who still must."""

import datetime as dt
from collections.abc import Iterator, Sequence

from domain.governance.voting import Tally, lapsed_ballots, open_proposals
from domain.rules.committees import key_fingerprint
from domain.state.controls import VOTER_TABLES
from domain.state.index_state import IndexState
from domain.state.proposals import Ballot, Proposal, ProposalState
from domain.state.publications import Level
from projections.outputs.event_log import MOST_CHANGES_LISTED, describe_changes
from projections.outputs.paper.lines import PaperLine


def heading_lines(index: IndexState, state: ProposalState) -> Iterator[PaperLine]:
    proposal = state.proposal
    items = [
        ("id", proposal.proposal),
        ("purpose", proposal.purpose),
        ("index", f"{index.id}, {index.facts.original.name}"),
        ("status", state.outcome),
        ("proposer", state.proposer),
        ("signed with", state.key and key_fingerprint(state.key)),
        ("reason", state.reason),
        ("also concerns", ", ".join(each for each in proposal.indices if each != index.id)),
    ]
    sources = dict.fromkeys(item.source for item in proposal.items)
    items += (("file", f"{each.name}, SHA-256 {each.sha256}") for each in sources if each)
    return (PaperLine("proposal", item=item, remark=text) for item, text in items if text)


def recount_lines(after: IndexState, proposal: Proposal) -> Iterator[PaperLine]:
    """Yield the other proposals that new seats or keys would decide. `after` has those."""
    if not any(each.table in VOTER_TABLES for each in proposal.changes):
        return
    for other in open_proposals(after):
        name = other.proposal
        if name != proposal.proposal and (verdict := Tally(after, name).verdict) != "open":
            changes = describe_changes(other, MOST_CHANGES_LISTED)
            remark = f"its votes are counted again, and its own paper has its effect: {changes}"
            yield PaperLine(
                "controls", None, other.purpose, name, "status", "open", verdict, remark
            )


def settlement_lines(
    before: IndexState, state: ProposalState, upgraded: Sequence[Level], calculator: int
) -> Iterator[PaperLine]:
    """Yield what else a correction settles about the published levels."""
    if upgraded:
        versions = f"from calculator {before.calculator} to {calculator}"
        text = (
            f"it also settles {len(upgraded):,} levels that differ through the upgrade {versions}"
        )
        yield PaperLine("proposal", item="upgrade", remark=text)
    if state.outcome == "carried" and state.proposal.settles_levels and not state.restates:
        text = "its voters chose not to restate the published levels"
        yield PaperLine("proposal", item="restating", remark=text)


def ballot_lines(index: IndexState, state: ProposalState) -> Iterator[PaperLine]:
    lapsed = lapsed_ballots(index, state)
    for ballot in state.ballots:
        kind = "for" if ballot.vote.approve else "against"
        remark = "; ".join(_ballot_remarks(ballot, ballot in lapsed)) or None
        yield PaperLine("votes", kind=kind, subject=ballot.voter, remark=remark)


def awaited_lines(
    index: IndexState, state: ProposalState, decide_by: dt.date | None
) -> Iterator[PaperLine]:
    tally = Tally(index, state.proposal.proposal)
    for committee in tally.awaited_committees:
        members = ", ".join(sorted(committee.seats - tally.votes.keys()))
        terms = f"{committee.rule}, with {committee.votes_needed} of {len(committee.members)} votes"
        remark = f"the committee {committee.name} decides by {terms}"
        yield PaperLine("votes", kind="awaited", subject=members, remark=remark)
    if tally.verdict != "open":
        yield PaperLine("votes", remark="it has its votes in this index")
    elif not tally.awaited_committees:
        others = f"anyone but {', '.join(sorted(tally.backers))}" if tally.backers else "anyone"
        if index.controls.signatures:
            others = (
                ", ".join(sorted(filter(tally.awaits, index.controls.keys))) or "nobody can sign"
            )
        yield PaperLine("votes", kind="awaited", subject="a second person", remark=others)
    remark = "before that day is published" if decide_by else "no day: it changes no coming level"
    yield PaperLine("votes", decide_by, "decide by", remark=remark)


def _ballot_remarks(ballot: Ballot, has_lapsed: bool) -> Iterator[str]:
    if ballot.reason:
        yield ballot.reason
    if not ballot.vote.restate:
        yield "without restating"
    if shown := ballot.vote.warnings:
        yield f"data warnings shown: {len(shown)}"
    if ballot.key:
        yield f"signed with {key_fingerprint(ballot.key)}"
    if has_lapsed:
        yield "it no longer counts"
