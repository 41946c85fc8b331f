"""What no vote can allow."""

import datetime as dt
from collections.abc import Sequence

from domain.diagnostics import some_of
from domain.errors import Refused
from domain.facts import Change, Fact
from domain.governance import subjects
from domain.governance.consent import with_control_changes
from domain.index import Index
from domain.rules.committees import Signer, person
from domain.rules.determinations import Redefinition


class ControlViolation(Refused):
    """Of a control. An audit tells its cause, and has no use for the remedy."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}. {remedy}" if remedy else cause)
        self.cause = cause


def check_allowed(before: Index, after: Index, changes: Sequence[Change]) -> None:
    """`after` holds the changes."""
    chosen = [
        each for each in changes if isinstance(each, Fact) and subjects.is_discretionary(each)
    ]
    if not before.version or with_control_changes(before, changes) is not before:
        _check_signatures_stay(before, after)
        _check_keys(before, after, changes)
        _check_committees_can_decide(before, after)
    if before.version and after.facts.pages.edited_since(before.version, Redefinition.partition):
        delayed = subjects.facts_turned_live(before.facts, after.facts, before.first_unpublished)
        chosen += filter(subjects.is_discretionary, delayed)
        if any(change.identity.table == Redefinition.table for change in changes):
            check_may_redefine(before.id, before.published_through)
    for fact in chosen:
        _check_discretion(before, after, fact)


def _check_signatures_stay(before: Index, after: Index) -> None:
    if not before.controls.signatures:
        return
    old, new = before.controls.settings, after.controls.settings
    denied = any(
        key == "signatures" and not on and old.get((day, key), True)
        for (day, key), on in new.items()
    )
    if denied:
        raise ControlViolation("signatures never go off", "Leave governance.signatures at true")
    if not after.controls.signatures:
        raise ControlViolation(
            "signatures never go off, and this would withdraw the amendment that asks for them",
            "To withdraw its other keys, first ask for signatures under another date",
        )


def _check_keys(before: Index, after: Index, changes: Sequence[Change]) -> None:
    keys = after.controls.keys
    for signer in (change for change in changes if isinstance(change, Signer)):
        name = person(signer.name)
        if twins := [other for other, key in keys.items() if key == signer.key and other != name]:
            raise ControlViolation(
                f"{signer.name} and {twins[0]} would have the same key, and one key is one person",
                "Each makes their own: ssh-keygen -t ed25519",
            )
    if after.controls.signatures and before.controls.has_two_keys > after.controls.has_two_keys:
        raise ControlViolation(
            "fewer than two people would have keys, and signatures would protect nothing",
            "Give another person a key first, or in the same proposal",
        )


def _check_committees_can_decide(before: Index, after: Index) -> None:
    """One that an earlier release left without keys may get them one at a time."""
    stuck = {c.name for c in before.controls.committees if not before.controls.can_decide(c)}
    for committee in after.controls.committees:
        if committee.name not in stuck and not after.controls.can_decide(committee):
            keyless = sorted(committee.seats - after.controls.keys.keys()) or committee.members
            takes_a_key = any(name in before.controls.keys for name in keyless)
            raise ControlViolation(
                f"the committee {committee.name} could never decide: it needs "
                f"{committee.votes_needed} signed votes, and {some_of(keyless)} would have no key "
                "of their own",
                f"Give them a new key, or change the members of {committee.name} along with this"
                if takes_a_key
                else "Register the members' keys first, or together with this ([[signers]] in a "
                "TOML file)",
            )


def _check_discretion(before: Index, after: Index, fact: Fact) -> None:
    """Where the rules alone compose, only the start and back-tested history can be given."""
    facts, since = after.facts, before.first_unpublished
    start, day = facts.original.start_date, subjects.day_of_effect(facts, fact, since)
    if day <= start or facts.original.is_backtested(day):
        return
    # History is built, and later mended, under the text of its own day.
    is_history = not before.has_published or (day < since and before.facts.find(fact.identity))
    by_text = not facts.rules(day).governance.discretionary_compositions
    if by_text if is_history else after.controls.forbids_discretion(day):
        remedy = f"Leave it out, and let the rules select: indexledger backtest {after.id}"
        raise ControlViolation(
            f"the methodology bars discretionary compositions, such as the {fact.kind} of "
            f"{fact.day}",
            remedy
            if facts.rules(day).schedule
            else "An amendment of [governance] can lift the bar",
        )


def check_may_redefine(index_id: str, published_through: dt.date | None) -> None:
    if published_through:
        raise Refused(
            f"{index_id} is published through {published_through}, so its definition stands; "
            "change its rules by an amendment"
        )
