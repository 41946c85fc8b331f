"""Finds the topic of a header or a label, and what a value means under it."""

import re
from dataclasses import replace
from fractions import Fraction

from commands.readers.parsing import headers
from commands.readers.parsing.iso_codes import currency_code, parse_currency
from commands.readers.parsing.numbers import FLAGS, is_number, read_number
from commands.readers.parsing.phrases import UNKNOWN_COUNT, UnitHint, lower_words, parse_hint
from commands.readers.parsing.vocabulary import CANCELLATION, word_lookup, word_set
from commands.readers.tables.annotations.table_builder import Annotation, Place, Topic
from domain.errors import Refused

TOPICS: dict[str, Topic] = word_lookup(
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
_NEUTRAL_WORDS = word_set("id name short primary stock operating quote type key ticker symbol")
"""Beside the topic's word, these leave a header about the topic alone."""
_WHOLE_HEADERS: dict[str, Topic] = word_lookup(
    {
        "series": "pricetype quotetype ratetype datetype amounttype kursart grossnet netgross",
        "class": "shareclass classofshare stockclass securityclass sharetype gattung aktiengattung",
        "unit": "pricedivisor divisor",
        "status": "function messagefunction",
    }
)
_OFF_TOPIC_WORDS = {
    "unit": "business risk beta style lot contract trading board".split(),
    "series": "id key".split(),
}
_ROW_STATUS_WORDS = word_set(
    "status statut estado stato row record line entry data event action corporate corp ca price "
    "prices close quote trade rate fx value obs observation dividend div dvd distribution payment "
    "announcement confirmation approval validation verification processing publication quality "
    "vendor current member membership constituent index code flag type indicator name description "
    "desc text of the de du del"
)
"""A status with only such words is the row's own. Any other may be that of something else."""
_OTHER_STATUS_WORDS = word_set(
    "tax drp drip reinvestment scrip election option voluntary mandatory mifid liquidity esg "
    "filing legal franking shariah regulatory compliance margin borrow short"
)
_CHANGE_FLAG = re.compile(
    r"(act|action|rec|record|row|change|update|maintenance)(flag|flg)|(record|row|update)action"
    r"|(cdc|dml)(op|operation)"
)
_EX_MARKS = re.compile(
    r"(?i)x[abdertw]|c[bdr]|(ex|cum)([ -]?(div\w*|rights?|bonus|entitlement|all|date))?"
)
_HARMLESS_CHANGES = ("i", "u", "n", "insert", "inserted", "update", "add")
_ACCOUNTING_WORDS = word_set("reporting report financial fund index portfolio account accounting")
_ACCOUNTING_FIELDS = word_set("dividend amount market_cap free_float_market_cap adtv")
"""These may be in the currency of someone's accounts, as a quote never is."""
_SHARE_FACTOR_WORDS = {"float", "weighting", "capping", "inclusion", "iwf", "awf", "fif"}
_PER_HEADER = re.compile(r"(\w+ )?per|per (n |no |number of )?(shares|units?)|(per )?shares? basis")
_RATE_UNITS = word_set("nominal amount quantity menge anzahl betrag antal mnozstvi unite unidades")


def is_unrelated_status(label: str) -> bool:
    words = set(lower_words(label))
    return "status" in words and not _OTHER_STATUS_WORDS.isdisjoint(words)


def header_topic(title: str, kind: str) -> Topic | None:
    return annotate_label(title, "column", title, kind).topic


def annotate_label(origin: str, place: Place, label: str, kind: str) -> Annotation:
    hint, word = parse_hint(label), headers.fold_header(label)
    words = lower_words(headers.strip_brackets(label))
    subjects = hint.subjects - {"ex_date"}
    if word in _WHOLE_HEADERS:
        return Annotation(origin, place, {}, topic=_WHOLE_HEADERS[word])
    if _CHANGE_FLAG.fullmatch(word) and kind != "members":
        return Annotation(origin, place, {}, topic="status")
    if _PER_HEADER.fullmatch(" ".join(words)) or (kind == "fx" and _RATE_UNITS & {*words}):
        subjects -= {"shares", "shares_outstanding"}
        return Annotation(origin, place, {}, None, subjects, "unit")
    topic = next((topic for each, topic in TOPICS.items() if each in words), None)
    is_clear = all(TOPICS.get(each, "") == topic or each in _NEUTRAL_WORDS for each in hint.rest)
    is_alone = hint.stem in ("", "for", "by", "type", "method")
    is_split_factor = topic == "unit" and re.search("adj|split", word)
    if (hint.adjusted is not None and is_alone) or is_split_factor:
        topic = "adjustment"
    elif topic == "status" and not _ROW_STATUS_WORDS.issuperset(words):
        topic, is_clear = None, False
    elif {*words}.intersection(_OFF_TOPIC_WORDS.get(topic or "", ())) and kind != "fx":
        topic = None
    elif topic == "currency" and _ACCOUNTING_WORDS & {*words} and not subjects:
        subjects = _ACCOUNTING_FIELDS
    elif topic == "unit" and (kind == "members" or _SHARE_FACTOR_WORDS & {*words}):
        subjects = frozenset(["shares"])  # A cap factor, say, is one on the shares.
    # `Exchange rate`, `Index weight` and `Exchange ticker` are about their second word.
    is_other = not is_clear or subjects - {"close", "price"}
    if topic == "exchange":
        topic = None if is_other or {"ticker", "symbol"} & {*words} else topic
        subjects = frozenset()
    elif (topic == "index" and subjects) or (topic in ("index", "series") and is_other):
        topic = None
    return Annotation(origin, place, {}, None, subjects, topic, is_clear)


def cell_hint(text: str, label: str, annotation: Annotation) -> UnitHint:
    topic, word = annotation.topic, headers.fold_header(label)
    flag = "false" if text.lower() == "none" else FLAGS.get(text.lower())
    if _CHANGE_FLAG.fullmatch(word) and text.lower() in _HARMLESS_CHANGES:
        return UnitHint(status="sound")
    if topic == "status" and _EX_MARKS.fullmatch(text):
        return UnitHint(status="sound")
    if not topic and "status" in word:  # Another thing's status cancels nothing.
        status = parse_hint(text).status
        return UnitHint(status="doubtful" if status in ("cancelled", "doubtful") else None)
    is_factor = topic == "unit" or not flag or re.search("(?i)fa[ck]tor|ratio|mult", label)
    if topic in ("unit", "adjustment") and is_number(text) and is_factor:
        count = cell_count(label, text)
        is_divisor = count > 0 and (count == 1 or "per" in lower_words(label))
        return UnitHint(scale=1 / count) if is_divisor else UnitHint(count=count)
    is_flag = flag and (topic, text.lower()) != ("status", "x")
    if is_flag and (meant := _flag_hint(label, flag == "true", topic)):
        return meant
    if topic == "currency" and re.fullmatch("[A-Za-z]{3}", text):
        name = parse_currency(text, rare=True) if text.istitle() else None  # `Won`, `Yen`
        return UnitHint(currency=name or currency_code(text))
    is_cancel_flag = re.search(rf"{CANCELLATION}|delet", label) and "flag" in label.lower()
    if is_cancel_flag and not (topic or flag):
        return UnitHint(status="doubtful")
    hint = parse_hint(text, terse=topic in ("currency", "unit"))
    if topic == "adjustment" and hint.adjusted is None:
        return UnitHint(adjusted=True)
    if headers.find_column("name", [label], {}) is not None:  # A company may be called Ask.
        hint = replace(hint, series=None)
    if topic or not hint.rest:
        return hint
    # Of free text, only this is too serious to pass over.
    is_serious = hint.status == "cancelled" and re.search("(?i)cancel+ed|storniert|an+ul", text)
    return UnitHint(status="doubtful") if is_serious else UnitHint()


def _flag_hint(label: str, is_set: bool, topic: Topic | None) -> UnitHint | None:
    """Read a flag under a header such as `is_adjusted`, `deleted` or `confirmed`."""
    hint = parse_hint(label)
    if hint.adjusted is not None or topic == "adjustment":
        return UnitHint(adjusted=is_set == (hint.adjusted is not False))
    if not set(hint.rest) <= {"flag", "row", "status"}:
        return None
    if hint.status == "sound" and re.search("(?i)valid|activ|confirm|final|official|approv", label):
        return UnitHint(status="sound" if is_set else "doubtful")
    if topic == "status" and is_set and not hint.status:
        return UnitHint(status="sound")
    return replace(hint, rest=()) if is_set and hint.status != "sound" and not topic else None


def cell_count(label: str, text: str) -> Fraction:
    try:
        count = Fraction(read_number(text, None).text)
    except Refused:
        is_one = re.fullmatch(r"1[.,]0+", text) and re.search("(?i)adj|split", label)
        return Fraction(1) if is_one else UNKNOWN_COUNT
    if headers.fold_header(label) == "unitmult":  # SDMX gives the power of ten.
        return Fraction(10) ** int(count) if count in range(-12, 16) else UNKNOWN_COUNT
    return count
