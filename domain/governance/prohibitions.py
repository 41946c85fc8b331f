"""Checks for the changes that no vote can allow."""

import datetime as dt
from collections.abc import Sequence

from domain.errors import Refused
from domain.facts import Change, Fact
from domain.governance.committee_subjects import day_of_effect, is_discretionary, newly_live_facts
from domain.governance.consent import with_control_changes
from domain.rules.committees import Signer, normalise_name
from domain.rules.declarations import Redefinition
from domain.state.index_state import IndexState


class ControlViolation(Refused):
    """A control of the index forbids the change."""


def check_allowed(before: IndexState, after: IndexState, changes: Sequence[Change]) -> None:
    """Refuse the changes, which lead from `before` to `after`, if no vote could allow them."""
    discretionary = [each for each in changes if isinstance(each, Fact) and is_discretionary(each)]
    if not before.version or with_control_changes(before, changes) is not before:
        _check_signatures_stay(before, after)
        _check_keys(before, after, changes)
        _check_committees_can_decide(before, after)
    if before.version and after.facts.pages.edited_since(before.version, Redefinition.partition):
        delayed = newly_live_facts(before.facts, after.facts, before.first_unpublished)
        discretionary += filter(is_discretionary, delayed)
        if any(change.identity.table == Redefinition.table for change in changes):
            check_may_redefine(before.id, before.published_through)
    for fact in discretionary:
        _check_discretion(before, after, fact)


def _check_signatures_stay(before: IndexState, after: IndexState) -> None:
    if not before.controls.signatures:
        return
    old, new = before.controls.settings, after.controls.settings
    turned_off = (place for place, is_on in new.items() if not is_on and old.get(place, True))
    if any(key == "signatures" for _, key in turned_off):
        raise ControlViolation.of("signatures-stay-on")
    if not after.controls.signatures:
        raise ControlViolation.of("signatures-amendment-stays")


def _check_keys(before: IndexState, after: IndexState, changes: Sequence[Change]) -> None:
    keys = after.controls.keys
    for signer in (change for change in changes if isinstance(change, Signer)):
        name = normalise_name(signer.name)
        if sharing := [other for other, key in keys.items() if key == signer.key and other != name]:
            raise ControlViolation.of("shared-key", signer.name, other=sharing[0])
    if after.controls.signatures and before.controls.has_two_keys > after.controls.has_two_keys:
        raise ControlViolation.of("too-few-keys")


def _check_committees_can_decide(before: IndexState, after: IndexState) -> None:
    """Refuse a committee with too few keys, unless an earlier release already left it so."""
    old, new = before.controls, after.controls
    already_keyless = {each.name for each in old.committees if not old.can_decide(each)}
    for committee in new.committees:
        if committee.name not in already_keyless and not new.can_decide(committee):
            keyless = sorted(committee.seats - new.keys.keys()) or committee.members
            raise ControlViolation.of(
                "committee-cannot-decide",
                committee.name,
                votes_needed=committee.votes_needed,
                keyless=keyless,
                takes_a_key=any(name in old.keys for name in keyless),
            )


def _check_discretion(before: IndexState, after: IndexState, fact: Fact) -> None:
    """Where discretion is forbidden, allow only the start's and the back-test's compositions."""
    facts, since = after.facts, before.first_unpublished
    start, day = facts.original.start_date, day_of_effect(facts, fact, since)
    if day <= start or facts.original.is_backtested(day):
        return
    # History is built, and later corrected, under the text of its own day.
    is_history = not before.has_published or (day < since and before.facts.find(fact.identity))
    forbidden_that_day = not facts.rules(day).governance.discretionary_compositions
    if forbidden_that_day if is_history else after.controls.forbids_discretion(day):
        has_schedule = bool(facts.rules(day).schedule)
        raise ControlViolation.of(
            "discretion-forbidden", after.id, fact.day, has_schedule=has_schedule, kind=fact.kind
        )


def check_may_redefine(index_id: str, published_through: dt.date | None) -> None:
    if published_through:
        raise Refused.of("definition-is-published", index_id, published_through)
