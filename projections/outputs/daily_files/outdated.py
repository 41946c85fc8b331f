"""The sets that went out and have become wrong since.

Each dispatch names those that were wrong at its time, so only later events need a look.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import islice

from domain.diagnostics import Diagnostic, problem, warning
from domain.errors import Damaged, Refused
from domain.factbook import Factbook
from domain.facts import DATED, STATIC
from domain.market.actions import Action
from domain.market.quotes import Closes
from domain.recording.differences import flat_keys_of
from domain.rules.compositions import Composition
from domain.state.index_state import IndexState
from domain.state.publications import SentSet
from domain.timetable import effective_day
from domain.values import FIRST_DAY, LAST_DAY, ONE_DAY, digest_of
from projections.calculation.market.adjustment_days import phase_count
from projections.calculation.replay import Replay
from projections.outputs.daily_files.file_sets import draft_sets
from projections.outputs.daily_files.fund_figures import daily_figures


def outdated_sets(index: IndexState, replay: Replay) -> Iterator[Diagnostic]:
    if days := _days_to_reissue(index, replay):
        yield outdated_warning(index, days)


def retracted_sets(index: IndexState) -> Iterator[Diagnostic]:
    """Warn of retracted days' files, which users take for official, if they can be replaced."""
    first = max(index.facts.original.start_date, index.first_unpublished)
    last = index.facts.terminated_on or LAST_DAY
    days = [day for day in index.dispatches.void_days if first <= day <= last]
    if days:
        yield warning("retracted-files", index.id, days=days, last=days[-1])


def newly_outdated_sets(
    before: IndexState, after: IndexState, replay: Replay
) -> Iterator[Diagnostic]:
    """Warn of the file sets that a command has made wrong, unless it left them all alone."""
    touched = {sent.dispatch.date for sent in _sets_touched_since(after, before.version)}
    touched |= _replaced_pro_formas(after, before.version)
    if touched and touched.intersection(days := _days_to_reissue(after, replay)):
        yield outdated_warning(after, days)
    if after.first_unpublished < before.first_unpublished:
        yield from retracted_sets(after)


def file_set_problems(index: IndexState, replay: Replay, day: dt.date) -> Iterator[Diagnostic]:
    """Yield why a day's files cannot be made, if the index sends out files."""
    try:
        if index.dispatches.latest:
            list(draft_sets(index, replay, day, day))
    except Damaged:
        raise
    except Refused as obstacle:
        yield problem("files-impossible", None, day, cause=obstacle)


def outdated_days(index: IndexState, replay: Replay) -> list[dt.date]:
    latest = index.dispatches.latest
    if latest is None:
        return []
    since, known = latest.recorded_in, set(latest.dispatch.outdated)
    in_doubt = {sent.dispatch.date for sent in _sets_touched_since(index, since)}
    in_doubt |= _open_of_earlier_calculator(index)
    wrong = _replaced_pro_formas(index, since) | set(index.dispatches.void_days)
    if _may_change_pro_forma(index, since):
        in_doubt |= known
    later = (each for each in index.official_history.restatements if each.version > since)
    restated = {day for restatement in later for day, _ in restatement.keys}
    doubted = list(filter(None, map(index.dispatches.on, in_doubt - restated - wrong)))
    wrong.update(_days_with_wrong_pro_forma(index, doubted))
    digests = {s.dispatch.date: s.dispatch.figures for s in doubted if s.dispatch.date not in wrong}
    still_right = _unchanged_days(index, replay, digests) if digests else set()
    return sorted((known | in_doubt | wrong) - still_right)


def _days_to_reissue(index: IndexState, replay: Replay) -> list[dt.date]:
    return [day for day in outdated_days(index, replay) if can_be_reissued(index, day)]


def can_be_reissued(index: IndexState, day: dt.date) -> bool:
    """A retracted day waits until it is published again, and one without a level has no set."""
    facts = index.facts
    last = min(index.published_through or FIRST_DAY, facts.terminated_on or LAST_DAY)
    return facts.original.start_date <= day <= last and facts.is_calculation_day(day)


def announced_rebalances(index: IndexState, day: dt.date) -> dict[dt.date, str]:
    """Return a digest of each rebalance that a day's pro forma announces, and is yet to come."""
    coming = index.facts.all(Composition, max(day + ONE_DAY, index.first_unpublished))
    digests = {each.date: _rebalance_digest(index.facts, each.date) for each in coming}
    return {date: digest for date, digest in digests.items() if digest}


def _rebalance_digest(facts: Factbook, date: dt.date) -> str | None:
    """Hash what is announced. Whatever rests on prices is indicative, and so is left out."""
    composition = facts.on(Composition, date)
    if composition is None or date >= (facts.terminated_on or LAST_DAY):
        return None
    rules = facts.rules(date)
    terms = [flat_keys_of(composition), effective_day(facts, date), phase_count(facts, composition)]
    if composition.weights is None and not composition.in_shares:
        terms.append(flat_keys_of(rules.weighting))
    return digest_of(terms)[:16]


def _open_of_earlier_calculator(index: IndexState) -> set[dt.date]:
    """Return the newest set's day if an earlier release's rules made it, as its open is ahead."""
    newest = islice(index.dispatches.newest_first(), 1)
    return {sent.dispatch.date for sent in newest if index.is_of_earlier_format(sent.version)}


def _may_change_pro_forma(index: IndexState, version: int) -> bool:
    edited = index.pages.edited_since
    return edited(version, STATIC) or edited(version, DATED, table=Composition.table)


def _replaced_pro_formas(index: IndexState, version: int) -> set[dt.date]:
    """Return the days whose pro forma is wrong, if an event after that version can have done it."""
    if not (index.dispatches.latest and _may_change_pro_forma(index, version)):
        return set()
    return set(_days_with_wrong_pro_forma(index, index.dispatches.newest_first()))


def _days_with_wrong_pro_forma(index: IndexState, sets: Iterable[SentSet]) -> Iterator[dt.date]:
    latest, digest_on = index.dispatches.latest, cache(partial(_rebalance_digest, index.facts))
    for sent in sets:
        announced = sent.dispatch.pro_forma
        if announced is None and sent == latest:
            # Format 2 kept no record. Finding it out is slow, so that is for the last set only.
            announced = announced_rebalances(index.as_of(sent.recorded_in), sent.dispatch.date)
        if any(digest_on(date) != digest for date, digest in (announced or {}).items()):
            yield sent.dispatch.date


def _sets_touched_since(index: IndexState, version: int) -> Iterator[SentSet]:
    """Yield the sets in doubt, newest first. The next day's closes and rates touch none."""
    pages, corrected_from = index.pages, _first_day_corrected(index, version)
    for position, sent in enumerate(index.dispatches.newest_first()):
        date, opens = sent.dispatch.date, sent.dispatch.opens or sent.dispatch.date
        if not (
            corrected_from <= opens
            or (position == 0 and pages.edited_since(version, STATIC))
            or pages.edited_since(version, DATED, date)
            or pages.edited_since(version, DATED, opens, Action.table)
            or pages.edited_since(version, DATED, opens - ONE_DAY, Closes.table)
        ):
            return
        yield sent


def _first_day_corrected(index: IndexState, version: int) -> dt.date:
    """Return the first day that corrections touch. One without facts may restate any day."""
    carried = (
        state.proposal.changes
        for state in index.proposals.values()
        if state.proposal.purpose == "correction" and state.outcome == "carried"
        if (state.resolved_in or 0) > version
    )
    first_changed = index.facts.first_day_changed_since
    firsts = (first_changed(version) if changes else FIRST_DAY for changes in carried)
    later = (each for each in index.official_history.restatements if each.version > version)
    restated = (min(each.keys)[0] for each in later)
    return min([*firsts, *restated], default=LAST_DAY)


def _unchanged_days(index: IndexState, replay: Replay, sent: dict[dt.date, str]) -> set[dt.date]:
    unchanged = set[dt.date]()
    try:
        for figures in daily_figures(index, replay, min(sent), max(sent), sent):
            if figures.digest() == sent[figures.day.date]:
                unchanged.add(figures.day.date)
    except Damaged:
        raise
    except Refused:
        pass  # A set that can no longer be made is not the one that went out.
    return unchanged


def outdated_warning(index: IndexState, days: list[dt.date]) -> Diagnostic:
    is_upgrade = index.is_of_earlier_format(index.files_version)
    return warning(
        "outdated-files",
        index.id,
        days=days,
        first=min(days),
        last=max(days),
        is_upgrade=is_upgrade,
    )
