"""The schedule, and running the selection rules."""

import datetime as dt

from commands.runtime.arguments import Date, as_day, as_span
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.gate import Intake
from commands.runtime.proposing import open_proposal_of, put_forward
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.entries import Entry
from domain.errors import Refused, some_of
from domain.exact import exact, to_decimal
from domain.facts import Fact, Withdrawal
from domain.governance.consent import committees_in_charge
from domain.governance.signatures import Sign
from domain.rules.compositions import Composition
from domain.values import FIRST_DAY, LAST_DAY
from projections.outputs.holdings import SHOWN_PLACES
from projections.selection import rebalances
from projections.selection.outcomes import outcome
from projections.selection.rebalances import Adjustment

SCHEDULE_COLUMNS = ("selection_day", "adjustment_day", "scheduled_day", "recorded")
SELECTION_COLUMNS = ("instrument", "selected", "weight", "reason")
BACKTEST_COLUMNS = ("selection_day", "adjustment_day", "members")


def schedule(
    connection: Connection,
    index: str,
    *,
    since: Date | None = None,
    through: Date | None = None,
    known_at: Revision = None,
) -> Rows:
    """The adjustment days of a period; by default, to the end of next year."""
    with connection.reading(index, known_at) as opened:
        facts, (first, last) = opened.index.facts, as_span(since, through)
        if last == LAST_DAY:
            known_in = int(opened.index.recorded_at[:4])
            last = dt.date(max(known_in, first.year, facts.original.start_date.year) + 1, 12, 31)
        if not any(rules.schedule for _, rules in facts.versions):
            opened.notes.append(f"{index} has no [schedule]; its compositions are given")
        found = rebalances.adjustments(facts, first, last)
        return opened.rows(SCHEDULE_COLUMNS, ((*a[:3], a.composition is not None) for a in found))


def select(
    connection: Connection,
    index: str,
    date: Date,
    *,
    replace: bool = False,
    reason: str | None = None,
    sign: Sign | None = None,
    dry_run: bool = False,
) -> Rows:
    """Run the rules for a selection day or the start date; a row for each candidate."""

    def decide(opened: OpenIndex) -> Rows:
        intake = Intake(opened, replace, reason)
        composition, _ = _select(intake, _adjustment_of(opened, as_day(date)), sign)
        _finish(intake)
        assert composition.selection is not None
        weights = dict(
            zip(composition.members, map(exact, composition.weights or ()), strict=False)
        )
        shown = {name: to_decimal(weight, SHOWN_PLACES) for name, weight in weights.items()}
        candidates = composition.selection.candidates
        rows = ((c.instrument, c.selected, shown.get(c.instrument), c.reason) for c in candidates)
        return opened.rows(SELECTION_COLUMNS, rows)

    return connection.changing([index], decide, dry_run)


def backtest(
    connection: Connection,
    index: str,
    *,
    through: Date | None = None,
    sign: Sign | None = None,
    dry_run: bool = False,
) -> Rows:
    """Run every selection that is due, the first composition included."""

    def decide(opened: OpenIndex) -> Rows:
        intake = Intake(opened)
        made = select_all_due(intake, as_day(through) if through else None, sign)
        _finish(intake)
        if not made:
            opened.notes.append("no selection was recorded")
        return opened.rows(
            BACKTEST_COLUMNS, ((c.selection_date, c.date, len(c.members)) for c in made)
        )

    return connection.changing([index], decide, dry_run)


def select_all_due(
    intake: Intake, through: dt.date | None, sign: Sign | None = None
) -> list[Composition]:
    """It stops at the end of the index, and at a selection that a committee must vote on."""
    facts, made = intake.index.facts, []
    through = through or facts.newest_close or facts.original.start_date
    for adjustment in rebalances.due(facts, FIRST_DAY, through):
        if facts.terminated_on and adjustment.adjustment_day > facts.terminated_on:
            break
        composition, is_recorded = _select(intake, adjustment, sign)
        if not is_recorded:
            break
        made.append(composition)
    return made


def entries_for(adjustment: Adjustment, facts: list[Fact]) -> list[Entry]:
    """With other members the day can move, and the old composition must then make way."""
    old, entries = adjustment.composition, [Entry(fact) for fact in facts]
    moved = old is not None and old.date != facts[0].day
    return [Entry(Withdrawal.for_identity(old.identity)), *entries] if old and moved else entries


def _select(intake: Intake, adjustment: Adjustment, sign: Sign | None) -> tuple[Composition, bool]:
    """The composition, and whether it is in force now rather than put to a committee."""
    opened, facts = intake.opened, intake.index.facts
    composition, changes = outcome(facts, adjustment)
    known = adjustment.composition is not None and composition.same_as(adjustment.composition)
    entries = entries_for(adjustment, changes)
    if known or not intake.before.version or not committees_in_charge(facts, changes):
        intake.take(entries)
        if len(changes) > 1:
            opened.notes.append(f"too few names again: the index ends on {composition.date}")
        return composition, True
    reason = f"the selection of {adjustment.selection_day} by the rules"
    proposal = open_proposal_of(intake.index, composition) or put_forward(
        opened, entries, reason, sign
    )
    opened.notes.append(
        f"{reason} awaits the committee: indexledger decision approve {intake.index.id} {proposal}"
    )
    return composition, False


def _finish(intake: Intake) -> None:
    intake.finish()
    facts = intake.index.facts
    schedules = (rules.schedule for _, rules in facts.versions)
    if not any(schedule and schedule.adjustment.members_exchanges for schedule in schedules):
        return
    made = (entry.change for entry in intake.entries if isinstance(entry.change, Composition))
    bare = {
        name for c in made for name in c.members if not facts.register.on(name, c.date).exchange
    }
    if bare:
        intake.opened.notes.append(
            f"warning: {some_of(sorted(bare))} have no exchange, so their holidays did not "
            "move the adjustment day"
        )


def _adjustment_of(opened: OpenIndex, day: dt.date) -> Adjustment:
    facts = opened.index.facts
    first, *later = rebalances.selectable(facts, FIRST_DAY, day)
    if day in (first.selection_day, first.adjustment_day):
        return first
    if not later or later[-1].selection_day != day:
        last = (later[-1] if later else first).selection_day
        raise Refused(
            f"{day} is no selection day of {opened.index.id}; the one before is {last}. "
            f"See: indexledger schedule {opened.index.id}"
        )
    if skipped := [each for each in (first, *later[:-1]) if each.composition is None]:
        opened.notes.append(
            f"warning: the earlier selection of {skipped[0].selection_day} is still due"
        )
    return later[-1]
