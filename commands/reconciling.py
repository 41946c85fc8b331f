"""Comparing our levels, divisors and shares with someone else's."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from decimal import Decimal

from commands.readers.extracts import Figure
from commands.readers.file_reader import read_figures
from commands.readers.read_options import FileInput, ReadOptions
from commands.runtime.arguments import variant_ids
from commands.runtime.connection import Connection, OpenIndex
from commands.runtime.parallel.index_patterns import for_each_index, is_pattern
from commands.runtime.parallel.workers import HERE, Workers
from commands.runtime.revisions import Revision
from commands.runtime.rows import Rows
from domain.diagnostics import Diagnostic, note, warning
from domain.errors import Refused
from projections.review.diffs import level_difference
from projections.review.reconciliation import (
    FigureKey,
    FigurePair,
    Figures,
    Tolerance,
    compare_figures,
    first_differences,
)

RECONCILE_COLUMNS = (
    *("date", "variant", "ours", "theirs", "difference_bp", "difference"),
    *("quantity", "instrument"),
)
_PLURALS = {"level": "levels", "divisor": "divisors", "shares": "holdings"}


def reconcile(
    connection: Connection,
    index: str,
    file: FileInput,
    *,
    variant: str | None = None,
    tolerance: Decimal | str = "0",
    options: ReadOptions | None = None,
    known_at: Revision = None,
    workers: Workers = HERE,
) -> Rows:
    """List what differs by more than the tolerance, in points or as in `2bp`, or only one side has.

    If the file names indices, each is compared with its own rows.
    """
    allowed, is_family = _parse_tolerance(tolerance), is_pattern(index)
    figures, notes = read_figures(file, options or ReadOptions())
    ids = set(connection.store().database.heads())

    def task(connection: Connection, index_id: str) -> Rows:
        with connection.reading(index_id, known_at) as opened:
            own = _own_figures(opened, figures, is_family, ids)
            return _reconcile(opened, own, variant, allowed)

    answer = for_each_index(connection, index, task, ("index", *RECONCILE_COLUMNS), workers)
    answer.diagnostics[:0] = notes
    return answer


def _reconcile(
    opened: OpenIndex, figures: Sequence[Figure], variant: str | None, allowed: Tolerance
) -> Rows:
    theirs = _figures_by_key(opened, figures, variant)
    wanted, replay = variant_ids(opened.index, variant), opened.replay()
    chosen = {subject: n for subject, n in theirs.items() if subject.variant in wanted}
    compared = compare_figures(opened.index, replay, chosen, allowed)
    if not compared:
        raise Refused.of("nothing-to-reconcile", opened.index.id)
    opened.notes += [*_count_notes(theirs, compared), *first_differences(replay, compared)]
    differences = [
        (*level_difference(*subject[:2], ours, other), *subject[2:])
        for subject, ours, other, agrees in compared
        if not agrees
    ]
    return opened.rows(RECONCILE_COLUMNS, differences, ok=not differences)


def _own_figures(
    opened: OpenIndex, figures: Sequence[Figure], is_family: bool, ids: Set[str]
) -> Sequence[Figure]:
    """Return the index's figures. For a single index, a file about one will do under any name."""
    rules = opened.index.facts.original
    others = ids - {rules.id}
    named = {figure.index_name for figure in figures if figure.index_name}
    for spelling in (rules.id, rules.name):
        if own := {n for n in named - others if n.casefold() == spelling.casefold()}:
            return [figure for figure in figures if figure.index_name in (None, *own)]
    if len(named) > (0 if is_family else 1):
        raise Refused.of("file-of-other-indices", rules.id, named=sorted(named))
    if named & others:
        opened.notes.append(warning("file-of-other-index", rules.id, other=min(named)))
    return figures


def _parse_tolerance(given: Decimal | str) -> Tolerance:
    limit = re.fullmatch(r"([0-9]{1,18}(?:\.[0-9]{1,30})?) ?(bp)?", str(given))
    if limit is None:
        raise Refused.of("invalid-tolerance", given=given)
    return Tolerance(Decimal(limit[1]), bool(limit[2]))


def _figures_by_key(opened: OpenIndex, figures: Sequence[Figure], variant: str | None) -> Figures:
    index = opened.index
    wanted, known = variant_ids(index, variant), variant_ids(index, None)
    if wanted[1:] and any(figure.variant is None for figure in figures):
        opened.notes.append(note("variant-assumed", wanted[0]))
    if foreign := sorted({f.variant for f in figures if f.variant and f.variant not in known}):
        opened.notes.append(note("variants-not-known", index.id, variants=foreign))
    theirs: dict[FigureKey, Decimal] = {}
    for figure in figures:
        if (day := figure.date) is None:
            raise Refused.of("figures-without-dates")
        name = figure.instrument
        name = name and (index.facts.register.resolve(name, day) or name)
        subject = FigureKey(day, figure.variant or wanted[0], figure.quantity, name)
        if theirs.setdefault(subject, figure.value) != figure.value:
            figure_of = name or subject.variant
            raise Refused.of("figure-given-twice", figure_of, day, quantity=figure.quantity)
    return theirs


def _count_notes(theirs: Figures, compared: list[FigurePair]) -> Iterator[Diagnostic]:
    for quantity, given in Counter(subject.quantity for subject in theirs).items():
        own = [each for each in compared if each.subject.quantity == quantity]
        skipped = given - sum(each.theirs is not None for each in own)
        yield note(
            "figures-compared",
            agreeing=sum(each.agrees for each in own),
            count=len(own),
            quantity=_PLURALS[quantity],
            not_compared=skipped,
        )
