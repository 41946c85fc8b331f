"""What vendors call our columns, and which kind of file a set of headers means."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from domain.errors import Refused

# Within a list, the earlier spelling wins: Ariva's `Stuecke` are shares, its `Volumen` is money.
_SPELLINGS = {
    "date": "date datum tradedate handelstag pricedate effectivedate asof asofdate stichtag "
    "validfrom gueltigab from timestamp datetime day tag data time zeit",
    "ex_date": "exdate exdatum extag exday exdividenddate date datum effectivedate",
    "until": "until validto validuntil gueltigbis to bis",
    "selection_date": "selectiondate selectionday selektionstag auswahltag",
    "instrument": "instrument instrumentid ticker symbol id security securityid ric wertpapier "
    "kuerzel code isin wkn",
    "close": "close closelast pxlast schlusskurs closeprice closingprice schluss zamkniecie "
    "lastprice last kurs price preis zuletzt",
    "adjusted": "adjclose adjustedclose closeadj bereinigterschlusskurs",
    "volume": "volume stuecke stueck pxvolume vol volumen wolumen",
    "dividend": "dividends dividend dividendamount exdividend divcash dividende",
    "split": "stocksplits splitcoefficient splitratio splitfactor splits split",
    "currency": "currency ccy waehrung crncy curr",
    "country": "country land domicile",
    "exchange": "exchange mic boerse boersenplatz",
    "listing_country": "listingcountry notierungsland",
    "name": "name companyname company bezeichnung unternehmen signal",
    "isin": "isin",
    "alias": "alias",
    "base": "base basecurrency basis basiswaehrung from von",
    "quote": "quote quotecurrency kurswaehrung gegenwaehrung to nach",
    "pair": "pair currencypair waehrungspaar paar",
    "rate": "rate fxrate exchangerate wechselkurs devisenkurs kurs close",
    "kind": "kind action actiontype type eventtype event art typ massnahme kapitalmassnahme",
    "amount": "amount betrag dividend dividende cashamount value",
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
    "shares": "shares indexshares stueckzahl anzahl",
    "asset_class": "assetclass anlageklasse",
    "value": "value wert",
    "level": "level indexlevel indexstand stand close schlusskurs value wert price",
    "variant": "variant variante",
}
FIELDS = {
    "instruments": "instrument currency country exchange listing_country name isin date cancel",
    "aliases": "alias instrument date until cancel",
    "prices": "date instrument close volume currency dividend split adjusted cancel",
    "fx": "date base quote pair rate cancel",
    "actions": "ex_date instrument kind amount currency new old ratio price other tax basis "
    "treatment ref cancel",
    "members": "date instrument weight shares selection_date asset_class cancel",
    "reference": "date instrument cancel",
    "signals": "date name value cancel",
    "levels": "date level variant",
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
_KIND_IN_NAME = re.compile(r"instruments|aliases|prices|fx|actions|members|reference|signals")
_ALL_SPELLINGS = {spelling for spellings in _SPELLINGS.values() for spelling in spellings.split()}


@lru_cache(maxsize=4096)
def folded(header: str) -> str:
    """`Währung (ISO)` and `WAEHRUNG` are the same word."""
    text = re.sub(r"\(.*?\)|\[.*?\]", "", header[:200].casefold())
    text = unicodedata.normalize("NFC", text).translate({228: "ae", 246: "oe", 252: "ue"})
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", text))


def position(field: str, header: Sequence[str], given: Mapping[str, str]) -> int | None:
    words = [folded(name) for name in header]
    if field in given:
        wanted = given[field].strip().casefold()
        return next((i for i, name in enumerate(header) if name.casefold() == wanted), None)
    for spelling in _SPELLINGS[field].split():
        if spelling in words:
            # `Close (adjusted)` folds to `close`, and is no close.
            found = [i for i, word in enumerate(words) if word == spelling]
            found = [i for i in found if field != "close" or "adj" not in header[i].lower()]
            if found:
                return found[0]
    return None


def score(row: Sequence[str], given: Mapping[str, str]) -> int:
    """How much a row looks like a header."""
    named = {name.strip().casefold() for name in given.values()}
    return len({c for c in row if folded(c) in _ALL_SPELLINGS or c.casefold() in named})


def columns_of(kind: str, header: Sequence[str], given: Mapping[str, str]) -> dict[str, int]:
    columns = {}
    for field in FIELDS[kind].split():
        found = position(field, header, given)
        if found is None and field in given:
            raise Refused(f"there is no column '{given[field]}'; there are: {', '.join(header)}")
        if found is not None:
            if sum(name.casefold() == header[found].casefold() for name in header) > 1:
                raise Refused(f"two columns are called '{header[found]}'; remove or rename one")
            columns[field] = found
    return columns


def kind_of(name: str, header: Sequence[str], given: Mapping[str, str]) -> str:
    has = {field for field in _SPELLINGS if position(field, header, given) is not None}
    words = [folded(column) for column in header if column]
    describes = any(word in REFERENCE_NAMES for word in words)
    if "alias" in has:
        return "aliases"
    if {"base", "quote"} <= has or "pair" in has:
        return "fx"
    if {"kind", "ex_date"} <= has and not {"close", "schlusskurs"} & set(words):
        return "actions"
    if "instrument" not in has:
        return "signals" if "name" in has and has & {"value", "cancel"} else "prices"
    if has & {"weight", "shares", "selection_date"} and not describes:
        return "members"
    if has & {"close", "adjusted", "dividend", "split"} and not describes:
        return "prices"
    if "date" in has and describes and "close" not in has:
        return "reference"
    if "currency" in has and not has & {"close", "volume"}:
        return "instruments"
    if len(words) == len(has & {"date", "instrument", "name"}):
        return "members"
    if hint := _KIND_IN_NAME.search(name.rpartition("/")[2].lower()):
        return hint[0]
    raise Refused(
        f"the columns {', '.join(header[:12])} do not settle what kind of file this is; "
        "name it with --kind, and unusual headers with --column, as in --column close=Zamkniecie"
    )
