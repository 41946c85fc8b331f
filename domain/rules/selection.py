"""Running the selection rules: who is in, who is out, and the reason for each."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Protocol

from domain.diagnostics import note
from domain.errors import Incomplete, Refused
from domain.exact import Rational, decimal_text, exact
from domain.rules.compositions import Candidate
from domain.rules.selection_rules import GROUP, Fallback, Screen, SelectionRules

# A candidate's reason is stored with the selection, so it does not follow the catalog's wording.
_NO_HISTORY = "no {field}: it has no close in the month up to {date}"


class InsufficientHistory(Incomplete):
    """The instrument has not been listed for as long as a field looks back."""


class Fields(Protocol):
    """The data that is known on a selection day. A missing value raises `Incomplete`."""

    day: dt.date

    def number(self, instrument: str, field: str) -> Rational: ...
    def text(self, instrument: str, field: str) -> str: ...
    def flag(self, instrument: str, field: str) -> bool: ...
    def signal(self, name: str) -> Rational: ...


def select(
    rules: SelectionRules,
    universe: Iterable[str],
    members: Collection[str],
    fields: Fields,
    excluded: Mapping[str, str],
) -> list[Candidate]:
    """Return every candidate's outcome, with the selected first, in the order of their rank.

    Those of the universe that are `excluded`, each with its reason, only hold a rank.
    """
    failures = {name: _failed_screens(rules, name, fields) for name in sorted(universe)}
    eligible = [name for name, failed in failures.items() if not failed]
    ranking = rank_names(eligible, rules.rank_by, fields, rules.order)
    selector = _Selector(rules, ranking, members, fields, excluded)
    for fallback in rules.fallbacks:
        if fallback.step == "raise-group-cap":
            selector.raise_group_cap()
        else:
            only = [name for name, failed in failures.items() if list(failed) == [fallback.screen]]
            selector.waive(fallback, [name for name in only if name not in excluded])
    _check_counts(rules, selector.chosen, fields)
    rejected = selector.rejected | {
        name: "; ".join(failed.values())
        for name, failed in failures.items()
        if failed and name not in selector.chosen
    }
    return [
        Candidate(instrument=name, selected=selected, reason=reason)
        for selected, reasons in ((True, selector.chosen), (False, rejected))
        for name, reason in reasons.items()
    ]


def rank_names(
    names: Iterable[str], field: str | None, fields: Fields, order: str = "descending"
) -> list[str]:
    """Sort the names by a field, and break ties by instrument id."""
    if field is None:
        return sorted(names)
    sign = -1 if order == "descending" else 1
    return sorted(names, key=lambda name: (sign * fields.number(name, field), name))


def passes_screens(rules: SelectionRules, name: str, fields: Fields) -> bool:
    return not _failed_screens(rules, name, fields)


def _failed_screens(rules: SelectionRules, name: str, fields: Fields) -> dict[str, str]:
    """Return the failures by screen. A missing value raises, unless the candidate is out anyway."""
    failed, missing = {}, None
    for title, screen in rules.screens.items():
        try:
            if reason := _failure_reason(screen, name, fields):
                failed[title] = reason
        except InsufficientHistory as no_history:
            failed[f"{title} (no history)"] = no_history.diagnostics[0].fill(_NO_HISTORY)
        except Incomplete as error:
            missing = missing or error
    waivable = {fallback.screen for fallback in rules.fallbacks}
    if missing and failed.keys() <= waivable:
        raise missing
    return failed


def _failure_reason(screen: Screen, name: str, fields: Fields) -> str | None:
    field = screen.field
    if screen.flag is not None:
        passes = fields.flag(name, field) == screen.flag
        return None if passes else f"not {field}" if screen.flag else field
    if screen.one_of is not None:
        if not screen.one_of and not screen.admitted_from:
            return None
        text = fields.text(name, field)
        passes = text in screen.one_of or screen.admitted_from.get(text, dt.date.max) <= fields.day
        return None if passes else f"{field} '{text}' is not eligible"
    value = fields.number(name, field)
    if screen.min is not None and value < exact(screen.min):
        return f"{field} {decimal_text(value, 6)} is below {screen.min:f}"
    if screen.max is not None and value > exact(screen.max):
        return f"{field} {decimal_text(value, 6)} is above {screen.max:f}"
    return None


class _Selector:
    """A selection in progress, which fills the index from the top of the ranking."""

    def __init__(
        self,
        rules: SelectionRules,
        ranking: list[str],
        members: Collection[str],
        fields: Fields,
        excluded: Mapping[str, str],
    ) -> None:
        self.rules, self.ranking, self.members, self.fields = rules, ranking, members, fields
        self.excluded = excluded
        self.rank = {name: position for position, name in enumerate(ranking, 1)}
        self.chosen: dict[str, str] = {}
        self.rejected: dict[str, str] = {}
        self._choose(rules.group_cap)

    @property
    def is_full(self) -> bool:
        return self.rules.top is not None and len(self.chosen) >= self.rules.top

    def raise_group_cap(self) -> None:
        cap = self.rules.group_cap
        while cap and cap < len(self.ranking) and self.rejected and not self.is_full:
            cap += 1
            self._choose(cap)

    def waive(self, fallback: Fallback, failed_only_that: list[str]) -> None:
        field = fallback.rank_by or self.rules.rank_by
        if self.is_full:
            return
        for name in rank_names(failed_only_that, field, self.fields):
            if not self.is_full and (name in self.members or not self._why_no_additions()):
                self.chosen[name] = f"fallback: screen '{fallback.screen}' waived, next by {field}"

    def _choose(self, group_cap: int | None) -> None:
        buffer = self.rules.leave_at_rank
        members = [name for name in self.ranking if name in self.members]
        staying = [name for name in members if buffer and self.rank[name] < buffer]
        self.chosen, self.rejected = {}, {}
        in_group: Counter[str] = Counter()
        no_additions = self._why_no_additions()
        for name in dict.fromkeys([*staying, *self.ranking]):
            place = self._rank_text(name)
            if name in self.excluded:
                self.rejected[name] = f"{place}: {self.excluded[name]}"
                continue
            group = self.fields.text(name, GROUP) if group_cap or self.rules.group_max else ""
            cap = self.rules.group_max.get(group, group_cap)
            if buffer and name in self.members and self.rank[name] >= buffer:
                place += f": a member leaves from rank {buffer}"
                if no_additions or self.is_full or self._rank_without_excluded(name) >= buffer:
                    self.rejected[name] = place
                    continue
                # Only excluded companies pushed it out, so a worse one would get the free place.
                place += ", but it is next for a free place"
            if no_additions and name not in self.members:
                self.rejected[name] = f"{place}: {no_additions}"
            elif self.is_full:
                self.rejected[name] = f"{place}: all {self.rules.top} places are taken"
            elif cap and in_group[group] >= cap:
                self.rejected[name] = f"{place}: {group} already has {cap}"
            else:
                in_group[group] += 1
                raised = group_cap != self.rules.group_cap
                over = raised and in_group[group] > (self.rules.group_cap or 0)
                note = f"; fallback: group cap raised to {cap}" if over else ""
                self.chosen[name] = place + ("; member stays" if name in staying else note)
        self.chosen = {name: self.chosen[name] for name in self.ranking if name in self.chosen}

    def _rank_without_excluded(self, name: str) -> int:
        rank = self.rank[name]
        return rank - sum(self.rank.get(each, rank) < rank for each in self.excluded)

    def _rank_text(self, name: str) -> str:
        field = self.rules.rank_by
        if field is None:
            return "passes every screen"
        value = decimal_text(self.fields.number(name, field), 6)
        return f"rank {self.rank[name]} by {field} ({value})"

    def _why_no_additions(self) -> str | None:
        signal = self.rules.signal
        if signal is None or (value := self.fields.signal(signal.name)) >= exact(signal.min):
            return None
        return f"no additions while {signal.name} ({decimal_text(value)}) is below {signal.min:f}"


def _check_counts(rules: SelectionRules, chosen: Collection[str], fields: Fields) -> None:
    groups = Counter(fields.text(name, GROUP) for name in chosen) if rules.group_min else Counter()
    problems = [
        note("too-few-in-group", group, count=groups[group], least=least)
        for group, least in rules.group_min.items()
        if groups[group] < least
    ]
    if rules.min_count and len(chosen) < rules.min_count:
        problems.append(note("too-few-names", count=len(chosen), min_count=rules.min_count))
    if rules.max_count and len(chosen) > rules.max_count:
        problems.append(note("too-many-names", count=len(chosen), max_count=rules.max_count))
    if problems:
        raise Refused.of("selection-count", None, fields.day, faults=problems)
