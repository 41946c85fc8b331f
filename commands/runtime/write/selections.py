"""Recording what the rules select, or putting it to the committee in charge."""

import datetime as dt

from commands.runtime.write.gate import Submission
from commands.runtime.write.proposing import propose_decision
from commands.runtime.write.selection_changes import selection_changes
from domain.diagnostics import Diagnostic, note
from domain.factbook import Factbook
from domain.facts import Change, Withdrawal
from domain.governance.consent import required_consents
from domain.governance.signatures import Sign
from domain.governance.voting import open_proposal_of, vote_advice
from domain.recording.entries import Entry
from domain.rules.compositions import Composition
from domain.rules.declarations import Termination
from domain.timetable import ScheduledRebalance
from domain.values import FIRST_DAY, ONE_DAY
from projections.selection import rebalances
from projections.selection.candidates import ids_of_listed_isins
from projections.selection.selection_warnings import shrunken_pool


def select_all_due(
    submission: Submission, through: dt.date | None, sign: Sign | None = None, again: bool = False
) -> list[Composition]:
    """Run the due selections, until the index ends or a committee must vote on one.

    `again` also replaces the unpublished selections that would now come out differently.
    """
    facts, made, since = submission.index.facts, list[Composition](), FIRST_DAY
    through = through or facts.newest_close or facts.original.start_date
    unpublished = submission.index.first_unpublished
    # A selection can end the index, or let it go on, so the list is drawn up again after each end.
    while selectable := rebalances.selectable_rebalances(facts, since, through):
        end = facts.terminated_on
        for rebalance in selectable:
            old, since = rebalance.composition, rebalance.adjustment_day + ONE_DAY
            if old is None:
                if max(rebalance.adjustment_day, rebalance.scheduled_day) < unpublished:
                    continue  # It was skipped with a warning, and only a correction can add it.
            elif not (again and old.selection and old.date >= unpublished):
                continue
            count = len(submission.entries)
            composition, is_recorded = select_one(submission, rebalance, sign)
            if not is_recorded:
                return made
            if len(submission.entries) > count:
                made.append(composition)
            since = max(since, composition.date + ONE_DAY)
            if facts.terminated_on != end:
                break
        else:
            break
    return made


def select_one(
    submission: Submission, rebalance: ScheduledRebalance, sign: Sign | None
) -> tuple[Composition, bool]:
    """Return the selected composition, and whether it was recorded rather than proposed."""
    opened, facts = submission.opened, submission.index.facts
    composition, changes = selection_changes(facts, rebalance, submission.index.first_unpublished)
    if shrunk := shrunken_pool(facts, composition):
        opened.notes.append(shrunk)
    opened.notes += _unknown_company_notes(facts, rebalance)
    entries, new = [Entry(change) for change in changes], _new_changes(facts, changes)
    if not submission.before.version or not required_consents(submission.index, new):
        # One that was withdrawn may come back; that supersedes nothing.
        submission.take(entries, revive=all(facts.find(c.identity) is None for c in changes))
        opened.notes += _termination_notes(changes)
        return composition, True
    day, proposal = rebalance.selection_day, open_proposal_of(submission.index, new[-1])
    if proposal is None:
        proposal = propose_decision(opened, entries, f"the selection of {day} by the rules", sign)
    command = vote_advice(submission.index, proposal)
    opened.notes.append(note("selection-awaits-votes", proposal.proposal, day, command=command))
    return composition, False


def _new_changes(facts: Factbook, changes: list[Change]) -> list[Change]:
    """Return the changes that are not recorded yet, with any composition last."""

    def is_new(change: Change) -> bool:
        known = facts.find(change.identity)
        return isinstance(change, Withdrawal) or known is None or not change.same_as(known)

    return sorted(filter(is_new, changes), key=lambda change: isinstance(change, Composition))


def _termination_notes(changes: list[Change]) -> list[Diagnostic]:
    if isinstance(end := changes[-1], Termination):
        return [note("index-ends", None, end.date)]
    withdrawn = (c for c in changes if isinstance(c, Withdrawal) and c.table == Termination.table)
    return [note("index-goes-on", None, each.date) for each in withdrawn if each.date]


def _unknown_company_notes(facts: Factbook, rebalance: ScheduledRebalance) -> list[Diagnostic]:
    rules = rebalance.rules
    listed = rules.listed.universe if rules.listed and rules.selection else {}
    ids = ids_of_listed_isins(facts, listed, rebalance.selection_day)
    unknown = [isin for isin, name in ids.items() if name is None]
    if not unknown or (rules.listed and rules.listed.date == rebalance.adjustment_day):
        return []
    count = len(unknown)
    return [note("listed-companies-unknown", unknown=unknown, count=count, listed=len(listed))]
