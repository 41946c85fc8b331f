"""Applies annotations on the currency and the scale of numbers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import polars as pl

from commands.readers.cells.grid import Grid, cast_text, trim
from commands.readers.parsing.exchange_names import exchange_mics
from commands.readers.parsing.headers import BRACKET, fold_header
from commands.readers.parsing.iso_codes import CENTS, SHARED_SIGNS, is_minor_unit
from commands.readers.parsing.numbers import is_number
from commands.readers.parsing.phrases import UnitHint, lower_words, parse_hint
from commands.readers.parsing.vocabulary import word_set
from commands.readers.read_options import MULTIPLY
from commands.readers.tables.annotations.labels import TOPICS
from commands.readers.tables.annotations.table_builder import Annotation, TableBuilder
from commands.readers.tables.grid_filters import chosen_operation, is_among
from commands.readers.tables.table import FIELD, SCALE, DeferredCheck, Measure, field_measure
from domain.diagnostics import note, problem, warning
from domain.market.currencies import MINOR_UNITS

Measures = dict[str, Measure | None]

_UNITLESS = word_set(
    "local native share shares unit units pershare currency d daily large mid small micro"
)
_NEUTRAL_WORDS = word_set(
    "local lokal native lc lcy loc orig original share per gross brutto cash regular ordinary "
    "quarterly interim last latest day daily end eod today t pm am et est edt cet cest gmt utc "
    "time auction settlement composite mid spot fixing fix reference ref number no decimal "
    "fraction optional required px quote x nominal actual primary exchange je dps before "
    "landeswaehrung source quelle vendor bloomberg bbg reuters refinitiv lseg datastream eikon "
    "factset yahoo google finance ice ecb ezb fed fred bundesbank wm wmr stooq tiingo polygon "
    "quandl sharadar norgate eodhd morningstar crsp compustat wrds iex ariva onvista"
)
"""In a bracket these name the time, the source or the usual, and change no number."""
_UNIT_MEASURES: tuple[tuple[Measure, ...], ...] = (("price", "rate"), ("sum",), ("count",))
_STRAY, _GENERAL, _OWN = range(3)
"""These ranks say how evidently a currency is that of a field."""
_PRICES = word_set("price close kurs")
_MONEY = _PRICES | word_set("amount amt value rate dividend div dvd dps gross net cash betrag")
_FILLERS = word_set("per share in of code iso")
_PARTS = ("net", "tax", "wit", "fra", "tot", "exc", "fx", "adj")
"""These begin the headers of figures that are in the same currency, or in none."""
_TAKEN = ("amount", "dividend", "close")


def apply_currencies(table: TableBuilder, annotations: list[Annotation]) -> None:
    titles = {each.origin for each in annotations if each.place == "title"}
    titles -= {each.origin for each in annotations if each.column == "instrument"}
    ranked = [each for annotation in annotations for each in _currency_checks(table, annotation)]
    for rank, check in ranked:
        best = max(other for other, rival in ranked if rival.field == check.field)
        # Where a table has several amounts, a general currency yields to a field's own.
        is_beside_close = check.field == "dividend" and "close" in table.fields
        yields = table.kind == "reference" or is_beside_close
        if rank >= (best if yields else min(best, _GENERAL)):
            table.checks.append(check)
            if check.is_certain and check.origin in titles:
                field, units = str(check.field).removeprefix(FIELD), table.cells[check.column]
                for unit in units.drop_nulls().head(1):
                    values = {"field": field, "some": units.has_nulls(), "in_cents": CENTS in unit}
                    values["currency"] = unit.removesuffix(CENTS)
                    table.notes.append(note("currency-from-title", check.origin, **values))


def _currency_checks(
    table: TableBuilder, annotation: Annotation
) -> Iterator[tuple[int, DeferredCheck]]:
    fields = table.fields_meant(annotation, "price", "sum")
    if table.kind == "instruments":  # Its other currencies may be those of the accounts.
        is_minor = any(is_minor_unit(hint.currency or "") for hint in annotation.hints.values())
        is_quote_unit = annotation.topic == "unit" or (is_minor and not annotation.subjects)
        fields = ["close"] if "close" in annotation.subjects or is_quote_unit else []
    elif table.kind == "history":
        fields = ["level"] if annotation.subjects <= {"level", "close", "price"} else []
    elif annotation.topic == "currency":
        table.ask(annotation, fields, "annotation-not-currency", _is_not_currency)
    # A list of payments that names the currency of the quotes may well mean it for its amounts.
    beside = []
    if "close" in annotation.subjects and table.kind in ("dividends", "actions"):
        beside = [f for f in ("dividend", "amount") if f in table.fields and f not in fields]
    units = annotation.map_rows(lambda _, hint: hint.currency)
    if units is None or not (fields or beside):
        return
    is_mention = not annotation.subjects and any(s.is_mention for s in annotation.hints.values())
    is_announced = annotation.place != "column" or annotation.topic is not None
    is_certain = annotation.is_clear and is_announced and not is_mention
    rank = _STRAY if not is_certain else _OWN if annotation.subjects else _GENERAL
    unstated = units
    if "currency" in table.fields:  # What only may be the currency yields to the row's own.
        unstated = pl.when(cast_text("currency").fill_null("") == "").then(units)
    is_column, is_for_one = annotation.place == "column", annotation.is_for_one_market
    check = DeferredCheck("currency", "", annotation.origin, None, False, is_column, is_for_one)
    if fields:
        column = table.add_column(annotation.origin, units if is_certain else unstated)
        for field in fields:
            yield rank, check._replace(column=column, field=field, is_certain=is_certain)
    if beside:
        column = table.add_column(annotation.origin, unstated)
        yield from ((_STRAY, check._replace(column=column, field=f)) for f in beside)


def check_currency_pair(table: TableBuilder, annotation: Annotation) -> None:
    """`in CHF` and `per EUR` must be the quote and the base of the row's rate."""
    if "rate" not in table.fields or not {"pair", "quote"} & {*table.fields}:
        return
    if "pair" in table.fields:
        pair = cast_text("pair").str.replace_all("[^A-Za-z]", "")
        base, quote = pair.str.slice(0, 3), pair.str.slice(3, 3)
    else:
        base, quote = trim("base"), trim("quote")
    base, quote = (side.str.to_uppercase() for side in (base, quote))
    either = annotation.place == "column" or any(s.is_mention for s in annotation.hints.values())
    for stated, sides in (
        (annotation.map_rows(lambda _, hint: hint.base), [base]),
        (annotation.map_rows(_unambiguous_currency), [quote, base] if either else [quote]),
    ):
        if stated is not None:
            differs = pl.all_horizontal(stated.cast(pl.String) != side for side in sides)
            table.refuse_where(differs, problem("rates-pair-mismatch", annotation.origin), ["rate"])


def apply_scale(table: TableBuilder, annotation: Annotation) -> None:
    fields = table.fields_meant(annotation, "price", "sum", "count", "fraction", "rate")
    is_a_field = annotation.place == "column" and not annotation.is_clear
    if annotation.topic not in (None, "unit") or (is_a_field and table.kind == "reference"):
        return
    if table.kind == "instruments":
        _question_quote_scale(table, annotation)
    elif way := chosen_operation(annotation.origin, table.options):
        _apply_chosen_scale(table, annotation, way)
    else:
        _apply_stated_scale(table, annotation, fields)


def _apply_stated_scale(table: TableBuilder, annotation: Annotation, fields: list[str]) -> None:
    # Shares beside weights are taken only if the two agree.
    if table.kind == "members" and "weight" in table.fields and annotation.place != "header":
        fields = [field for field in fields if field == "weight"]
    if annotation.topic == "unit":
        fields = [field for field in fields if field_measure(table.kind, field) != "fraction"]
        table.ask(annotation, fields, "annotation-not-unit", _is_not_unit)
    measures = {field: field_measure(table.kind, field) for field in fields}
    factors: dict[str, dict[str, str]] = defaultdict(dict)
    unclear = set()
    for text, hint in annotation.hints.items():
        if (hint.scale or 1) != 1 or hint.count is not None:
            factor = hint.scale or _count_factor(annotation, hint.count, measures)
            meant = factor and _scaled_fields(annotation, hint, factor, measures)
            for field in meant or ():
                factors[field][text.strip()] = str(factor)
            unclear |= {text.strip()} if meant is None else set()
    table.ask(annotation, fields, "scale-unclear", lambda text, _: text in unclear)
    for field, by_text in factors.items():
        set_scale(table, annotation, field, by_text)


def _apply_chosen_scale(table: TableBuilder, annotation: Annotation, way: str) -> None:
    """Scale the prices or rates, or in a table without those, the sums or counts."""
    groups = (table.fields_meant(annotation, *each) for each in _UNIT_MEASURES)
    fields = next(filter(None, groups), [])
    counts = {text.strip(): hint.count or 0 for text, hint in annotation.hints.items()}
    power = 1 if way == MULTIPLY else -1
    factors = {text: str(count**power) for text, count in counts.items() if count > 0}
    table.ask(annotation, fields, "scale-not-a-count", lambda text, _: text not in factors)
    if not factors:
        return
    for field in fields:
        set_scale(table, annotation, field, factors)
        if is_minor_unit(parse_hint(title := table.headers.get(field, ""), True).currency or ""):
            table.notes.append(warning("scale-on-minor-unit", title))


def _question_quote_scale(table: TableBuilder, annotation: Annotation) -> None:
    """Question a scale on an instrument, unless its currency is the matching minor unit."""
    words = set(lower_words(annotation.origin)) - {"trading", "listing"}
    is_quote = {"quote", "magnifier"} & words or "close" in parse_hint(" ".join(words)).subjects
    if not is_quote or annotation.place != "column" or "currency" not in table.fields:
        return
    is_scaled = annotation.rows_where(lambda _, hint: (hint.scale or hint.count or 1) != 1)
    if is_scaled is not None:
        is_minor = trim("currency").is_in([*MINOR_UNITS])
        table.refuse_where(is_scaled & ~is_minor, problem("scale-on-quotes", annotation.origin))


def warn_of_unknown_unit(table: TableBuilder, annotation: Annotation) -> None:
    """Warn of an unknown bracket on money, which may be a unit or the name of a source."""
    if annotation.place == "header" and table.fields_meant(annotation, "price", "sum", "rate"):
        warn_of_unknown_bracket(table, annotation)


def warn_of_unknown_bracket(table: TableBuilder, annotation: Annotation) -> None:
    if not BRACKET.fullmatch(annotation.origin):
        return
    ((text, hint),) = annotation.hints.items()
    has_words = any(word not in _NEUTRAL_WORDS and word[0].isalpha() for word in hint.rest)
    has_sign = not hint.currency and "Sc" in map(unicodedata.category, text)
    if (has_words or has_sign) and not exchange_mics(text):
        table.notes.append(warning("bracket-not-understood", annotation.origin))


def _count_factor(
    annotation: Annotation, count: Fraction | None, measures: Measures
) -> Fraction | None:
    """Let `unit 100` divide a rate, and `(1000)` multiply a count. Nothing else is evident."""
    is_bracket = annotation.place == "header"
    is_bracket |= annotation.place == "title" and annotation.is_clear and bool(annotation.subjects)
    if count is None or count <= 0:
        return None
    if "rate" in measures and (is_bracket or not re.search("(?i)mult|tor|scal", annotation.origin)):
        return 1 / count
    kinds = set(measures.values())
    return count if (is_bracket or "sum" in kinds) and kinds <= {"count", "sum"} else None


def _scaled_fields(
    annotation: Annotation, hint: UnitHint, factor: Fraction, measures: Measures
) -> list[str] | None:
    """Return the fields that a scale is evidently about, or None if that is in doubt."""

    def fields_of(*wanted: Measure) -> list[str]:
        return [field for field, measure in measures.items() if measure in wanted]

    if hint.in_percent:
        is_harmless = annotation.place == "title" or [*measures] == ["close"]
        return fields_of("fraction") or ([] if is_harmless else None)
    if not fields_of("price", "rate", "sum", "count"):
        return None if annotation.place == "header" else []
    if annotation.place == "title" and not annotation.is_clear:
        return None
    if factor < 1:
        meant = fields_of("price", "rate")
        return meant if meant and not (meant[1:] and "close" in meant) else None
    counts = [] if hint.currency and not annotation.subjects else fields_of("count")
    # Some markets quote in thousands; none in millions.
    if per_share := fields_of("price", "rate"):
        is_quote = per_share == ["close"] and factor == 1000 and not counts and not fields_of("sum")
        return per_share if is_quote else None
    return None if counts and fields_of("sum") else counts + fields_of("sum")


def set_scale(
    table: TableBuilder, annotation: Annotation, field: str, factors: dict[str, str]
) -> None:
    origin, name = annotation.origin, SCALE + field
    column = annotation.map_rows(lambda text, _: factors.get(text))
    assert column is not None
    column = column.cast(pl.String)
    if name in table.cells.columns:
        table.refuse_where(pl.col(name) != column, problem("scale-conflict", origin), [field])
        column = pl.coalesce(name, column)
    table.set_column(name, column)
    table.used.add(origin)
    if annotation.place == "header" and "%" in origin:
        return  # Too usual for a note.
    field, times = field.removeprefix(FIELD), sorted(set(factors.values()))
    table.notes.append(note("scale-applied", origin, field=field, factors=times))


def _unambiguous_currency(_: str, hint: UnitHint) -> str | None:
    return None if hint.currency in SHARED_SIGNS else hint.currency


def _is_not_currency(text: str, hint: UnitHint) -> bool:
    return not hint.currency and fold_header(text) not in _UNITLESS


def _is_not_unit(text: str, hint: UnitHint) -> bool:
    return _is_not_currency(text, hint) and bool(hint.rest) and not (hint.scale or hint.count)


def match_currency_column(table: TableBuilder, annotation: Annotation) -> Annotation:
    """Tie `Paid Ccy` to `Paid Amount`, and only where the two amounts agree to `amount`."""
    grid, columns = table.grid, table.columns
    field = next((field for field in _TAKEN if field in columns), None)
    own = _qualifiers(annotation.origin)
    is_free = annotation.topic == "currency" and "close" not in annotation.subjects
    is_named = is_among(annotation.origin, table.options.columns.values())
    if is_named or not (is_free and own and field):
        return annotation
    taken = [i for each, i in columns.items() if each in (*_TAKEN, "price")]
    if any(own <= _qualifiers(grid.header[i]) for i in taken):
        return annotation
    rivals = {
        i: _qualifiers(title)
        for i, title in enumerate(grid.header)
        if i not in columns.values() and _holds_money(grid, i, own, field)
    }
    if (partner := next((i for i, words in rivals.items() if own <= words), None)) is None:
        is_contested = any(words and words.isdisjoint(_PARTS) for words in rivals.values())
        return replace(annotation, is_clear=False) if is_contested else annotation
    texts = trim(field), trim(partner)
    ours, theirs = (t.str.replace(",", ".").cast(pl.Float64, strict=False) for t in texts)
    agreeing = pl.when(ours.eq(theirs) | texts[0].eq(texts[1])).then(pl.col(str(annotation.column)))
    name = table.set_column(f"hint:{table.cells.width}", agreeing)
    return replace(annotation, column=name, is_clear=False)


def _qualifiers(title: str) -> set[str]:
    """Return the words' first letters, so that `Declaration` is `Declared` and `Paid` `Payment`."""
    words = (w for w in lower_words(title) if TOPICS.get(w) != "currency" and w not in _FILLERS)
    return {w[:3].replace("pai", "pay") for w in words if w not in _MONEY or w == "net"}


def _holds_money(grid: Grid, column: int, qualifiers: set[str], field: str) -> bool:
    title, texts = grid.header[column], grid.sample(column)
    names = _PRICES if field == "close" else _MONEY
    words = set(lower_words(title))
    is_named = names & words or (_qualifiers(title) == qualifiers and not _MONEY & words)
    is_fx = {"fx", "exchange", "conversion"} & words
    return bool(is_named) and not is_fx and any(map(is_number, texts))
