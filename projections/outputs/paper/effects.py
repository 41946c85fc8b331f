"""What a proposal would do to the members, the levels and the shares."""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import chain

from domain.errors import Damaged, Refused
from domain.exact import ZERO, Rational, to_decimal
from domain.factbook import Factbook
from domain.reach import first_day_touched
from domain.rules.compositions import Composition
from domain.rules.schedule import business_day_until
from domain.rules.weighting import Weights
from domain.state.index_state import IndexState
from domain.state.proposals import Proposal
from domain.state.publications import Level, LevelKey
from domain.timetable import effective_day
from domain.values import FIRST_DAY, ONE_DAY
from projections.calculation.calculated_days import CalculatedDay
from projections.calculation.holdings.basket import CASH, shown_name
from projections.calculation.holdings.portfolio import Portfolio
from projections.calculation.market.adjustment_days import phase_count
from projections.calculation.replay import Checkpoints, Replay
from projections.calculation.steps.targets import as_weights, recorded_target
from projections.outputs.paper.lines import PaperLine
from projections.review.correction_notices import imported_level_changes
from projections.review.diffs import holding_differences, level_difference
from projections.review.official_levels import (
    last_day,
    level_differences,
    official_days,
    official_levels_after,
)

_WEIGHT_PLACES = 6


def composition_lines(
    index: IndexState, replay: Replay, composition: Composition
) -> Iterator[PaperLine]:
    """Yield who comes and goes, with old and new weights. `index` holds the composition."""
    facts, day = index.facts, composition.date
    held, held_on = _portfolio_before(index, replay, composition)
    old: dict[str, Rational | None] = {**held.weights()} if held else {}
    source = f"the old weights are those at the close of {held_on}" if held else None
    previous = next(facts.newest_first(Composition, day - ONE_DAY), None)
    if previous and day > facts.original.start_date and (not held or previous.date >= held_on):
        old = _target_weights(facts, previous, held)
        source = f"the old weights are the targets of {previous.date}"
    new = _target_weights(facts, composition, held)
    candidates = composition.selection.candidates if composition.selection else ()
    reasons = {each.instrument: each.reason for each in candidates}
    moves = {
        "enters": new.keys() - old.keys(),
        "leaves": old.keys() - new.keys(),
        "stays": old.keys() & new.keys(),
        "not selected": reasons.keys() - old.keys() - new.keys(),
    }
    for move, names in moves.items():
        for name in sorted(names):
            company = facts.register.on(name, day).name if name in facts.register else None
            weights = _shown_weight(old.get(name)), _shown_weight(new.get(name))
            yield PaperLine(
                "composition", day, move, shown_name(name), company, *weights, reasons.get(name)
            )
    if old and None not in (*old.values(), *new.values()):
        shifts = (abs((new.get(name) or ZERO) - (old.get(name) or ZERO)) for name in old | new)
        turnover = _shown_weight(sum(shifts, ZERO) / 2)
        yield PaperLine("composition", day, "turnover", new=turnover, remark=f"one way; {source}")
    if (phases := phase_count(facts, composition)) > 1:
        yield PaperLine("composition", day, "phases", remark=f"it is spread over {phases} closes")


def _portfolio_before(
    index: IndexState, replay: Replay, composition: Composition
) -> tuple[Portfolio | None, dt.date]:
    """Return the first variant at the close of the adjustment day, or else at the newest close."""
    facts = index.facts
    if composition.date > facts.original.start_date:
        with suppress(Refused):
            date = min(effective_day(facts, composition.date), last_day(index))
            date = business_day_until(date, facts.is_calculation_day)
            for day in replay.days(date, date, adjust_last=False, with_steps=False):
                return day.first_closing, date
    return None, FIRST_DAY


def _target_weights(
    facts: Factbook, composition: Composition, held: Portfolio | None
) -> dict[str, Rational | None]:
    """Return the members, with their weights if the data for those is there yet."""
    with suppress(Refused):
        amounts, in_shares = recorded_target(facts, composition)
        if not in_shares:
            cash: Weights = {CASH: rest} if (rest := 1 - sum(amounts.values(), ZERO)) else {}
            return {**amounts, **cash}
        if held:
            return {**as_weights(amounts, held)}
    return dict.fromkeys(composition.members)


def _shown_weight(weight: Rational | None) -> Decimal | None:
    return None if weight is None else to_decimal(weight, _WEIGHT_PLACES)


def retraction_lines(index: IndexState, last_kept: dt.date) -> Iterator[PaperLine]:
    for date, variant, level, _ in official_levels_after(index, last_kept):
        yield PaperLine("retraction", date, "retracted", variant, old=level)


class Effects:
    """A comparison of the index with the proposal against what is official or calculated now."""

    def __init__(
        self,
        before: IndexState,
        after: IndexState,
        proposal: Proposal,
        checkpoints: Checkpoints,
        calculator: int,
    ) -> None:
        self._before, self._after, self._checkpoints = before, after, checkpoints
        self._old = Replay(before.facts, checkpoints, calculator)
        self._new = Replay(after.facts, checkpoints, calculator)
        self._imported = imported_level_changes(before, proposal)
        self._restated_through = None
        if proposal.settles_levels and before.published_through:
            self._restated_through = proposal.retract_after or before.published_through
        touched = first_day_touched(before.facts, proposal.changes)
        self._first_unpublished = max(touched, before.first_unpublished)
        # Before the first day that it touches, only what was left as published can differ.
        is_up_to_date = before.official_history.is_replayed_by(calculator)
        self._first = touched if is_up_to_date else FIRST_DAY

    def lines(self) -> list[PaperLine]:
        lines: list[PaperLine] = []
        try:
            lines += self._published_levels()
            lines += self._unpublished_levels()
            if not lines:
                lines.append(PaperLine("levels", remark="no level that is known so far changes"))
            lines += self._shares()
        except Damaged:
            raise
        except Refused as obstacle:
            lines.append(PaperLine("levels", remark=f"not calculable: {obstacle.render(None)}"))
        return lines

    def _published_levels(self) -> Iterator[PaperLine]:
        for was, now in self._imported:
            yield from _level_lines("published", was, now)
        if self._restated_through is None:
            return
        left = {level[:2] for level in self._before.official_history.left_as_published}
        for old, new in level_differences(self._after, self._new, self._restated_through):
            for line in _level_lines("published", old, new):
                if new[:2] in left:
                    line = line._replace(remark=f"{line.remark}, with what was left as published")
                yield line

    def _unpublished_levels(self) -> Iterator[PaperLine]:
        first, was = self._first_unpublished, dict[LevelKey, Level]()
        if first > max(last_day(self._before), last_day(self._after)):
            return
        with suppress(Refused):  # The proposal may be what makes these days calculable.
            was = self._old.levels_by_key(last_day(self._before), first)
        now = self._new.levels_by_key(last_day(self._after), first)
        for key in sorted(was | now, key=lambda key: key[0]):
            yield from _level_lines(
                "unpublished", was.get(key), now.get(key, Level(*key, None, None))
            )

    def _shares(self) -> Iterator[PaperLine]:
        variants = {each.id: each.id for each in self._after.facts.original.baskets}
        old: Iterable[CalculatedDay] = self._unpublished_days(self._old)
        new: Iterable[CalculatedDay] = self._unpublished_days(self._new)
        if last := self._restated_through:
            old = chain(official_days(self._before, self._checkpoints, self._first, last), old)
            new = chain(self._new.days(self._first, last, with_steps=False), new)
        for date, variant, quantity, name, was, now in holding_differences(old, new, variants):
            yield PaperLine("shares", date, quantity, name, variant, was, now)

    def _unpublished_days(self, replay: Replay) -> Iterator[CalculatedDay]:
        """Yield the days with data and the next open, as far as they can be calculated."""
        with suppress(Refused):
            last = replay.facts.next_calculation_day(last_day(self._after))
            yield from replay.days(self._first_unpublished, last, False, with_steps=False)


def _level_lines(kind: str, old: Level | None, new: Level) -> Iterator[PaperLine]:
    """Yield a line if the level differs. A divisor is shown with the shares."""
    was = old.level if old else None
    if was != new.level:
        change = level_difference(new.date, new.variant, was, new.level).change_bp
        remark = "a new level" if was is None else "no level any more"
        if was is not None and new.level is not None:
            remark = f"{change or 0:+f} bp"
        yield PaperLine("levels", new.date, kind, new.variant, None, was, new.level, remark)
