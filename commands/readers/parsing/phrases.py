"""Parses what a header, a bracket, a title line or a cell says about numbers."""

import math
import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, get_args

from commands.readers.parsing import vocabulary
from commands.readers.parsing.iso_codes import CENTS, SHARED_SIGNS, is_minor_unit, parse_currency
from commands.readers.parsing.vocabulary import (
    CUES,
    FILLERS,
    OTHER_SERIES,
    SCALES,
    STATUSES,
    SUBJECTS,
)
from domain.market.currencies import minor_units_in

_TERSE_SCALES = {"k": Fraction(10**3), "m": Fraction(10**6), "b": Fraction(10**9)}
_TERSE_CURRENCIES = {"p": "GBX", "c": CENTS, "R": "ZAR"}
_GLUED = (
    r"(?<=[a-z])(?=[A-Z])|(?<=\b[A-Z]{3})(?=(?:m|mn|bn|k)\b)"
    r"|(?i:(?<=close)(?=(?:un)?adj)|(?:(?<=adj)|(?<=adjusted))(?=close|price|vol|div))"
)
_WORD = r"[%€£¥₩$¢/]|'?\d(?:[\d.,'-]*\d)?[^\W_]*|[^\W\d_]+\d*"
_PER = r"(?:per|pro|je|por|pour|par|for every|/)"
_SHARES = (
    r"(?:shares?|shs|units?|ordinary|common|aktien?|stueck|actions?|acciones|azioni|held|existing)"
)
_MULTIPLIER = r"10+|10{0,2}(?:[,.']000)+"
_FRACTION = re.compile(r"0[.,]0*1")
UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "Ä": "AE", "Ö": "OE", "Ü": "UE"})
UNKNOWN_COUNT = Fraction(-1)
"""This count stands for one that is not given, as in `per lot`."""


@dataclass(frozen=True)
class UnitHint:
    currency: str | None = None
    """It is a code or a shared sign, with `CENTS` after it for its minor unit, or `CENTS` alone."""
    base: str | None = None
    """A rate is the price of this currency."""
    scale: Fraction | None = None
    in_percent: bool = False
    """The scale is one for fractions, like basis points too, and not a price per hundred."""
    count: Fraction | None = None
    """A bare number shows neither what it counts nor whether to multiply or to divide."""
    adjusted: bool | None = None
    status: vocabulary.Status | None = None
    series: str | None = None
    first: vocabulary.RatioSide | None = None
    payment: vocabulary.PaymentKind | None = None
    is_mention: bool = False
    """The currency is named, but nothing says that the numbers are in it."""
    subjects: frozenset[str] = frozenset()
    rest: tuple[str, ...] = ()
    """These words say none of the above."""
    stem: str = ""
    """The stem is the header without its currency, scale and adjustment."""


def split_words(text: str) -> list[str]:
    text = unicodedata.normalize("NFC", text[:300]).replace("’", "'").replace("×", "x ")
    text = unicodedata.normalize("NFD", text.translate(UMLAUTS))
    text = re.sub(r"\bx(?=10)", "x ", "".join(c for c in text if not unicodedata.combining(c)))
    return re.findall(_WORD, re.sub(_GLUED, " ", text))


def lower_words(text: str) -> list[str]:
    return [word.lower() for word in split_words(text)]


def plain_words(text: str) -> list[str]:
    if not (text.isascii() and text.isalpha()):
        for idiom, words_for_it in _idioms():
            text = idiom.sub(words_for_it, text[:300])
    return split_words(text)


@cache
def _idioms() -> list[tuple[re.Pattern[str], Any]]:
    return [(re.compile(idiom, re.IGNORECASE), words) for idiom, words in vocabulary.IDIOMS.items()]


def is_multiplier(word: str) -> bool:
    return bool(re.fullmatch(_MULTIPLIER, word))


@lru_cache(maxsize=2**14)
def parse_hint(text: str, terse: bool = False) -> UnitHint:
    """Parse a phrase. In terse text, such as a bracket, `m` is a million and all words count."""
    line = " ".join(plain_words(text))
    line, per = _take_per_clause(line)
    line = re.sub(r"(?i)\b(total return|tr)\b", "adjusted", line) if terse else line
    line, adjusted = _take_adjustment(line)
    words, currency = _take_currency(line.split(), terse)
    is_cued = terse or bool(currency) or not CUES.isdisjoint(map(str.lower, words))
    lowered = [word.lower() for word in words]
    scales = SCALES | _TERSE_SCALES if terse or currency else SCALES
    lowered, multiple = _take_multiple(lowered, scales)
    known = scales.keys() | STATUSES.keys() | OTHER_SERIES.keys() | SUBJECTS.keys() | FILLERS
    rest = tuple(word for word in lowered if word not in known)
    found: dict[str, Any] = {**currency, **per, "adjusted": adjusted, "rest": rest}
    is_in_units = re.search(rf"(?i)\b(in|units of) (\S+ )?({_MULTIPLIER})\b", line)
    times = "(?:x )?" if terse or is_in_units else "x "
    if multiple == UNKNOWN_COUNT:
        found |= {"count": multiple} if is_cued else {}
    elif multiple and (is_cued or not rest):
        found |= {"scale": found.get("scale", 1) * multiple, "in_percent": multiple < 1}
    elif count := re.fullmatch(rf"{times}({_MULTIPLIER})", " ".join(rest)):
        found["count"] = Fraction(re.sub(r"\D", "", count[1]))
    elif (terse and "per" in rest) or (currency and any(map(_FRACTION.fullmatch, rest))):
        found["count"] = UNKNOWN_COUNT
    return UnitHint(
        **found,
        status=_find_status(words),
        series=_find_series(lowered, terse, is_bare=not rest),
        subjects=frozenset(field for word in lowered for field in SUBJECTS.get(word, ())),
        stem="".join(word for word in lowered if word not in scales and word != "in"),
    )


def _take_multiple(
    words: list[str], scales: dict[str, Fraction]
) -> tuple[list[str], Fraction | None]:
    """Take out a multiple such as `100 million`. `500 million` is a figure, and not a unit."""
    places = [at for at, word in enumerate(words) if word in scales]
    if not places:
        return words, None
    first, factors = places[0], list(dict.fromkeys(scales[words[at]] for at in places))
    if min(factors) < 1:
        return words, factors[0]
    between = {*words[first : places[-1]]} - scales.keys() - {"of"}
    number = words[first - 1] if first and words[first - 1][0].isdigit() else "1"
    if is_multiplier(number):
        factors.append(Fraction(re.sub(r"\D", "", number)))
        words = words[: first - 1] + words[first:]
    elif not re.fullmatch(r"1|(19|20)\d\d|\d+[a-z]+|\d+([-.]\d+){2}", number):
        return words, UNKNOWN_COUNT
    is_product = not between or len({scales[word] for word in words if word in scales}) == 1
    return words, math.prod(factors, start=Fraction(1)) if is_product else UNKNOWN_COUNT


def _find_status(words: list[str]) -> vocabulary.Status | None:
    """Return the most serious status. `not final` is a doubt; `excluding cancelled` is none."""
    found: set[vocabulary.Status | None] = set()
    is_denied = False
    for word in words:
        is_denied |= word.lower() in vocabulary.NEGATIONS
        status = None if word == "EST" else STATUSES.get(word.lower())  # The time zone.
        if not is_denied:
            found.add(status)
        elif word.lower() in ("final", "confirmed", "valid", "official", "approved"):
            found.add("doubtful")
    return next((each for each in get_args(vocabulary.Status) if each in found), None)


def _take_per_clause(line: str) -> tuple[str, dict[str, Any]]:
    """Take out `per 10 shares`, `per 100 JPY` or `base EUR`, but not the date `per 10 March`."""
    pattern = rf"(?i)(?:^| )({_PER}|base(?: currency)?|against)(?: (\d[\d,.']*))?(?: (\S+))?"
    for found in re.finditer(pattern, line):
        cue, number, noun = found.groups()
        base = parse_currency(noun, rare=True) if noun and (cue != "/" or number) else None
        counts = noun is None or base or re.fullmatch(_SHARES, noun.lower())
        digits = re.fullmatch(r"[1-9]\d{0,5}|1([,.']000)+", number or "")
        if counts and (digits or (noun and not number)):
            hint: dict[str, Any] = {"base": base, "is_mention": False}
            if digits:
                hint["scale"] = Fraction(1, int(re.sub(r"\D", "", number)))
            return line[: found.start()] + line[found.end() :], hint
    return line, {}


def _take_adjustment(line: str) -> tuple[str, bool | None]:
    """Take out the word `adjusted`, together with what the numbers are adjusted for."""
    how = r"(?:(?:split|dividend|back|fully) (?:and |or )?(?=adj|split|dividend))*"
    what_for = r"(?: for(?: (?:stock|cash|splits?|dividends?|distributions?|and|or|both|/))+)?"
    negation, adjective = "|".join(vocabulary.NEGATIONS), vocabulary.ADJUSTED
    denied = rf"(?:{vocabulary.UNADJUSTED}|(?:{negation}) {how}(?:{adjective}|adjustments?))"
    stated = rf"(?<!float )(?<!risk ){how}{adjective}"
    for pattern, adjusted in ((denied, False), (stated, True)):
        shorter, times = re.subn(rf"(?i)\b{pattern}{what_for}\b", "", line)
        if times:
            return shorter, adjusted
    return line, None


def _take_currency(words: list[str], terse: bool) -> tuple[list[str], dict[str, Any]]:
    """Take out a currency, but not from a name such as `Euro Stoxx`. Of two, a cued one wins."""
    lowered = ["", *(word.lower() for word in words), ""]
    named: dict[int, str] = {}
    for at, word in enumerate(words):
        is_cued, follows = lowered[at] in CUES, lowered[at + 2]
        code = (terse and _TERSE_CURRENCIES.get(word)) or parse_currency(word, terse or is_cued)
        is_in_a_name = follows.isalpha() and not (
            follows in FILLERS | SUBJECTS.keys() | SCALES.keys() | _TERSE_SCALES.keys()
            or parse_currency(follows) == CENTS
        )
        if code and (terse or is_cued or not is_in_a_name):
            named[at] = code
    codes = {code for code in named.values() if code != CENTS}
    cued = {code for at, code in named.items() if lowered[at] in CUES}
    if len(codes) > 1:
        exact = codes - SHARED_SIGNS.keys()
        codes = exact if len(exact) == 1 else codes & cued
    currency = (codes.pop() if len(codes) == 1 else "") + (CENTS if CENTS in named.values() else "")
    others = [word for at, word in enumerate(words) if at not in named]
    if not currency:
        return words, {}
    hundredths = [word for word in others if word in ("0.01", "0,01")]
    if hundredths and minor_units_in(currency) == 100 and not is_minor_unit(currency):
        currency, others = currency + CENTS, [word for word in others if word not in hundredths]
    # In `in 1000 EUR` the number stands between the cue and the currency.
    is_cued = bool(cued) or any(
        at and lowered[at - 1] in CUES and is_multiplier(lowered[at]) for at in named
    )
    return others, {"currency": currency, "is_mention": not (terse or is_cued or not others)}


def _find_series(words: list[str], terse: bool, is_bare: bool) -> str | None:
    """Find another series. In a sentence it must precede its subject, as in `bid prices`."""
    for word, follows in zip(words, [*words[1:], ""], strict=False):
        affected = OTHER_SERIES.get(word, ())
        if affected and (terse or is_bare or set(affected) & set(SUBJECTS.get(follows, ()))):
            return word
    return None
