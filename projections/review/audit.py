"""The audit of a stream's commands by their rules, and of every publication by a fresh replay."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from domain.command_rules import check_command
from domain.diagnostics import Diagnostic, first_few, note
from domain.errors import Damaged, Refused
from domain.facts import Change
from domain.format_1_rules import Format1Rules
from domain.governance.signatures import signature_setup_warnings
from domain.reach import first_day_touched
from domain.state.events import Event
from domain.state.index_state import IndexState
from domain.state.proposals import Signed
from domain.state.publications import (
    Level,
    LevelKey,
    LevelStatement,
    Publication,
    Restatement,
    Retraction,
)
from domain.values import FIRST_DAY
from projections.calculation import CALCULATOR_VERSION
from projections.calculation.compatibility import calculator_of_format
from projections.calculation.replay import Checkpoints, Replay
from projections.review.official_levels import levels_changed_by_upgrade


class _StatedLevel(NamedTuple):
    level: Level
    version: int
    calculator: int


class Audit:
    """A check of a stream, command by command, that trusts no snapshot or checkpoint but its own.

    A published day stays the same until a change reaches back to it. So publications are not
    replayed one by one: those that are new, or that a change has reached, are checked together just
    before the next such change. The last check replays all, and relies on no change's reach.
    """

    def __init__(self, index_id: str, checkpoints: Checkpoints) -> None:
        """Start an audit. `checkpoints` must be empty."""
        self.index, self._checkpoints = IndexState(index_id), checkpoints
        self.publications = self.signatures = 0
        self.digests: set[str] = set()
        self.notes: list[Diagnostic] = []
        self._format_1_rules, self._weaknesses = Format1Rules(), list[Diagnostic]()
        self._calculator = 1
        """The calculator in use, which follows the format of the events."""
        self._stated: dict[LevelKey, _StatedLevel] | None = {}
        """The stated levels, or None while an earlier calculator's cannot be calculated."""
        self._unchecked_since: int | None = None
        """The version that last stated a level or reached a published day, until the check."""
        self._first_unchecked = FIRST_DAY
        """The day before which the stated levels are known to agree with the facts."""
        self._upgrade: Diagnostic | None = None

    def follow(self, events: Iterable[Event]) -> None:
        """Check the events, and raise `Damaged` at the first command that cannot be right."""
        for command in self._commands(events):
            first, last = command[0].command
            place = note("event-range", first=first, last=last if last > first else None)
            try:
                weaknesses = self._check_command(command)
            except Damaged:
                raise
            except Refused as error:
                raise Damaged.of(
                    "invalid-command", self.index.id, cause=error, place=place
                ) from None
            for each in weaknesses:
                self._weaknesses.append(note("valid-under-old-rules", cause=each, place=place))
        self._compare_levels(FIRST_DAY, self._unchecked_since or self.index.version, None)
        self._switch_calculator(CALCULATOR_VERSION)
        self.notes += first_few(self._weaknesses)
        if self._upgrade and self.index.published_through:
            self.notes.append(self._upgrade)
        self.notes += signature_setup_warnings(self.index)

    def _commands(self, events: Iterable[Event]) -> Iterator[list[Event]]:
        command: list[Event] = []
        for event in events:
            version = event.originator_version
            if fault := self._sequence_fault(event, command[-1] if command else None):
                raise Damaged.of("invalid-event", self.index.id, version=version, cause=fault)
            self.digests.add(event.digest)
            command.append(event)
            if version == event.command[1]:
                yield command
                command = []
        if command:
            raise Damaged.of("stream-ends-inside-command", self.index.id, version=version)

    def _sequence_fault(self, event: Event, previous: Event | None) -> Diagnostic | None:
        """Say why an event cannot follow `previous`, the one before it in its command."""
        if event.recorded_at < (previous or self.index).recorded_at:
            return note("time-runs-backwards")
        if event.format < (previous or self.index).format:
            return note("format-runs-backwards")
        if previous is None:
            fits = event.command[0] == event.originator_version
        else:
            fits = (event.command, event.format) == (previous.command, previous.format)
        return None if fits else note("wrong-command")

    def _check_command(self, command: Sequence[Event]) -> list[Diagnostic]:
        index, is_old = self.index, command[0].format == 1
        self._switch_calculator(calculator_of_format(command[0].format))
        touched = self._first_day_touched(command)
        corrects = any(isinstance(event.body, Restatement | Retraction) for event in command)
        if corrects or touched < index.first_unpublished:
            self._check_levels()
            # A correction is checked with its restatement; anything else must change no level.
            self._unchecked_since = command[0].originator_version
        self._first_unchecked = min(self._first_unchecked, touched)
        before = index.copy()
        for event in command:
            index.apply(event)
            if not isinstance(event.body, Change):
                self._track_event(event)
        if is_old:
            return self._format_1_rules.check_command(before, command, index)
        check_command(before, command, index, index.recorded_on)
        return []

    def _first_day_touched(self, command: Sequence[Event]) -> dt.date:
        if self.index.published_through is None:
            return FIRST_DAY
        changes = (event.body for event in command if isinstance(event.body, Change))
        return first_day_touched(self.index.facts, changes)

    def _track_event(self, event: Event) -> None:
        body, version = event.body, event.originator_version
        self.publications += isinstance(body, Publication)
        self.signatures += isinstance(body, Signed) and body.signature is not None
        if isinstance(body, Restatement):
            # It lists what departs from the official levels, so the rest agree with them again.
            current = (official.current for official in self.index.official().values())
            self._upgrade = None
            self._replace_levels(current, version, body.calculator)
        if isinstance(body, Retraction) and (self._upgrade or self._stated is None):
            self._reset_stated_levels()  # The days on which the calculators differ may be gone.
        elif isinstance(body, Retraction):
            kept = (self._stated or {}).items()
            self._stated = {key: stated for key, stated in kept if key[0] <= body.date}
            self._first_unchecked = min(self._first_unchecked, body.date)
        if isinstance(body, LevelStatement):
            self._store_levels(body.levels, version, body.calculator)
            self._unchecked_since = version

    def _store_levels(self, levels: Iterable[Level], version: int, calculator: int) -> None:
        self._stated = self._stated or {}
        for level in levels:
            self._stated[level.date, level.variant] = _StatedLevel(level, version, calculator)
            self._first_unchecked = min(self._first_unchecked, level.date)

    def _replace_levels(self, levels: Iterable[Level], version: int, calculator: int) -> None:
        """State all levels anew. Those that stay as they were need no second check."""
        old = self._stated or {}
        new = {(x.date, x.variant): _StatedLevel(x, version, calculator) for x in levels}
        same = {
            key
            for key, was in old.items()
            if key in new and (was.level, was.calculator) == (new[key].level, calculator)
        }
        days = (day for day, _ in (old.keys() | new.keys()) - same)
        self._stated, self._first_unchecked = new, min([self._first_unchecked, *days])

    def _switch_calculator(self, calculator: int) -> None:
        """Check the levels so far by their own rules. From here on the new ones must not move."""
        if self._calculator == calculator:
            return
        self._check_levels()
        self._calculator = calculator
        self._reset_stated_levels()

    def _reset_stated_levels(self) -> None:
        index, self._stated, self._upgrade = self.index, {}, None
        self._first_unchecked = FIRST_DAY
        if index.published_through is None:
            return
        replay = Replay(index.facts, self._checkpoints, self._calculator)
        try:
            levels = replay.calculate(index.published_through).levels
            self._store_levels(levels, index.version, self._calculator)
            moved = levels_changed_by_upgrade(index, replay)
            outcome = note("other-levels-from", first=moved[0].date) if moved else None
        except Refused as error:
            self._stated, outcome = None, note("levels-not-calculable", cause=error)
        if outcome:
            self._upgrade = note(
                "upgrade-changes-levels",
                version=index.version,
                earlier_calculator=index.calculator,
                calculator=self._calculator,
                outcome=outcome,
            )

    def _check_levels(self) -> None:
        if self._unchecked_since is not None:
            self._compare_levels(self._first_unchecked, self._unchecked_since, self._checkpoints)

    def _compare_levels(
        self, since: dt.date, version: int, checkpoints: Checkpoints | None
    ) -> None:
        """Compare the levels from that day on. A missing one is put down to `version`."""
        through, self._unchecked_since = self.index.published_through, None
        if through is None or self._stated is None:
            return
        try:
            replay = Replay(self.index.facts, checkpoints, self._calculator)
            replayed = replay.levels_by_key(through, since)
        except Refused as error:
            raise Damaged.of("replay-failed", self.index.id, cause=error) from None
        for key in sorted({key for key in self._stated if key[0] >= since} | replayed.keys()):
            nothing = Level(*key, None, None)
            stated = self._stated.get(key) or _StatedLevel(nothing, version, self._calculator)
            if stated.level != (level := replayed.get(key, nothing)):
                self._report_difference(stated, level)
        self._first_unchecked = self.index.first_unpublished

    def _report_difference(self, stated: _StatedLevel, replayed: Level) -> None:
        level = stated.level
        if stated.calculator == self._calculator:
            raise Damaged.of(
                "published-level-differs",
                level.variant,
                level.date,
                index=self.index.id,
                event=stated.version,
                level=level.level,
                divisor=level.divisor,
                version=self.index.version,
                replayed=replayed.level,
                replayed_divisor=replayed.divisor,
            )
        found = note(
            "other-calculator",
            version=stated.version,
            earlier_calculator=stated.calculator,
            calculator=self._calculator,
        )
        if found not in self.notes:
            self.notes.append(found)
