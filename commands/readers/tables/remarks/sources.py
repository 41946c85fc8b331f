"""The remarks that a header, a title line or a further column makes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

import polars as pl

from commands.readers.cells.grid import Grid
from commands.readers.tables.choices import line_of, title_of
from commands.readers.tables.remarks.remark import Place, Remark, Topic
from commands.readers.words import headers
from commands.readers.words.codes import currency_code
from commands.readers.words.dates import looks_like_date
from commands.readers.words.numbers import ABSENT, FLAGS, is_number, read_number
from commands.readers.words.phrases import UNKNOWN_COUNT, Said, said_by, words_of
from commands.readers.words.venues import mic_of
from commands.readers.words.vocabulary import CANCELLATION, by_word
from domain.market.exchanges import COUNTRY_OF_EXCHANGE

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
        "unit": "pricedivisor",
    }
)
_ELSEWHERE = {
    "status": {
        "tax",
        "market",
        "listing",
        "esg",
        "filing",
        "company",
        "issuer",
        "legal",
        "trading",
    },
    "unit": {"business", "risk", "beta", "style", "lot", "contract", "trading", "board"},
}
"""Beside these, the topic's word is about something else than the row and its numbers."""
_OF_SHARES = {"float", "weighting", "capping", "inclusion", "iwf", "awf", "fif"}
_MARKETS = ("market", "listing", "markt", "mercado", "mercato", "marche", "place")
_PER_HEADER = re.compile(r"(\w+ )?per|per (n |no |number of )?(shares|units?)|(per )?shares? basis")
_RATE_UNITS = set(
    "nominal amount quantity menge anzahl betrag antal mnozstvi unite unidades".split()
)
_POWER_OF_TEN = re.compile(r"1([0,.' ]*)(e0)?|0[.,]0*10*(e0)?")
_MOST_DISTINCT_WORDS = 300
_LONGEST_TITLE_WORDS = 25
"""A longer sentence is a disclaimer."""


def of_header(field: str, title: str) -> Iterator[Remark]:
    """`Amount (GBP)` and `close_usd`."""
    subjects = frozenset([field])
    for bracket in headers.BRACKET.findall(title):
        yield Remark(bracket, "header", {bracket[1:-1]: said_by(bracket, True)}, None, subjects)
    said = headers.said_in(headers.without_brackets(title).strip())
    if (said := Said(said.currency, said.base, said.scale, said.in_percent, said.count)) != Said():
        yield Remark(title, "header", {"": said}, None, subjects)


def of_title(row: list[str], kind: str) -> Iterator[Remark]:
    """A label with a value, as in `Currency: GBp`, counts as a column that holds only that."""
    line = line_of(row)
    if len(line.split()) > _LONGEST_TITLE_WORDS:
        return
    for part in re.split(r"[;|]|, (?=[^,:]+:)", line.lstrip("#* ")):
        label, value = [*map(str.strip, re.split(r"[:=,][, ]*", part, maxsplit=1)), ""][:2]
        blank = _labelled(line, "title", label, kind)
        is_flag = value.lower() in FLAGS or value.lower() == "none"
        if value and (is_flag or (blank.topic and blank.is_plain and not looks_like_date(value))):
            yield replace(blank, meanings={value: _meaning(value, label, blank)})
        elif not (value and re.search(r"(?i)\b(index|fund|report\w*) (base )?currency", label)):
            yield from _of_sentence(line, part.replace(", ", " ", 1) if blank.topic else part)


def _of_sentence(line: str, sentence: str) -> Iterator[Remark]:
    subjects: frozenset[str] = frozenset()
    for clause in re.split(r", | - |(?<!\b[A-Z])\. ", sentence):
        said = said_by(headers.without_brackets(clause))
        subjects = said.subjects - {"ex_date"} or subjects
        is_plain = bool(subjects) or not said.rest  # `Revenue in USD` is about something else.
        yield Remark(line, "title", {clause: said}, None, subjects, None, is_plain)
        for bracket in headers.BRACKET.findall(clause):
            # One word in capitals may as well be a ticker, and one letter a footnote's mark.
            said = said_by(bracket, terse=not re.fullmatch(".([A-Z]+|[a-c]).", bracket))
            about = said.subjects or subjects
            yield Remark(line, "title", {bracket[1:-1]: said}, None, about, None, is_plain)


def of_wide_headers(titles: Iterable[str]) -> Iterator[Remark]:
    """In `KEEL (GBp)` the bracket is about the rows of that instrument."""
    by_bracket: dict[str, dict[str, Said]] = defaultdict(dict)
    for title, stem in stems_of(titles).items():
        bracket = title.removeprefix(stem).strip()
        by_bracket[bracket][title] = said_by(bracket, terse=True)
    for bracket, meanings in by_bracket.items():
        yield Remark(bracket, "title", meanings, "instrument", frozenset(["close"]))


def stems_of(titles: Iterable[str]) -> dict[str, str]:
    """The names in those headers that end in a bracket which is wholly understood."""
    found = (re.fullmatch(r"(.+?) *([(\[].*[)\]])", title) for title in titles)
    return {each[0]: each[1] for each in found if each and not said_by(each[2], terse=True).rest}


def above_columns(row: list[str], header: list[str]) -> Remark:
    """A wide table's title row with a word for each instrument."""
    saids = {title: said_by(cell) for title, cell in zip(header[1:], row[1:], strict=True)}
    meanings = {title: said for title, said in saids.items() if not said.rest}
    return Remark(line_of(row), "title", meanings, "instrument", frozenset(["close"]))


def of_column(grid: Grid, i: int, kind: str, label: str | None = None) -> Remark | None:
    """Judged by its distinct values. Under any header, a column of currency codes is one."""
    label = grid.header[i] if label is None else label
    remark = replace(_labelled(title_of(grid, i), "column", label, kind), column=str(i))
    sample = grid.sample(i)
    is_figures = bool(sample) and all(is_number(t) or looks_like_date(t) for t in sample)
    if remark.topic == "unit" and _is_no_scale(label, sample, grid, kind):
        remark = replace(remark, topic=None)
    if is_figures and re.search(CANCELLATION, label) and all(map(looks_like_date, sample)):
        dates = filter(looks_like_date, grid.cells[str(i)].drop_nulls().unique().cast(pl.String))
        return replace(remark, meanings=dict.fromkeys(dates, Said(status="doubtful")))
    is_amount = remark.subjects or "amount" in label.lower()  # Then 0 and 1 are no flags.
    if is_figures and (is_amount or not set(sample) <= FLAGS.keys()):
        is_code = remark.topic == "index" and re.search("(?i)id|code", label)
        if remark.topic not in ("unit", "adjustment", "status", "series") and not is_code:
            return None
    texts = grid.cells[str(i)].drop_nulls().unique().cast(pl.String)
    if remark.topic is None and len(texts) > _MOST_DISTINCT_WORDS:
        texts = texts.filter(texts.str.contains(CANCELLATION))
    filled = [text for text in texts.to_list() if text.strip().lower() not in ABSENT]
    meanings = {text: _meaning(text.strip(), label, remark) for text in filled}
    if remark.topic is None and meanings:
        names = [text.strip() for text in meanings]
        is_market = headers.folded(label) in _MARKETS
        if all(mic_of(name) if is_market else name in COUNTRY_OF_EXCHANGE for name in names):
            remark = replace(remark, topic="exchange")
        # A few tickers or words may look like currencies; a column of currencies has little else.
        elif sum(bool(said.currency) for said in meanings.values()) * 2 < len(meanings):
            meanings = {text: replace(said, currency=None) for text, said in meanings.items()}
    return replace(remark, meanings=meanings) if meanings else None


def _is_no_scale(label: str, sample: list[str], grid: Grid, kind: str) -> bool:
    """`PER` is a price-earnings ratio too, `Units` a holding, and index shares have all factors."""
    if kind == "members" and "indexshares" in map(headers.folded, grid.header):
        return True
    figures = [text for text in sample if is_number(text)]
    return headers.folded(label) in ("per", "units") and not all(map(is_power_of_ten, figures))


def is_power_of_ten(text: str) -> bool:
    return bool(_POWER_OF_TEN.fullmatch(text.strip()))


def topic_of(title: str, kind: str) -> Topic | None:
    return _labelled(title, "column", title, kind).topic


def _labelled(origin: str, place: Place, label: str, kind: str) -> Remark:
    """What a header or a label announces, before any value is seen."""
    said, word = said_by(label), headers.folded(label)
    words = [each.lower() for each in words_of(headers.without_brackets(label))]
    subjects = said.subjects - {"ex_date"}
    if word in _WHOLE_HEADERS:
        return Remark(origin, place, {}, topic=_WHOLE_HEADERS[word])
    if _PER_HEADER.fullmatch(" ".join(words)) or (kind == "fx" and _RATE_UNITS & {*words}):
        return Remark(origin, place, {}, None, subjects - {"shares", "shares_outstanding"}, "unit")
    topic = next((topic for each, topic in _TOPICS.items() if each in words), None)
    is_plain = all(_TOPICS.get(each, "") == topic or each in _PLAIN for each in said.rest)
    is_of_adjustment = said.adjusted is not None and said.stem in (
        "",
        "for",
        "by",
        "type",
        "method",
    )
    if is_of_adjustment or (topic == "unit" and re.search("adj|split", word)):
        topic = "adjustment"
    elif not _ELSEWHERE.get(topic or "", set()).isdisjoint(words) and kind != "fx":
        topic = None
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


def _meaning(text: str, label: str, remark: Remark) -> Said:
    """What a value says under that header."""
    topic, flag = remark.topic, FLAGS.get(text.lower(), "false" * (text.lower() == "none"))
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
        return Said(currency=currency_code(text))
    said = said_by(text, terse=topic in ("currency", "unit"))
    if topic == "adjustment" and said.adjusted is None:
        return Said(adjusted=True)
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


def _number_under(label: str, text: str) -> Said:
    try:
        count = Fraction(read_number(text, None).text)
    except ValueError:
        count = Fraction(1) if re.fullmatch(r"1[.,]0+", text) else UNKNOWN_COUNT
    if headers.folded(label) == "unitmult":  # Statistical offices give the power of ten.
        return Said() if count == 0 else Said(count=count)
    if count > 0 and (count == 1 or "per" in map(str.lower, words_of(label))):
        return Said(scale=1 / count)
    return Said(count=count)
