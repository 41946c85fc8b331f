"""Which changes need whose consent."""

from collections.abc import Iterable, Iterator

from domain.errors import Refused
from domain.factbook import Factbook
from domain.facts import Change, Fact
from domain.governance.committees import Committee, Signer, Subject, person
from domain.governance.proposals import Outcome, TabledProposal
from domain.market.actions import Action
from domain.market.quotes import DeterminedPrices
from domain.rules.compositions import Composition
from domain.rules.determinations import Amendment, Disruption, Termination

_SUBJECT_OF_TABLE: dict[str, Subject] = {
    DeterminedPrices.table: "price",
    Amendment.table: "amendment",
    Disruption.table: "disruption",
    Termination.table: "termination",
    Committee.table: "membership",
    Signer.table: "membership",
}


def committees_in_charge(facts: Factbook, changes: Iterable[Change]) -> list[Committee]:
    """Replacing or withdrawing a fact concerns whoever is in charge of the old one, too."""
    seated = [committee for committee in facts.all(Committee) if committee.members]
    if not seated:
        return []
    touched = [fact for change in changes for fact in _new_and_old(facts, change)]
    subjects = {subject for fact in touched for subject in _subjects(facts, fact)}
    return [
        committee
        for committee in seated
        if subjects.intersection(committee.subjects)
        or any(_concerns_membership(committee, fact) for fact in touched)
    ]


def needs_proposal(facts: Factbook, changes: list[Change]) -> str | None:
    """Why these changes cannot simply be recorded, if they cannot."""
    if committees := committees_in_charge(facts, changes):
        return f"the committee {' and '.join(c.name for c in committees)} is in charge of that"
    # Whoever could register a key alone could be both of the two people.
    guarded = len(facts.all(Signer)) >= 2 and signatures_required(facts)
    if guarded and any(c.identity.table in (Signer.table, Committee.table) for c in changes):
        return "keys and committees change only with a second person's signature"
    return None


def signatures_required(facts: Factbook) -> bool:
    """Once any version asks for them, no amendment switches them off."""
    return any(rules.governance.signatures for _, rules in facts.versions)


def check_discretion(facts: Factbook, changes: Iterable[Change]) -> None:
    """Where the rules alone compose, only the start and back-tested history can be given."""
    for change in changes:
        if isinstance(change, Composition) and change.selection is None:
            rules = facts.rules(change.date)
            history = change.date <= rules.start_date or rules.is_backtested(change.date)
            if not rules.governance.discretionary_compositions and not history:
                raise Refused(
                    f"the methodology bars discretionary compositions, such as that of "
                    f"{change.date}. Let its rules select: indexledger backtest {rules.id}"
                )


def tally_of(facts: Factbook, tabled: TabledProposal) -> Outcome:
    """How the votes stand in this index. It takes effect once it has carried in all."""
    return tabled.tally(committees_in_charge(facts, tabled.proposal.changes))


def check_may_vote(tabled: TabledProposal, committees: list[Committee], voter: str) -> None:
    proposal = tabled.proposal
    if tabled.outcome != "open":
        raise Refused(f"{proposal.proposal} is already {tabled.outcome}")
    if any(person(ballot.voter) == person(voter) for ballot in tabled.ballots):
        raise Refused(f"{voter} has already voted on {proposal.proposal}")
    seated = any(person(voter) in committee.seats for committee in committees)
    if person(voter) == person(tabled.proposer) and not seated:
        raise Refused(
            f"{voter} proposed {proposal.proposal}, so someone else must approve or reject it"
        )
    # A committee of the proposer alone still needs a second person for a correction.
    alone = all(committee.seats == {person(tabled.proposer)} for committee in committees)
    if committees and not seated and not (alone and proposal.purpose == "correction"):
        names = " or ".join(committee.name for committee in committees)
        raise Refused(f"{voter} is no member of the committee {names}, which decides this")


def _new_and_old(facts: Factbook, change: Change) -> Iterator[Fact]:
    if isinstance(change, Fact):
        yield change
    if old := facts.find(change.identity):
        yield old


def _subjects(facts: Factbook, fact: Fact) -> Iterator[Subject]:
    if fact.table in _SUBJECT_OF_TABLE:
        yield _SUBJECT_OF_TABLE[fact.table]
    elif isinstance(fact, Composition) and not facts.original.is_backtested(fact.date):
        yield "composition"
        if fact.selection is None:
            yield "extraordinary-rebalance"
    elif isinstance(fact, Action):
        if fact.kind == "removal":
            yield "removal"
        if getattr(fact, "treatment", None):
            yield "treatment"


def _concerns_membership(committee: Committee, fact: Fact) -> bool:
    if isinstance(fact, Signer):
        return person(fact.name) in committee.seats
    return isinstance(fact, Committee) and fact.name == committee.name
