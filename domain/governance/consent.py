"""The consent that each change needs. A proposal needs that of all its changes."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.facts import Change, Fact, Identity
from domain.governance.committee_subjects import (
    LIVE_ONLY_SUBJECTS,
    affected_facts,
    committees_in_charge,
    goes_live_later,
    is_live,
    newly_live_facts,
)
from domain.market.calendars import CalendarSpan, Closure
from domain.market.quotes import ImportedLevel
from domain.rules.committees import Committee, Signer
from domain.rules.declarations import Disruption
from domain.state.controls import CONTROLS_PARTITION, RULE_TABLES, STRICT, VOTER_TABLES
from domain.state.index_state import IndexState
from domain.state.proposals import Purpose
from domain.values import FIRST_DAY, LAST_DAY

_NEEDS_SECOND_SIGNATURE = note("keys-need-second-signature")
_NEEDS_SECOND_PERSON = note("key-needs-second-person")


class RequiredConsent(NamedTuple):
    committees: tuple[Committee, ...] = ()
    """The committees that must all agree."""
    second_person: Diagnostic | None = None
    """The reason why two people are needed, if they are."""
    holder: str | None = None
    """The holder of the key or seat that is replaced. Two other people can do without them."""


def required_consents(index: IndexState, changes: Sequence[Change]) -> list[RequiredConsent]:
    """Return the consents needed: none if one person may record the changes, or starts an index."""
    return _consents(index, with_control_changes(index, changes), changes)


def _consents(
    index: IndexState, after: IndexState, changes: Sequence[Change]
) -> list[RequiredConsent]:
    if not index.version:
        return []
    active = index.controls.committees
    consents = list(_subject_consents(index, after, changes, active)) if active else []
    if after is not index:
        consents += _control_consents(index, after, changes, active)
    return [each for each in dict.fromkeys(consents) if each.committees or each.second_person]


def committees_of(consents: Sequence[RequiredConsent]) -> list[Committee]:
    return list(dict.fromkeys(committee for each in consents for committee in each.committees))


def committee_in_charge_note(committees: Sequence[Committee]) -> Diagnostic:
    return note("committee-in-charge", committees=[committee.name for committee in committees])


class Route(NamedTuple):
    purpose: Purpose | None = None
    """The kind of proposal that is needed. Without one, a single person may record the changes."""
    cause: Diagnostic | None = None


def route_of(
    index: IndexState, changes: Sequence[Change], replay_difference: Diagnostic | None = None
) -> Route:
    """Decide the route, given what a replay found the changes to do to the published days."""
    after = with_control_changes(index, changes)
    if changed := _published_change(index, after, changes) or replay_difference:
        return Route("correction", changed)
    consents = _consents(index, after, changes)
    if committees := committees_of(consents):
        return Route("decision", committee_in_charge_note(committees))
    return Route("decision", consents[0].second_person) if consents else Route()


def first_day_needing_correction(index: IndexState, changes: Sequence[Change]) -> dt.date:
    """Return the day whose publication ends a decision's chance, even if no level would differ."""
    after = with_control_changes(index, changes)
    days = [first_loosened_day(index, after, key) for key in loosened_controls(index, after)]
    if index.facts.original != after.facts.original:
        days.append(FIRST_DAY)
    return min(days, default=LAST_DAY)


def _published_change(
    index: IndexState, after: IndexState, changes: Sequence[Change]
) -> Diagnostic | None:
    """Say what the changes alter in the published days, apart from the calculation."""
    through = index.published_through
    if imported := first_changed_imported_level(index, changes):  # No retraction takes these back.
        return note("changed-import", imported.subject, imported.date, fact=imported)
    if through is None or after is index:
        return None
    for key in loosened_controls(index, after):
        if (day := first_loosened_day(index, after, key)) <= through:
            return note("changed-control", key, day)
    return None


def _subject_consents(
    before: IndexState, after: IndexState, changes: Sequence[Change], active: list[Committee]
) -> Iterator[RequiredConsent]:
    since = before.first_unpublished
    facts = [fact for change in changes for fact in affected_facts(before.facts, change)]
    if after is not before:
        facts += newly_live_facts(before.facts, after.facts, since)
    for fact in facts:
        if not isinstance(fact, Committee | Signer):
            on_live_day = any(is_live(side.facts, fact, since) for side in (before, after))
            if committees := committees_in_charge(active, fact, on_live_day):
                yield RequiredConsent(tuple(committees))
    if goes_live_later(before.facts, after.facts):
        deciding = (each for each in active if LIVE_ONLY_SUBJECTS.intersection(each.subjects))
        yield RequiredConsent(tuple(deciding))


def _control_consents(
    before: IndexState, after: IndexState, changes: Sequence[Change], active: list[Committee]
) -> Iterator[RequiredConsent]:
    if before.has_published:
        causes = [note("loosens-control", key) for key in loosened_controls(before, after)]
        if before.facts.original != after.facts.original:
            causes.append(note("changes-published-definition"))
        for cause in causes:
            deciding = tuple(each for each in active if "amendment" in each.subjects)
            yield RequiredConsent(deciding, cause)
    for identity in dict.fromkeys(change.identity for change in changes):
        if identity.table in VOTER_TABLES:
            old, new = before.facts.find(identity), after.facts.find(identity)
            fact = old or new
            committees = tuple(committees_in_charge(active, fact, True)) if fact else ()
            if identity.table == Committee.table:
                yield _committee_consent(before, old, new, committees)
            else:
                yield _key_consent(before, after, identity.names[0], committees)


def _committee_consent(
    index: IndexState, old: Fact | None, new: Fact | None, committees: tuple[Committee, ...]
) -> RequiredConsent:
    # Whoever could seat a committee alone could give themselves a veto on everything.
    is_guarded = index.controls.signatures and index.controls.has_two_keys
    reason = _NEEDS_SECOND_SIGNATURE if is_guarded else None
    if not isinstance(old, Committee):
        return RequiredConsent(committees, reason)
    successor = new if isinstance(new, Committee) else None
    if index.has_published and not (successor and successor.is_as_strict_as(old)):
        reason = reason or note("loosens-committee", old.name)
    holder = old.replaced_member(successor) if successor else None
    return RequiredConsent(committees, reason, holder)


def _key_consent(
    before: IndexState, after: IndexState, name: str, committees: tuple[Committee, ...]
) -> RequiredConsent:
    controls = before.controls
    if controls.signatures and not controls.has_two_keys:
        return RequiredConsent()  # No vote could carry, and there is nothing to protect yet.
    # Whoever could register a key alone could be both of the two people.
    is_guarded = controls.has_two_keys and (controls.signatures or before.has_published)
    cause = _NEEDS_SECOND_SIGNATURE if controls.signatures else _NEEDS_SECOND_PERSON
    reason = cause if is_guarded else None
    if name in controls.keys:
        return RequiredConsent(committees, reason, name)
    deciding = tuple(filter(controls.can_decide, committees))
    return RequiredConsent(deciding, reason, _predecessor(before, after, name))


def _predecessor(before: IndexState, after: IndexState, newcomer: str) -> str | None:
    for old in before.controls.committees:
        new = after.facts.find(old.identity)
        if isinstance(new, Committee) and newcomer in new.seats - old.seats:
            return old.replaced_member(new)
    return None


def first_changed_imported_level(index: IndexState, changes: Iterable[Change]) -> Identity | None:
    """Return the first imported level that the changes replace or withdraw.

    They count once the index has published, as its users then rely on them as on official levels.
    """
    if not index.has_published:
        return None
    imported = (each.identity for each in changes if each.table == ImportedLevel.table)
    return next(filter(index.facts.find, imported), None)


_CONSENT_TABLES = {
    *RULE_TABLES,
    *(fact.table for fact in (Committee, Signer, CalendarSpan, Closure, Disruption)),
}
"""The tables that say who may do what, and on which day a change takes effect."""


def with_control_changes(index: IndexState, changes: Iterable[Change]) -> IndexState:
    """Return the index with the changes that bear on consent, or `index` itself if none does."""
    relevant = [change for change in changes if change.identity.table in _CONSENT_TABLES]
    if not (relevant and index.version):
        return index
    after = index.with_changes(relevant)
    try:
        return after if after.facts.versions else index
    except Refused:
        return index  # Amendments that do not fit together never come into force.


def loosened_controls(before: IndexState, after: IndexState) -> list[str]:
    """Return the keys of `[governance]` that become less strict, from now on or in any version."""
    if not after.pages.edited_since(before.version, CONTROLS_PARTITION):
        return []
    days = {day for index in (before, after) for day, _ in index.facts.versions}
    texts = [(before.facts.rules(d).governance, after.facts.rules(d).governance) for d in days]
    past = min(before.first_unpublished, before.recorded_on)
    coming = {max(day, past) for day in before.controls.turning_days | after.controls.turning_days}
    was_strict, is_strict = before.controls.is_strict_on, after.controls.is_strict_on
    return [
        key
        for key, strict in STRICT.items()
        if any(was_strict(key, day) and not is_strict(key, day) for day in coming)
        or any(getattr(old, key) == strict != getattr(new, key) for old, new in texts)
    ]


def first_loosened_day(before: IndexState, after: IndexState, key: str) -> dt.date:
    old, new = before.controls.settings, after.controls.settings
    changed = [p for p in old.keys() | new.keys() if p[1] == key and old.get(p) != new.get(p)]
    return min((p[0] for p in changed if not new.get(p)), default=dt.date.max)
