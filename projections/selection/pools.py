"""A pool of candidates that has shrunk sharply, as when one row stands for a whole day's data."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from domain.factbook import Factbook
from domain.market.reference import Reference
from domain.rules.compositions import Composition
from domain.values import FIRST_DAY, ONE_DAY

SHARPLY_BELOW = Fraction(2, 3)


def shrunken_pools(
    facts: Factbook, since: dt.date, through: dt.date
) -> Iterator[tuple[dt.date, str]]:
    """The adjustment day and the warning, for the selections that take effect in that stretch."""
    for composition in facts.all(Composition, since, through):
        if text := shrunken_pool(facts, composition):
            yield composition.date, text


def shrunken_pool(facts: Factbook, composition: Composition) -> str | None:
    """Against the largest pool since the one that the composition before it could draw on."""
    rules, day = facts.rules(composition.date), composition.selection_date
    if not (composition.selection and day and rules.selection):
        return None
    is_listed = rules.listed and rules.listed.composition and rules.listed.date == composition.date
    if rules.selection.universe != "reference" or is_listed:
        return None
    previous = next(facts.newest_first(Composition, composition.date - ONE_DAY), None)
    last_drawn = (previous.selection_date or previous.date) if previous else FIRST_DAY
    sizes: Counter[dt.date] = Counter()
    for row in facts.newest_first(Reference, day):
        if row.date not in sizes and len(sizes) > 1 and min(sizes) <= last_drawn:
            break
        sizes[row.date] += 1
    if len(sizes) < 2:
        return None
    used, *earlier = sizes
    if previous and used <= last_drawn and previous.selection:
        return None  # The same pool again.
    largest = max(earlier, key=sizes.__getitem__)
    if sizes[used] >= SHARPLY_BELOW * sizes[largest]:
        return None
    return (
        f"the pool of candidates for the selection of {day} has shrunk: the reference data of "
        f"{used} has {sizes[used]} of them, and that of {largest} had {sizes[largest]}. Only the "
        f"rows of the newest date count; if some are missing, import them for {used} and "
        f'select again: indexledger select {rules.id} {day} --replace --reason "..."'
    )
