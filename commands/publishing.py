"""The daily close: checking the data, and making levels official."""

import datetime as dt
from functools import partial
from pathlib import Path

from commands.runtime.arguments import Date, File, as_day, as_span
from commands.runtime.client_files import write_files
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.destinations import output_folder
from commands.runtime.families import for_each, takes_pattern
from commands.runtime.readiness import Evening, Source, files_can_be_made, findings
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from commands.runtime.workers import HERE, Workers
from domain.admission import check_not_retired
from domain.errors import Incomplete, Refused, listing
from domain.findings import Finding, Force
from domain.governance.publications import Acceptance, Publication
from domain.rules.schedule import previous_or_same
from domain.values import FIRST_DAY
from projections.calculation import CALCULATOR_VERSION
from projections.review import checks
from projections.review.official import horizon

PUBLICATION_COLUMNS = ("index", "date", "variant", "level", "divisor", "days", "version")
WARNING_COLUMNS = ("date", "check", "instrument", "warning", "accepted")


@takes_pattern()
def check(
    connection: Connection,
    index: str,
    *,
    since: Date | None = None,
    through: Date | None = None,
    everything: bool = False,
    known_at: Revision = None,
) -> Rows:
    """The data warnings of the unpublished days, or of a period. Open ones fail the check.

    `everything` looks at every instrument, not only at the members.
    """
    with connection.querying(index, known_at) as opened:
        first, last = as_span(since or opened.index.first_unpublished, through)
        last, found = min(last, horizon(opened.index) or FIRST_DAY), []
        if not everything:
            try:
                found = checks.warnings_on_members(opened.replay(), first, last)
            except Incomplete as obstacle:
                opened.notes.append(
                    f"checking every instrument, as levels are not known: {obstacle}"
                )
                everything = True
        if everything:
            found = checks.warnings_on_all(opened.index.facts, first, last)
        rows = [(*each, opened.index.has_accepted(each.date, each.text)) for each in found]
        still_open = sum(not row[-1] for row in rows)
        opened.notes.append(f"{still_open} open data warnings")
        return opened.rows(WARNING_COLUMNS, rows, ok=not still_open)


def publish(
    connection: Connection,
    index: str,
    through: Date,
    *,
    accept: str | None = None,
    out: File | None = None,
    dry_run: bool = False,
    workers: Workers = HERE,
) -> Rows:
    """Record the levels up to that day as official, and write that day's files to `out`."""
    if accept is not None and not accept.strip():
        raise Refused('accepting warnings needs a reason, which is recorded; write --accept "why"')
    folder = output_folder(connection, out).absolute() if out else None
    task = partial(_publish, as_day(through), accept and accept.strip(), folder, dry_run)
    return for_each(connection, index, task, PUBLICATION_COLUMNS, workers)


def _publish(
    through: dt.date,
    accept: str | None,
    out: Path | None,
    dry_run: bool,
    connection: Connection,
    index_id: str,
) -> Rows:
    published: list[tuple[dt.date, int]] = []

    def decide(opened: OpenIndex) -> Rows:
        day = _last_day_to_publish(opened, through)
        answer = _record_publication(opened, day, accept, [files_can_be_made] if out else [])
        published.append((day, opened.index.version))
        return answer

    answer = connection.changing([index_id], decide, dry_run)
    if out and not dry_run:
        day, version = published[-1]
        try:
            written = write_files(connection, index_id, day, out, version)
        except Refused as error:
            raise Refused(f"{day} is published, but its files are not written: {error}") from None
        answer.notes.append(f"wrote {len(written)} files to {out}, as known at v{version}")
    return answer


def _last_day_to_publish(opened: OpenIndex, through: dt.date) -> dt.date:
    facts, start = opened.index.facts, opened.index.facts.original.start_date
    if through < start:
        raise Refused(f"{opened.index.id} starts on {start}, so there is nothing through {through}")
    if facts.terminated_on and through > facts.terminated_on:
        opened.notes.append(f"{opened.index.id} ended on {facts.terminated_on}")
        through = facts.terminated_on
    return previous_or_same(through, facts.is_calculation_day)


def _record_publication(
    opened: OpenIndex, through: dt.date, accept: str | None, more: list[Source]
) -> Rows:
    index, since, replay = opened.index, opened.index.first_unpublished, opened.replay()
    if through < since:
        opened.notes.append(f"{index.id} is already published through {index.published_through}")
        return opened.rows(PUBLICATION_COLUMNS, [])
    check_not_retired(index)
    _settle(opened, findings(Evening(index, replay, through, opened.now), *more), through, accept)
    levels, remarks = replay.calculate(through, since, afresh=True)
    opened.notes += listing([f"warning: {each.date}: {each.text}" for each in remarks]).splitlines()
    opened.record(
        Publication(
            date=through,
            revision=index.version,
            calculator=CALCULATOR_VERSION,
            levels=tuple(levels),
        )
    )
    days = len({level.date for level in levels})
    newest = (level for level in levels if level.date == levels[-1].date)
    return opened.rows(PUBLICATION_COLUMNS, ((index.id, *n, days, index.version) for n in newest))


def _settle(opened: OpenIndex, found: list[Finding], through: dt.date, accept: str | None) -> None:
    stops, asks, warns = ([each for each in found if each.force == force] for force in Force)
    if stops:
        raise Refused(listing([str(each) for each in stops]))
    if asks and accept is None:
        raise Refused(
            listing([str(each) for each in asks])
            + f"\n{len(asks)} data warnings stop the publication. Mend the data, or add: "
            '--accept "why it is right"'
        )
    if asks:
        accepted = tuple((each.date or through, each.text) for each in asks)
        opened.record(Acceptance(date=through, warnings=accepted), accept)
        opened.notes.append(f"accepted {len(asks)} data warnings")
    elif accept:
        opened.notes.append("there was nothing to accept, so that reason is not recorded")
    opened.notes += (f"warning: {each}" for each in warns)
