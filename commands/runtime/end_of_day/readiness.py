"""Whether an index can be published. `status`, `publish` and its dry run all ask here."""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from commands.runtime.connection import OpenIndex
from commands.runtime.write.change_warnings import an_instrument_with_close
from commands.runtime.write.proposal_review import ProposalReview
from commands.runtime.write.proposing import find_staleness
from domain.diagnostics import Diagnostic, Severity, data_warning, problem
from domain.errors import Damaged, Refused
from domain.governance.signatures import signature_setup_warnings
from domain.governance.voting import propose_advice
from domain.index import Index
from domain.market.quotes import Closes
from domain.messages.advice import Advice
from domain.rules.schedule import business_day_until
from domain.timetable import has_begun
from domain.values import LAST_DAY, ONE_DAY
from projections.calculation.replay import Replay
from projections.outputs.daily_files.outdated import file_set_problems, outdated_sets
from projections.outputs.holdings import next_open
from projections.review.checks.runner import open_warnings
from projections.review.coming_actions import missing_taxes
from projections.review.official_levels import last_data_day, upgrade_problems
from projections.selection.rebalances import due_rebalance_advice, due_rebalances
from projections.selection.selection_warnings import selection_findings


@dataclass(frozen=True)
class PublishContext:
    """A planned publication of the unpublished days up to `through`, if there are any."""

    opened: OpenIndex
    replay: Replay
    through: dt.date

    @property
    def index(self) -> Index:
        return self.opened.index

    @property
    def now(self) -> dt.datetime:
        return self.opened.now

    @property
    def has_days(self) -> bool:
        return self.index.first_unpublished <= self.through


class Readiness(NamedTuple):
    """What stops a publication, needs to be accepted, or only deserves a warning."""

    findings: list[Diagnostic]
    """The findings that have not been accepted, the most severe first."""
    missing: list[Diagnostic]
    """The findings about input that some calculation lacks."""
    is_calculable: bool


Check = Callable[[PublishContext], Iterable[Diagnostic]]


def check_readiness(
    context: PublishContext, *more: Check, with_next_open: bool = False
) -> Readiness:
    found, missing, is_calculable = list[Diagnostic](), list[Diagnostic](), True
    checks = [*_CHECKS, _next_open_problems] if with_next_open else _CHECKS
    for check in (*checks, *more):
        count = len(found)
        try:
            found += check(context)
        except Damaged:
            raise
        except Refused as obstacle:
            found += obstacle.diagnostics
            missing += obstacle.diagnostics
            is_calculable = False
        if check in (_missing_tax_problems, _next_open_problems):
            missing += found[count:]
    accepted = context.index.acceptances
    still_open = [each for each in dict.fromkeys(found) if not accepted.covers(each)]
    still_open.sort(key=lambda each: list(Severity).index(each.severity))
    return Readiness(still_open, [each for each in still_open if each in missing], is_calculable)


def _next_open_problems(context: PublishContext) -> Iterator[Diagnostic]:
    """Report what the day's files lack for the next open. `publish` learns it by drafting them."""
    index, replay, through = context.index, context.replay, context.through
    if last_data_day(index) is None:
        return
    day = business_day_until(through, index.facts.is_calculation_day)
    list(replay.days(day, day, with_steps=False))
    if index.dispatches.latest:
        yield from file_set_problems(index, replay, day)
        return
    try:
        next_open(replay, day)
    except Damaged:
        raise
    except Refused as obstacle:
        severity = Severity.WARNING if context.has_days else Severity.ERROR
        yield problem("next-open-impossible", None, day, cause=obstacle).with_severity(severity)


def future_day_problems(context: PublishContext) -> Iterator[Diagnostic]:
    index, day = context.index, context.through
    if has_begun(index.facts, day, context.now):
        return
    if context.has_days:
        example = an_instrument_with_close(index.facts, day)
        yield problem("future", index.id, day, instrument=example)
        return
    # The first release let that happen.
    closes = index.facts.newest_first(Closes, context.now.date() - ONE_DAY)
    last = next((each.date for each in closes), index.facts.original.start_date - ONE_DAY)
    retract = Advice(options=(("retract-after", str(last)),))
    command = propose_advice(index, "correction", retract)
    yield problem("future-published", index.id, day, command=command)


def _missing_close_problems(context: PublishContext) -> Iterator[Diagnostic]:
    """Refuse days after the last closes. Only a gap before those can be accepted."""
    index, replay, through = context.index, context.replay, context.through
    facts, newest = index.facts, last_data_day(index)
    if newest is None:
        yield problem("no-closes", index.id)
        return
    if through <= newest:
        return
    for day in replay.days(newest + ONE_DAY, through):
        members = {name for held in day.closing.values() for name in held.members}
        expected = members - day.roster.unquoted_members
        trading = [name for name in expected if not facts.is_exchange_closed(name, day.date)]
        if trading and not facts.disruption_on(day.date):
            yield problem("closes-end", min(trading), day.date, newest=newest)
            return


def _due_rebalance_problems(context: PublishContext) -> Iterator[Diagnostic]:
    """Report the first due rebalance. If all days are published, look at the next day."""
    index, through = context.index, context.through
    if not context.has_days and through < (index.facts.terminated_on or LAST_DAY):
        through = index.facts.next_calculation_day(through)
    for due in due_rebalances(index.facts, index.first_unpublished, through):
        if index.facts.original.start_date < (day := due.adjustment_day) <= through:
            select = Advice("select", (index.id, str(due.selection_day)))
            remedy = due_rebalance_advice(index, due, select)
            yield due.unknown_calendar or problem("due", None, day, remedy=remedy)
            return


def _overtaken_proposals(context: PublishContext) -> Iterator[Diagnostic]:
    """Report each proposal that can still carry, and would change a day that is to be published."""
    index, through = context.index, context.through
    waiting = [each for each in index.proposals.values() if each.outcome == "open"]
    if not (waiting and context.has_days):
        return
    # If the days cannot be calculated as they are, that is the finding.
    context.replay.calculate(through, index.first_unpublished)
    for state in waiting:
        day = ProposalReview(context.opened, state.proposal).first_day_changed(through)
        if day and not find_staleness(context.opened, state):
            name, purpose = state.proposal.proposal, state.proposal.purpose
            paper = Advice(f"{purpose} show", (index.id, name))
            yield data_warning(
                "open-proposal", name, day, is_decision=purpose == "decision", paper=paper
            )


def _missing_tax_problems(context: PublishContext) -> Iterator[Diagnostic]:
    return missing_taxes(context.replay, context.through)


_CHECKS: tuple[Check, ...] = (
    future_day_problems,
    lambda context: upgrade_problems(context.index, context.replay, context.now.date()),
    _missing_close_problems,
    _due_rebalance_problems,
    lambda context: selection_findings(context.index, context.through, context.now.date()),
    lambda context: open_warnings(context.index, context.replay, context.through),
    _overtaken_proposals,
    _missing_tax_problems,
    lambda context: outdated_sets(context.index, context.replay),
    lambda context: signature_setup_warnings(context.index),
)
