"""Recognises vendors' headers for our columns."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product

from commands.readers.parsing.phrases import UMLAUTS, UnitHint, parse_hint
from domain.errors import Refused

_PAYMENTS = ("dividend", "div", "dvd", "distribution")
_AMOUNTS = ("amount", "amt", "amountgross", "grossamount", "amountpershare")
# Within a list, the earlier spelling wins: Ariva's `Stuecke` are shares, its `Volumen` is money.
_SPELLINGS = {
    "date": "date datum tradedate handelstag pricedate effectivedate asof asofdate stichtag "
    "validfrom gueltigab from timestamp datetime day tag data time zeit timeperiod",
    "ex_date": "exdate exdatum extag exday exdividenddate date datum effectivedate executiondate",
    "until": "until validto validuntil gueltigbis to bis",
    "selection_date": "selectiondate selectionday selektionstag auswahltag",
    "instrument": "instrument instrumentid ticker symbol id security securityid ric wertpapier "
    "kuerzel code isin wkn figi",
    "close": "uclose close closelast pxlast schlusskurs closeprice closingprice schluss zamkniecie "
    "lastprice last kurs price preis zuletzt",
    "adjusted": "adjclose adjustedclose closeadj bereinigterschlusskurs adjustmentclose adjc",
    "volume": "uvolume volume stuecke stueck pxvolume vol volumen wolumen",
    "dividend": "dividends dividend dividendamount exdividend divcash dividende grossdividend",
    "dividend_kind": "dividendtype distributiontype divtype dividendkind dividendenart",
    "split": "stocksplits splitcoefficient splitratio splitfactor splits split",
    "currency": "currency ccy waehrung crncy curr",
    "country": "country land domicile",
    "exchange": "exchange mic boerse boersenplatz",
    "listing_country": "listingcountry notierungsland",
    "name": "name companyname company bezeichnung unternehmen signal",
    "isin": "isin",
    "alias": "alias",
    "base": "base basecur basecurrency basis basiswaehrung from von",
    "quote": "quote quotecur quotecurrency kurswaehrung gegenwaehrung to nach",
    "pair": "pair currencypair waehrungspaar paar",
    "rate": "rate fxrate exchangerate wechselkurs devisenkurs kurs close obsvalue",
    "kind": "kind action actiontype type eventtype event art typ massnahme kapitalmassnahme "
    "corporateaction catype",
    "amount": "amount betrag dividend dividende cashamount value grossdividend grossamount "
    + " ".join(map("".join, product(("gross", "grosscash", "cash", ""), _PAYMENTS, _AMOUNTS))),
    "new": "new neu newshares",
    "old": "old alt oldshares",
    "ratio": "ratio verhaeltnis splitratio terms",
    "price": "price preis subscriptionprice bezugspreis bezugskurs kurs",
    "other": "other child acquirer",
    "tax": "tax taxrate withholding withholdingtax steuer quellensteuer",
    "basis": "basis",
    "treatment": "treatment behandlung",
    "ref": "ref reference referenz eventid",
    "cancel": "cancel cancelled canceled storno storniert",
    "weight": "weight weighting weightpercent gewicht gewichtung",
    "shares": "indexshares shares stueckzahl anzahl",
    "asset_class": "assetclass anlageklasse",
    "value": "value wert",
    "level": "level indexlevel indexstand stand close schlusskurs value wert price",
    "variant": "variant variante",
    "divisor": "divisor indexdivisor",
    "calendar": "calendar kalender exchange mic",
    "session": "session",
    "holiday": "holiday holidayname feiertag name description",
}
FIELDS = {
    "instruments": "instrument currency country exchange listing_country name isin date cancel",
    "aliases": "alias instrument date until cancel",
    "prices": "date instrument close volume currency dividend dividend_kind split adjusted cancel",
    "dividends": "ex_date instrument dividend dividend_kind split currency tax cancel",
    "fx": "date base quote pair rate cancel",
    "actions": "ex_date instrument kind amount currency new old ratio price other tax basis "
    "treatment ref shares weight variant cancel",
    "members": "date instrument weight shares selection_date variant asset_class cancel",
    "reference": "date instrument cancel",
    "signals": "date name value cancel",
    "holidays": "date calendar session holiday",
    "history": "date level variant cancel",
    "figures": "date level variant divisor instrument shares",
}
_REFERENCE_FIELDS = (
    "market_cap adtv_1m adtv_3m adtv_6m free_float total_return_12m group score "
    "shares_outstanding restricted picked"
)
REFERENCE_NAMES = {field.replace("_", ""): field for field in _REFERENCE_FIELDS.split()} | {
    "marktkapitalisierung": "market_cap",
    "streubesitz": "free_float",
    "gruppe": "group",
}
_MEASURED = ("close", "volume", "dividend", "amount", "price", "rate", "weight", "shares", "level")
"""The headers of these may name a unit outside brackets too, as `close_usd` does."""
_ALL_SPELLINGS = {spelling for spellings in _SPELLINGS.values() for spelling in spellings.split()}
_MEASURED_SPELLINGS = [spelling for field in _MEASURED for spelling in _SPELLINGS[field].split()]
IN_PERCENT = re.compile("%|(?i:percent|pct)")
BRACKET = re.compile(r"\(.*?\)|\[.*?\]|\uff08.*?\uff09")
_FOOTNOTE_MARK = re.compile(r"(?<=\D)(\d\)|[¹²³])$")


def strip_brackets(text: str) -> str:
    return BRACKET.sub("", text)


@lru_cache(maxsize=4096)
def fold_header(header: str) -> str:
    """Fold a header, so that `Währung (ISO)` and `WAEHRUNG` are the same word."""
    text = _FOOTNOTE_MARK.sub("", strip_brackets(header[:200].casefold()))
    text = unicodedata.normalize("NFC", text).translate(UMLAUTS)
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", text))


def header_hint(header: str) -> UnitHint:
    """Parse a header. Our own column names skip the patterns, which are slow to compile."""
    is_plain = header.lower() in _SPELLINGS and header.lower() != "adjusted"
    return UnitHint() if is_plain else parse_hint(header, terse=True)


def reference_name(header: str) -> str | None:
    """Return our name for a reference field whose header has a unit, as in `Market Cap USD m`."""
    hint = header_hint(strip_brackets(header))
    has_unit = (hint.currency or hint.scale) and hint.adjusted is None
    return REFERENCE_NAMES.get(hint.stem) if has_unit else None


def find_column(
    field: str, header: Sequence[str], given: Mapping[str, str], loosely: bool = True
) -> int | None:
    """Return a field's column. An unadjusted candidate comes first, and an adjusted one last."""
    if field in given:
        wanted = given[field].strip().casefold()
        return next((i for i, name in enumerate(header) if name.casefold() == wanted), None)
    spellings = _SPELLINGS[field].split()
    if field == "adjusted":
        for i, word, _ in _known_headers(tuple(header)):
            if word in _SPELLINGS["close"].split() and header_hint(header[i]).adjusted:
                return i
    found = []
    for i, word, is_exact in _known_headers(tuple(header)):
        if word in spellings and (is_exact or (loosely and field in _MEASURED)):
            hint = header_hint(header[i])
            is_other = hint.adjusted or IN_PERCENT.search(header[i])
            if field == "close" and hint.adjusted:
                continue
            if is_exact or field == "weight" or not is_other:
                rank = {False: 0, None: 1, True: 2}[hint.adjusted]
                found.append((rank, not is_exact, spellings.index(word), i))
    return min(found)[-1] if found else None


@lru_cache(maxsize=16)
def _known_headers(header: tuple[str, ...]) -> list[tuple[int, str, bool]]:
    """Return the headers that we know, either exactly or but for a unit or an adjustment."""
    words = [(i, fold_header(name), True) for i, name in enumerate(header)]
    for i, word, _ in words[: len(header)]:
        if word not in _ALL_SPELLINGS and any(map(word.__contains__, _MEASURED_SPELLINGS)):
            words.append((i, parse_hint(strip_brackets(header[i]), terse=True).stem, False))
    return [each for each in words if each[1] in _ALL_SPELLINGS]


def header_score(row: Sequence[str], given: Mapping[str, str]) -> int:
    named = {name.strip().casefold() for name in given.values()}
    return len({c for c in row if fold_header(c) in _ALL_SPELLINGS or c.casefold() in named})


def find_fields(header: Sequence[str], given: Mapping[str, str], loosely: bool) -> set[str]:
    return {field for field in _SPELLINGS if find_column(field, header, given, loosely) is not None}


def match_columns(kind: str, header: Sequence[str], given: Mapping[str, str]) -> dict[str, int]:
    columns = {}
    for field in FIELDS[kind].split():
        found = find_column(field, header, given)
        if found is None and field in given:
            raise Refused.of("column-not-found", given[field], columns=list(header))
        if found is not None:
            if sum(name.casefold() == header[found].casefold() for name in header) > 1:
                raise Refused.of("column-repeated", header[found])
            columns[field] = found
    return columns
