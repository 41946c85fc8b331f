"""Recording what the rules select, or putting it to the committee in charge."""

import datetime as dt

from commands.runtime.gate import Submission
from commands.runtime.proposing import open_proposal_of, put_forward
from domain.entries import Entry
from domain.facts import Fact, Withdrawal
from domain.governance.consent import committees_in_charge
from domain.governance.signatures import Sign
from domain.rules.compositions import Composition
from domain.values import FIRST_DAY
from projections.selection import rebalances
from projections.selection.outcomes import outcome
from projections.selection.rebalances import ScheduledRebalance


def select_all_due(
    submission: Submission, through: dt.date | None, sign: Sign | None = None
) -> list[Composition]:
    """It stops at the end of the index, and at a selection that a committee must vote on."""
    facts, made = submission.index.facts, []
    through = through or facts.newest_close or facts.original.start_date
    for rebalance in rebalances.due(facts, FIRST_DAY, through):
        if facts.terminated_on and rebalance.adjustment_day > facts.terminated_on:
            break
        composition, is_recorded = select_one(submission, rebalance, sign)
        if not is_recorded:
            break
        made.append(composition)
    return made


def entries_for(rebalance: ScheduledRebalance, facts: list[Fact]) -> list[Entry]:
    """With other members the day can move, and the old composition must then make way."""
    old, entries = rebalance.composition, [Entry(fact) for fact in facts]
    moved = old is not None and old.date != facts[0].day
    return [Entry(Withdrawal.for_identity(old.identity)), *entries] if old and moved else entries


def select_one(
    submission: Submission, rebalance: ScheduledRebalance, sign: Sign | None
) -> tuple[Composition, bool]:
    """The composition, and whether it is in force now rather than put to a committee."""
    opened, facts = submission.opened, submission.index.facts
    composition, changes = outcome(facts, rebalance)
    known = rebalance.composition is not None and composition.same_as(rebalance.composition)
    entries = entries_for(rebalance, changes)
    if known or not submission.before.version or not committees_in_charge(facts, changes):
        submission.take(entries)
        if len(changes) > 1:
            opened.notes.append(f"too few names again: the index ends on {composition.date}")
        return composition, True
    reason = f"the selection of {rebalance.selection_day} by the rules"
    proposal = open_proposal_of(submission.index, composition) or put_forward(
        opened, entries, reason, sign
    )
    approval = f"indexledger decision approve {submission.index.id} {proposal}"
    opened.notes.append(f"{reason} awaits the committee: {approval}")
    return composition, False
