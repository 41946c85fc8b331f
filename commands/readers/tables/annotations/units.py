"""Applies annotations on the currency and the scale of numbers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction

import polars as pl

from commands.readers.cells.grid import Grid
from commands.readers.parsing.exchange_names import mics_of
from commands.readers.parsing.headers import BRACKET, folded
from commands.readers.parsing.iso_codes import CENTS, SHARED_SIGNS, is_minor_unit
from commands.readers.parsing.numbers import is_number
from commands.readers.parsing.phrases import Said, said_by, words_of
from commands.readers.tables.annotations.labels import is_currency_word
from commands.readers.tables.annotations.table_builder import Judge, Remark, Rulings
from commands.readers.tables.grid_filters import is_among, way_chosen
from commands.readers.tables.table import DIVIDE, FIELD, MULTIPLY, SCALE, Claim, Measure, measure_of
from domain.market.currencies import MINOR_UNITS

Measures = dict[str, Measure | None]

_UNITLESS = frozenset(
    "local native share shares unit units pershare currency d daily large mid small micro".split()
)
_IDLE = frozenset(
    "local lokal native lc lcy loc orig original share per gross brutto cash regular ordinary "
    "quarterly interim last latest day daily end eod today t pm am et est edt cet cest gmt utc "
    "time auction settlement composite mid spot fixing fix reference ref number no decimal "
    "fraction optional required px quote x nominal actual primary exchange je dps before "
    "landeswaehrung source quelle vendor bloomberg bbg reuters refinitiv lseg datastream eikon "
    "factset yahoo google finance ice ecb ezb fed fred bundesbank wm wmr stooq tiingo polygon "
    "quandl sharadar norgate eodhd morningstar crsp compustat wrds iex ariva onvista".split()
)
"""In a bracket they name the time, the source or the usual, and change no number."""
UNCLEAR_SCALE = "gives a scale, but not of what or which way"
_MEASURES_OF_A_UNIT: tuple[tuple[Measure, ...], ...] = (("price", "rate"), ("sum",), ("count",))
_STRAY, _GENERAL, _OWN = range(3)
"""How evidently a currency is that of a field."""
_PRICES = frozenset("price close kurs".split())
_MONEY = _PRICES | set("amount amt value rate dividend div dvd dps gross net cash betrag".split())
_FILLING = frozenset("per share in of code iso".split())
_PARTS = ("net", "tax", "wit", "fra", "tot", "exc", "fx", "adj")
"""They begin the headers of figures that are in the same currency, or in none."""
_TAKEN = ("amount", "dividend", "close")


def currencies(table: Rulings, remarks: list[Remark]) -> None:
    titles = {each.origin for each in remarks if each.place == "title"}
    titles -= {each.origin for each in remarks if each.column == "instrument"}
    ranked = [each for remark in remarks for each in _currency(table, remark)]
    for rank, claim in ranked:
        best = max(other for other, rival in ranked if rival.field == claim.field)
        # Where a table has several amounts, a general currency yields to a field's own.
        yields = table.kind == "reference" or (
            claim.field == "dividend" and "close" in table.fields
        )
        if rank >= (best if yields else min(best, _GENERAL)):
            table.claims.append(claim)
            if claim.is_firm and claim.origin in titles:
                table.notes += _notes_of_title(table, claim)


def _notes_of_title(table: Rulings, claim: Claim) -> list[str]:
    field = str(claim.field).removeprefix(FIELD)
    first = table.cells[claim.column].drop_nulls().head(1)
    units = (unit.replace(CENTS, " cents").strip() for unit in first)
    some = " in some rows" if table.cells[claim.column].has_nulls() else ""
    return [f"{field} is taken to be in {unit}{some}, as '{claim.origin}' says" for unit in units]


def _currency(table: Rulings, remark: Remark) -> Iterator[tuple[int, Claim]]:
    fields = table.about(remark, "price", "sum")
    if table.kind == "instruments":  # Its other currencies may be those of the accounts.
        is_minor = any(is_minor_unit(said.currency or "") for said in remark.meanings.values())
        is_of_quotes = remark.topic == "unit" or (is_minor and not remark.subjects)
        fields = ["close"] if "close" in remark.subjects or is_of_quotes else []
    elif table.kind == "history":
        fields = ["level"] if remark.subjects <= {"level", "close", "price"} else []
    elif remark.topic == "currency":
        table.ask(remark, fields, _unless(lambda said: said.currency, "is no currency"))
    # A list of payments that names the currency of the quotes may well mean it for its amounts.
    is_of_listing = "close" in remark.subjects and table.kind in ("dividends", "actions")
    beside = [
        f for f in ("dividend", "amount") if is_of_listing and f in table.fields and f not in fields
    ]
    if not (fields or beside) or (units := remark.by_row(lambda _, said: said.currency)) is None:
        return
    in_passing = not remark.subjects and any(s.in_passing for s in remark.meanings.values())
    is_announced = remark.place != "column" or remark.topic is not None
    is_firm = remark.is_plain and is_announced and not in_passing
    rank = _STRAY if not is_firm else _OWN if remark.subjects else _GENERAL
    unstated = units
    if "currency" in table.fields:  # What only may be the currency yields to the row's own.
        unstated = pl.when(pl.col("currency").cast(pl.String).fill_null("") == "").then(units)
    is_column = remark.place == "column"
    claim = Claim("currency", "", remark.origin, None, False, is_column, remark.is_of_market)
    if fields:
        column = table.added(remark.origin, units if is_firm else unstated)
        yield from ((rank, claim._replace(column=column, field=f, is_firm=is_firm)) for f in fields)
    if beside:
        column = table.added(remark.origin, unstated)
        yield from ((_STRAY, claim._replace(column=column, field=f)) for f in beside)


def pair(table: Rulings, remark: Remark) -> None:
    """`in CHF` and `per EUR` must be the quote and the base of the row's rate."""
    if "rate" not in table.fields or not {"pair", "quote"} & {*table.fields}:
        return
    if "pair" in table.fields:
        pair = pl.col("pair").cast(pl.String).str.replace_all("[^A-Za-z]", "")
        base, quote = pair.str.slice(0, 3), pair.str.slice(3, 3)
    else:
        base, quote = (pl.col(side).cast(pl.String) for side in ("base", "quote"))
    base, quote = (side.str.strip_chars().str.to_uppercase() for side in (base, quote))
    either = remark.place == "column" or any(s.in_passing for s in remark.meanings.values())
    for stated, sides in (
        (remark.by_row(lambda _, said: said.base), [base]),
        (remark.by_row(_code), [quote, base] if either else [quote]),
    ):
        if stated is not None:
            differs = pl.all_horizontal(stated.cast(pl.String) != side for side in sides)
            why = (
                f"'{remark.origin}' does not fit the row's base and quote; "
                f"if they are right, add --ignore-column '{remark.origin}'"
            )
            table.doubt(remark.origin, pl.when(differs).then(pl.lit(why)), ["rate"])


def scale(table: Rulings, remark: Remark) -> None:
    fields = table.about(remark, "price", "sum", "count", "fraction", "rate")
    is_a_field = table.kind == "reference" and remark.place == "column" and not remark.is_plain
    if remark.topic not in (None, "unit") or is_a_field:
        return
    if table.kind == "instruments":
        _of_quotes(table, remark)
    elif way := way_chosen(remark.origin, table.options):
        _as_chosen(table, remark, way)
    else:
        _as_said(table, remark, fields)


def _as_said(table: Rulings, remark: Remark, fields: list[str]) -> None:
    # Shares beside weights are taken only if the two agree.
    if table.kind == "members" and "weight" in table.fields and remark.place != "header":
        fields = [field for field in fields if field == "weight"]
    if remark.topic == "unit":
        fields = [field for field in fields if measure_of(table.kind, field) != "fraction"]
        is_read = _unless(lambda s: s.scale or s.count or s.currency or not s.rest, "is no unit")
        table.ask(remark, fields, is_read)
    measures = {field: measure_of(table.kind, field) for field in fields}
    factors: dict[str, dict[str, str]] = defaultdict(dict)
    unclear = set()
    for text, said in remark.meanings.items():
        if (said.scale or 1) != 1 or said.count is not None:
            factor = said.scale or _factor_of_count(remark, said.count, measures)
            meant = factor and _scaled_fields(remark, said, factor, measures)
            for field in meant or ():
                factors[field][text.strip()] = str(factor)
            unclear |= {text.strip()} if meant is None else set()
    option = f"add --column '{DIVIDE}={remark.origin}' or --column '{MULTIPLY}={remark.origin}'"
    table.ask(remark, fields, lambda text, _: UNCLEAR_SCALE if text in unclear else None, option)
    for field, by_text in factors.items():
        set_scale(table, remark, field, by_text)


def _as_chosen(table: Rulings, remark: Remark, way: str) -> None:
    """A unit is that of the prices or rates; of sums or counts only in a table without those."""
    groups = (table.about(remark, *each) for each in _MEASURES_OF_A_UNIT)
    fields = next(filter(None, groups), [])
    counts = {text.strip(): said.count or 0 for text, said in remark.meanings.items()}
    power = 1 if way == MULTIPLY else -1
    factors = {text: str(count**power) for text, count in counts.items() if count > 0}
    table.ask(remark, fields, lambda text, _: None if text in factors else "is no number of units")
    for field in fields if factors else ():
        set_scale(table, remark, field, factors)
        if is_minor_unit(said_by(title := table.headers.get(field, ""), True).currency or ""):
            table.notes.append(f"warning: that comes on top of the minor unit in '{title}'")


def _of_quotes(table: Rulings, remark: Remark) -> None:
    """An instrument has no scale, but its currency may be the minor unit that makes up for it."""
    words = {word.lower() for word in words_of(remark.origin)} - {"trading", "listing"}
    is_of_quotes = {"quote", "magnifier"} & words or "close" in said_by(" ".join(words)).subjects
    if not is_of_quotes or remark.place != "column" or "currency" not in table.fields:
        return
    why = (
        f"'{remark.origin}' says that the quotes have a scale; give their unit as the currency, "
        f"such as GBX, or if the closes will be in whole units, add --ignore-column "
        f"'{remark.origin}'"
    )
    reasons = remark.by_row(lambda _, s: why if (s.scale or s.count or 1) != 1 else None)
    if reasons is not None:
        is_minor = pl.col("currency").cast(pl.String).str.strip_chars().is_in([*MINOR_UNITS])
        table.doubt(remark.origin, pl.when(~is_minor).then(reasons))


def unread(table: Rulings, remark: Remark) -> None:
    """A bracket on money that we cannot read may be a unit, or as well the name of a source."""
    if remark.place == "header" and table.about(remark, "price", "sum", "rate"):
        warn_if_unread(table, remark)


def warn_if_unread(table: Rulings, remark: Remark) -> None:
    if not BRACKET.fullmatch(remark.origin):
        return
    ((text, said),) = remark.meanings.items()
    has_words = any(word not in _IDLE and word[0].isalpha() for word in said.rest)
    has_sign = not said.currency and "Sc" in map(unicodedata.category, text)
    if (has_words or has_sign) and not mics_of(text):
        table.notes.append(
            f"warning: '{remark.origin}' is not wholly understood; if it names a unit, write that "
            f"as in (GBP) or (per 100), and else add --ignore-column '{remark.origin}'"
        )


def _factor_of_count(remark: Remark, count: Fraction | None, measures: Measures) -> Fraction | None:
    """`unit 100` divides a rate, and `(1000)` multiplies a count. Nothing else is evident."""
    is_bracket = remark.place == "header"
    is_bracket |= remark.place == "title" and remark.is_plain and bool(remark.subjects)
    if count is None or count <= 0:
        return None
    if "rate" in measures and (is_bracket or not re.search("(?i)mult|tor|scal", remark.origin)):
        return 1 / count
    kinds = set(measures.values())
    return count if (is_bracket or "sum" in kinds) and kinds <= {"count", "sum"} else None


def _scaled_fields(
    remark: Remark, said: Said, factor: Fraction, measures: Measures
) -> list[str] | None:
    """The fields that a scale is evidently about, or None if that is in doubt."""

    def of(*wanted: Measure) -> list[str]:
        return [field for field, measure in measures.items() if measure in wanted]

    if said.in_percent:
        is_harmless = remark.place == "title" or [*measures] == ["close"]
        return of("fraction") or ([] if is_harmless else None)
    if not of("price", "rate", "sum", "count"):
        return None if remark.place == "header" else []
    if remark.place == "title" and not remark.is_plain:
        return None
    if factor < 1:
        meant = of("price", "rate")
        return meant if meant and not (meant[1:] and "close" in meant) else None
    counts = [] if said.currency and not remark.subjects else of("count")
    if per_share := of("price", "rate"):  # Some markets quote in thousands; none in millions.
        is_quote = per_share == ["close"] and factor == 1000 and not counts and not of("sum")
        return per_share if is_quote else None
    return None if counts and of("sum") else counts + of("sum")


def set_scale(table: Rulings, remark: Remark, field: str, factors: dict[str, str]) -> None:
    origin, name = remark.origin, SCALE + field
    column = remark.by_row(lambda text, _: factors.get(text))
    assert column is not None
    column = column.cast(pl.String)
    if name in table.cells.columns:
        why = f"the file gives two scales; if this is the wrong one, add --ignore-column '{origin}'"
        table.doubt(origin, pl.when(pl.col(name) != column).then(pl.lit(why)), [field])
        column = pl.coalesce(name, column)
    table.cells = table.cells.with_columns(column.alias(name))
    table.heeded.add(origin)
    if remark.place == "header" and "%" in origin:
        return  # Too usual for a note.
    times = " or ".join(sorted(set(factors.values())))
    table.notes.append(f"{field.removeprefix(FIELD)} is multiplied by {times}, as '{origin}' says")


def _code(_: str, said: Said) -> str | None:
    return None if said.currency in SHARED_SIGNS else said.currency


def _unless(is_understood: Callable[[Said], object], why: str) -> Judge:
    return lambda text, said: None if is_understood(said) or folded(text) in _UNITLESS else why


def beside_rivals(table: Rulings, grid: Grid, columns: dict[str, int], remark: Remark) -> Remark:
    """`Paid Ccy` is that of `Paid Amount`, and where they agree perhaps of `amount`."""
    field = next((field for field in _TAKEN if field in columns), None)
    own = _qualifiers(remark.origin)
    is_free = remark.topic == "currency" and "close" not in remark.subjects
    if not (is_free and own and field) or is_among(remark.origin, table.options.columns.values()):
        return remark
    taken = [i for each, i in columns.items() if each in (*_TAKEN, "price")]
    if any(own <= _qualifiers(grid.header[i]) for i in taken):
        return remark
    rivals = {
        i: _qualifiers(title)
        for i, title in enumerate(grid.header)
        if i not in columns.values() and _holds_money(grid, i, own, field)
    }
    if (partner := next((i for i, words in rivals.items() if own <= words), None)) is None:
        is_contested = any(words and words.isdisjoint(_PARTS) for words in rivals.values())
        return replace(remark, is_plain=False) if is_contested else remark
    ours, theirs = (_figures(name) for name in (field, str(partner)))
    agreeing = pl.when(ours.eq(theirs) | _texts(str(partner)).eq(_texts(field)))
    name = f"said:{table.cells.width}"
    table.cells = table.cells.with_columns(agreeing.then(pl.col(str(remark.column))).alias(name))
    return replace(remark, column=name, is_plain=False)


def _words(title: str) -> list[str]:
    return [word.lower() for word in words_of(title)]


def _qualifiers(title: str) -> set[str]:
    """By their first letters, so that `Declaration` is `Declared`, and `Paid` is `Payment`."""
    words = (w for w in _words(title) if not is_currency_word(w) and w not in _FILLING)
    return {w[:3].replace("pai", "pay") for w in words if w not in _MONEY or w == "net"}


def _holds_money(grid: Grid, column: int, qualifiers: set[str], field: str) -> bool:
    title, texts = grid.header[column], grid.sample(column)
    names = _PRICES if field == "close" else _MONEY
    is_named = not names.isdisjoint(_words(title)) or (
        _qualifiers(title) == qualifiers and _MONEY.isdisjoint(_words(title))
    )
    is_fx = not {"fx", "exchange", "conversion"}.isdisjoint(_words(title))
    return is_named and not is_fx and any(map(is_number, texts))


def _texts(column: str) -> pl.Expr:
    return pl.col(column).cast(pl.String).str.strip_chars()


def _figures(column: str) -> pl.Expr:
    return _texts(column).str.replace(",", ".").cast(pl.Float64, strict=False)
