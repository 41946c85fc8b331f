"""Holding what a file claims of its rows against what one index knows."""

import numpy as np
from numpy.typing import NDArray

from commands.readers.facts.naming import ImportContext
from commands.readers.tables.coded import Coded, RowNumbers
from commands.readers.tables.remarks.rulings import Claim
from commands.readers.words import venues
from domain.diagnostics import some_of
from domain.errors import Refused
from domain.facts import Identity
from domain.market.instruments import Instrument

Claims = list[tuple[Claim, Coded[str]]]
Mask = NDArray[np.bool_]
_SHORT_ID = 3
OF_INDEX = "index "
"""Begins the name of an index among the names that were taken."""


def claims_of_rows(claims: Claims, rows: RowNumbers) -> Claims:
    return [(claim, values.take(rows)) for claim, values in claims]


def indices_named(claims: Claims) -> dict[str, int]:
    named = (
        values.counts() for claim, values in claims if claim.topic == "index" and claim.is_firm
    )
    return {OF_INDEX + name: count for counts in named for name, count in counts.items()}


def rows_of_index(claims: Claims, naming: ImportContext, is_for_one: bool) -> Mask | None:
    """The rows that a family's file gives to this index; None if it gives it all.

    `is_for_one` if the rows say who is held, so that those of two indices must never be merged.
    """
    rules, mask = naming.facts.original, None
    spellings = rules.id.casefold(), rules.name.casefold()
    for claim, values in claims:
        if claim.topic != "index":
            continue
        names = sorted(filter(None, values.values))
        own = {name for name in names if name.casefold() in spellings}
        # Under any other header the values must show it, and a short id may be there by chance.
        is_evident = claim.is_firm or any(len(name) > _SHORT_ID for name in own)
        if not is_evident and not all(map(naming.has_index, names)):
            continue
        if own or any(map(naming.has_index, names)):
            ours = values.by_row({None, *own}.__contains__)
            mask = ours if mask is None else mask & ours
            naming.taken |= {OF_INDEX + name for name in own}
        elif is_for_one and (names[1:] or naming.is_one_of_many):
            raise Refused(
                f"'{claim.origin}' gives the rows to {some_of(names)}, and none of them is "
                f"{rules.id}; choose its rows with --where '{claim.origin}={names[0]}'"
            )
        else:
            naming.taken |= {OF_INDEX + name for name in names}
            if is_for_one:
                naming.notes.append(f"the rows of {names[0]} are taken to be those of {rules.id}")
    return mask


def rows_of_exchange(
    claims: Claims,
    instruments: Coded[Instrument],
    naming: ImportContext,
    problems: dict[int, str],
    may_leave_out: bool = True,
) -> Mask:
    """A row of another exchange is left out if the file has the instrument's own exchange too."""
    kept = np.ones(len(instruments.codes), bool)
    for claim, values in claims:
        if claim.topic != "exchange":
            continue
        pairs = instruments.paired(values)
        others = {
            code: (instrument, name)
            for code, (instrument, name) in enumerate(filter(None, pairs.values))
            if instrument and name and not _is_its_exchange(claim, name, instrument)
        }
        at_home = {
            pair[0].instrument
            for code, pair in enumerate(pairs.values)
            if code not in others and pair and pair[0] and pair[1]
        }
        for code, (instrument, name) in others.items():
            rows = np.flatnonzero(pairs.codes == code)
            where = f"{instrument.instrument} is listed on {instrument.exchange}"
            if instrument.instrument in at_home and may_leave_out:
                kept[rows] = False
                naming.left_out.append(f"left out {len(rows)} rows from {name}: {where}")
            elif venues.may_stand_for(name, instrument.exchange or ""):
                note = f"{name} is taken to mean {instrument.exchange}, and not its trading floor"
                naming.note_once(note)
            else:
                unknown = "" if venues.is_known(name) else ", which is no exchange known here"
                problems.setdefault(
                    rows.item(0),
                    f"the row is from {name}{unknown}, but {where}; "
                    f"choose the rows with --where "
                    f"'{claim.origin}=VALUE', or if it is the same stock, add "
                    f"--ignore-column '{claim.origin}'",
                )
    return kept


def _is_its_exchange(claim: Claim, name: str, instrument: Instrument) -> bool:
    if instrument.exchange is None:
        return True
    if claim.is_firm:
        return venues.is_same_market(name, instrument.exchange)
    return not venues.is_abroad(name, instrument.exchange)


def marked_as_cancelled(claims: Claims, row: int) -> bool:
    """By a status, which speaks of the row's own terms; a `cancel` withdraws whatever they are."""
    return any(claim.topic == "cancellation" and values.at(row) for claim, values in claims)


def other_terms(identity: Identity, recorded: str) -> str:
    return (
        f"the row is marked as cancelled, but the {identity} is recorded with other terms "
        f"({recorded}); remove the row, or give it those terms to withdraw them"
    )


def raise_doubts(claims: Claims, kept: Mask, problems: dict[int, str]) -> None:
    """Each at the first row that it concerns."""
    for claim, values in claims:
        if claim.topic == "doubt":
            rows = np.flatnonzero(values.by_row(bool) & kept)
            for row in rows[np.unique(values.codes[rows], return_index=True)[1]].tolist():
                problems.setdefault(row, str(values.at(row)))
