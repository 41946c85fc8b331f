"""Whether an index can be published. `status`, `publish` and its dry run all ask here."""

import datetime as dt
import shlex
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from domain.errors import Damaged, Refused
from domain.factbook import Factbook
from domain.findings import Finding, Force
from domain.governance.signatures import signature_setup_warnings
from domain.index import Index
from domain.market.quotes import Closes
from domain.rules.schedule import previous_or_same
from domain.timetable import has_begun
from domain.values import LAST_DAY, ONE_DAY
from projections.calculation.replay import Replay
from projections.outputs.daily_files.outdated import file_set_problems, outdated_sets
from projections.outputs.holdings import next_open
from projections.review import checks
from projections.review.coming_actions import missing_taxes
from projections.review.official_levels import last_data_day, upgrade_difference
from projections.selection.rebalances import due, how_to_settle
from projections.selection.selection_warnings import selection_findings

MISSING = "missing"
"""The check of whatever keeps levels from being calculated."""


@dataclass(frozen=True)
class PublishContext:
    """A publication in view, of the unpublished days up to `through`. There may be none."""

    index: Index
    replay: Replay
    through: dt.date
    now: dt.datetime

    @property
    def has_days(self) -> bool:
        return self.index.first_unpublished <= self.through


Source = Callable[[PublishContext], Iterable[Finding]]


def findings(context: PublishContext, *more: Source) -> list[Finding]:
    """The gravest first, and none that has been accepted. A source that refuses stops."""
    found: list[Finding] = []
    for source in (*_SOURCES, *more):
        try:
            found += source(context)
        except Damaged:
            raise
        except Refused as obstacle:
            found.append(Finding(Force.STOPS, MISSING, str(obstacle)))
    still_open = (each for each in dict.fromkeys(found) if not _is_accepted(context.index, each))
    return sorted(still_open, key=lambda each: each.force)


def next_open_problems(context: PublishContext) -> Iterator[Finding]:
    """What the day's files need of tomorrow. `publish` finds that out by drafting them."""
    index, replay, through = context.index, context.replay, context.through
    if last_data_day(index) is None:
        return
    day = previous_or_same(through, index.facts.is_calculation_day)
    list(replay.days(day, day, with_steps=False))
    if index.dispatches.latest:
        for each in file_set_problems(index, replay, day):
            yield each._replace(force=Force.STOPS, check=MISSING)
        return
    try:
        next_open(replay, day)
    except Damaged:
        raise
    except Refused as obstacle:
        force = Force.WARNS if context.has_days else Force.STOPS
        yield Finding(force, MISSING, f"the day after {day} cannot open: {obstacle}", day)


def future_day_problems(context: PublishContext) -> Iterator[Finding]:
    index, day = context.index, context.through
    if has_begun(index.facts, day, context.now):
        return
    text = f"{day} has not come yet, so it cannot be published"
    if not context.has_days:  # The first release let that happen.
        closes = index.facts.newest_first(Closes, context.now.date() - ONE_DAY)
        last = next((each.date for each in closes), index.facts.original.start_date - ONE_DAY)
        key = index.controls.key_option
        text = (
            f"{day} is published, but has not come yet. To take that back: indexledger "
            f'correction propose {index.id} --retract-after {last} --reason "..."{key}'
        )
    elif index.facts.on(Closes, day):
        text += f"; if its closes are misdated, {how_to_withdraw(index.facts, day)}"
    yield Finding(Force.STOPS, "future", text, day)


def how_to_withdraw(facts: Factbook, day: dt.date) -> str:
    closes = facts.on(Closes, day)
    first = shlex.quote(min(closes.cells())) if closes else "ID"
    return (
        f"withdraw each: indexledger record {facts.original.id} price date={day} "
        f'instrument={first} cancel=true --replace --reason "..."'
    )


def _is_accepted(index: Index, finding: Finding) -> bool:
    force, _, text, date = finding
    return force == Force.ASKS and date is not None and index.has_accepted(date, text)


def _closes_to_come(context: PublishContext) -> Iterator[Finding]:
    """A gap can be accepted within the history of closes, but not after its end."""
    index, replay, through = context.index, context.replay, context.through
    facts, newest = index.facts, last_data_day(index)
    if newest is None:
        yield Finding(Force.STOPS, "no-closes", f"{index.id} has no closes yet; import them first")
        return
    for day in replay.days(newest + ONE_DAY, through) if through > newest else ():
        members = {name for held in day.closing.values() for name in held.members}
        trading = [
            n
            for n in members - day.roster.without_expected_close
            if not facts.is_exchange_closed(n, day.date)
        ]
        if trading and not facts.disruption_on(day.date):
            text = (
                f"there are no closes after {newest}, and {min(trading)} trades on {day.date}; "
                "import them, or record a closure or a disruption"
            )
            yield Finding(Force.STOPS, "no-closes", text, day.date)
            return


def _due_rebalances(context: PublishContext) -> Iterator[Finding]:
    """With all days published, the next one is in view."""
    index, through = context.index, context.through
    if not context.has_days and through < (index.facts.terminated_on or LAST_DAY):
        through = index.facts.next_calculation_day(through)
    for waiting in due(index.facts, index.first_unpublished, through):
        if index.facts.original.start_date < (day := waiting.adjustment_day) <= through:
            remedy = how_to_settle(index, waiting, f"select {index.id} {waiting.selection_day}")
            text = f"the rebalance of {day} is due, and cannot be passed. {remedy}"
            yield Finding(Force.STOPS, "due", waiting.doubt or text, day)
            return


def _data_warnings(context: PublishContext) -> Iterator[Finding]:
    for each in checks.open_warnings(context.index, context.replay, context.through):
        yield Finding(Force.ASKS, each.check, each.text, each.date)


def _coming_taxes(context: PublishContext) -> Iterator[Finding]:
    for day, gap in missing_taxes(context.replay, context.through):
        yield Finding(Force.WARNS, MISSING, gap, day)


_SOURCES: tuple[Source, ...] = (
    future_day_problems,
    lambda context: upgrade_difference(context.index, context.replay, context.now.date()),
    _closes_to_come,
    _due_rebalances,
    lambda context: selection_findings(context.index, context.through, context.now.date()),
    _data_warnings,
    _coming_taxes,
    lambda context: outdated_sets(context.index, context.replay),
    lambda context: signature_setup_warnings(context.index),
)
