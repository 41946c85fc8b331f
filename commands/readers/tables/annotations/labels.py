"""What a header or a label announces, and what a value means under it."""

import re
from dataclasses import replace
from fractions import Fraction

from commands.readers.parsing import headers
from commands.readers.parsing.iso_codes import currency_code, currency_named
from commands.readers.parsing.numbers import FLAGS, is_number, read_number
from commands.readers.parsing.phrases import UNKNOWN_COUNT, Said, said_by, words_of
from commands.readers.parsing.vocabulary import CANCELLATION, by_word
from commands.readers.tables.annotations.table_builder import Place, Remark, Topic

_TOPICS: dict[str, Topic] = by_word(
    {
        "currency": "currency ccy crncy curr cur waehrung denomination devise divisa moneda moeda "
        "valuta",
        "adjustment": "adjustment adjustments adjustflag bereinigung",
        "unit": "unit units einheit einheiten scale scaling multiplier mult magnifier factor "
        "faktor iwf awf fif",
        "status": "status statut estado stato",
        "series": "series serie field session side tenor",
        "exchange": "exchange exch mic venue boerse boersenplatz handelsplatz bourse bolsa borsa "
        "beurs",
        "index": "index indices benchmark portfolio fund basket",
    }
)
_PLAIN = frozenset("id name short primary stock operating quote type key ticker symbol".split())
"""Beside the topic's word, these leave a header about the topic alone."""
_WHOLE_HEADERS: dict[str, Topic] = by_word(
    {
        "series": "pricetype quotetype ratetype datetype amounttype kursart grossnet netgross",
        "class": "shareclass classofshare stockclass securityclass sharetype gattung aktiengattung",
        "unit": "pricedivisor divisor",
        "status": "function messagefunction",
    }
)
_ELSEWHERE = {
    "unit": "business risk beta style lot contract trading board".split(),
    "series": "id key".split(),
}
"""Beside these, the topic's word is about something else than the row and its numbers."""
_OF_THE_ROW = frozenset(
    "status statut estado stato row record line entry data event action corporate corp ca price "
    "prices close quote trade rate fx value obs observation dividend div dvd distribution payment "
    "announcement confirmation approval validation verification processing publication quality "
    "vendor current member membership constituent index code flag type indicator name description "
    "desc text of the de du del".split()
)
"""A status with only such words is the row's own. Any other may be that of something else."""
_OF_OTHER_MATTERS = frozenset(
    "tax drp drip reinvestment scrip election option voluntary mandatory mifid liquidity esg "
    "filing legal franking shariah regulatory compliance margin borrow short".split()
)
"""Whatever their status is, it changes no number."""
_CHANGE_FLAG = re.compile(
    r"(act|action|rec|record|row|change|update|maintenance)(flag|flg)|(record|row|update)action"
    r"|(cdc|dml)(op|operation)"
)
_SOUND_MARKS = re.compile(
    r"(?i)x[abdertw]|c[bdr]|(ex|cum)([ -]?(div\w*|rights?|bonus|entitlement|all|date))?"
)
"""How a stock trades around an action."""
_SOUND_CHANGES = ("i", "u", "n", "insert", "inserted", "update", "add")
_OF_ACCOUNTS = set("reporting report financial fund index portfolio account accounting".split())
_IN_ACCOUNTS = frozenset(["dividend", "amount", "market_cap", "free_float_market_cap", "adtv"])
"""These may be in the currency of someone's accounts, as a quote never is."""
_OF_SHARES = {"float", "weighting", "capping", "inclusion", "iwf", "awf", "fif"}
_PER_HEADER = re.compile(r"(\w+ )?per|per (n |no |number of )?(shares|units?)|(per )?shares? basis")
_RATE_UNITS = set(
    "nominal amount quantity menge anzahl betrag antal mnozstvi unite unidades".split()
)


def is_currency_word(word: str) -> bool:
    return _TOPICS.get(word) == "currency"


def is_status_elsewhere(label: str) -> bool:
    words = {word.lower() for word in words_of(label)}
    return "status" in words and not _OF_OTHER_MATTERS.isdisjoint(words)


def topic_of(title: str, kind: str) -> Topic | None:
    return labelled(title, "column", title, kind).topic


def labelled(origin: str, place: Place, label: str, kind: str) -> Remark:
    """What a header or a label announces, before any value is seen."""
    said, word = said_by(label), headers.folded(label)
    words = [each.lower() for each in words_of(headers.without_brackets(label))]
    subjects = said.subjects - {"ex_date"}
    if word in _WHOLE_HEADERS:
        return Remark(origin, place, {}, topic=_WHOLE_HEADERS[word])
    if _CHANGE_FLAG.fullmatch(word) and kind != "members":
        return Remark(origin, place, {}, topic="status")
    if _PER_HEADER.fullmatch(" ".join(words)) or (kind == "fx" and _RATE_UNITS & {*words}):
        return Remark(origin, place, {}, None, subjects - {"shares", "shares_outstanding"}, "unit")
    topic = next((topic for each, topic in _TOPICS.items() if each in words), None)
    is_plain = all(_TOPICS.get(each, "") == topic or each in _PLAIN for each in said.rest)
    is_alone = said.stem in ("", "for", "by", "type", "method")
    if (said.adjusted is not None and is_alone) or (
        topic == "unit" and re.search("adj|split", word)
    ):
        topic = "adjustment"
    elif topic == "status" and not _OF_THE_ROW.issuperset(words):
        topic, is_plain = None, False
    elif {*words}.intersection(_ELSEWHERE.get(topic or "", ())) and kind != "fx":
        topic = None
    elif topic == "currency" and _OF_ACCOUNTS & {*words} and not subjects:
        subjects = _IN_ACCOUNTS
    elif topic == "unit" and (kind == "members" or _OF_SHARES & {*words}):
        subjects = frozenset(["shares"])  # A cap factor, say, is one on the shares.
    # `Exchange rate`, `Index weight` and `Exchange ticker` are about their second word.
    is_other = not is_plain or subjects - {"close", "price"}
    if topic == "exchange":
        topic, subjects = (
            None if is_other or {"ticker", "symbol"} & {*words} else topic,
            frozenset(),
        )
    elif (topic == "index" and subjects) or (topic in ("index", "series") and is_other):
        topic = None
    return Remark(origin, place, {}, None, subjects, topic, is_plain)


def meaning_under(text: str, label: str, remark: Remark) -> Said:
    """What a value says under that header."""
    topic, flag = remark.topic, FLAGS.get(text.lower(), "false" * (text.lower() == "none"))
    if _CHANGE_FLAG.fullmatch(headers.folded(label)) and text.lower() in _SOUND_CHANGES:
        return Said(status="sound")
    if topic == "status" and _SOUND_MARKS.fullmatch(text):
        return Said(status="sound")
    if not topic and "status" in headers.folded(label):  # It is another's, so it cancels nothing.
        status = said_by(text).status
        return Said(status="doubtful" if status in ("cancelled", "doubtful") else None)
    is_factor = topic == "unit" or not flag or re.search("(?i)fa[ck]tor|ratio|mult", label)
    if topic in ("unit", "adjustment") and is_number(text) and is_factor:
        return _number_under(label, text)
    if (
        flag
        and (topic, text.lower()) != ("status", "x")
        and (meant := _flag_under(label, flag == "true", topic))
    ):
        return meant
    if topic == "currency" and re.fullmatch("[A-Za-z]{3}", text):
        name = currency_named(text, rare=True) if text.istitle() else None  # `Won`, `Yen`
        return Said(currency=name or currency_code(text))
    if (
        not (topic or flag)
        and re.search(rf"{CANCELLATION}|delet", label)
        and "flag" in label.lower()
    ):
        return Said(status="doubtful")
    said = said_by(text, terse=topic in ("currency", "unit"))
    if topic == "adjustment" and said.adjusted is None:
        return Said(adjusted=True)
    if headers.position("name", [label], {}) is not None:  # A company may be called Ask.
        said = replace(said, series=None)
    if topic or not said.rest:
        return said
    # Of free text, only this is too grave to pass over.
    is_grave = said.status == "cancelled" and re.search("(?i)cancel+ed|storniert|an+ul", text)
    return Said(status="doubtful") if is_grave else Said()


def _flag_under(label: str, is_set: bool, topic: Topic | None) -> Said | None:
    """Under `is_adjusted`, `deleted` or `confirmed`, the header says what holds where it is set."""
    said = said_by(label)
    if said.adjusted is not None or topic == "adjustment":
        return Said(adjusted=is_set == (said.adjusted is not False))
    if not set(said.rest) <= {"flag", "row", "status"}:
        return None
    if said.status == "sound" and re.search("(?i)valid|activ|confirm|final|official|approv", label):
        return Said(status="sound" if is_set else "doubtful")
    if topic == "status" and is_set and not said.status:
        return Said(status="sound")
    return replace(said, rest=()) if is_set and said.status != "sound" and not topic else None


def count_under(label: str, text: str) -> Fraction:
    try:
        count = Fraction(read_number(text, None).text)
    except ValueError:
        is_idle = re.fullmatch(r"1[.,]0+", text) and re.search("(?i)adj|split", label)
        return Fraction(1) if is_idle else UNKNOWN_COUNT
    if headers.folded(label) == "unitmult":  # SDMX gives the power of ten.
        return Fraction(10) ** int(count) if count in range(-12, 16) else UNKNOWN_COUNT
    return count


def _number_under(label: str, text: str) -> Said:
    count = count_under(label, text)
    if count > 0 and (count == 1 or "per" in map(str.lower, words_of(label))):
        return Said(scale=1 / count)
    return Said(count=count)
