"""What a few words say about numbers: a header, a bracket, a title line or the text of a cell."""

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any, Literal, TypeVar

from commands.readers.codes import CENTS, currency_named

T = TypeVar("T")
Status = Literal["cancelled", "doubtful", "sound"]


def by_word(words_of: dict[T, str]) -> dict[str, T]:
    return {word: meaning for meaning, words in words_of.items() for word in words.split()}


_SCALES = by_word(
    {
        Fraction(1, 10**4): "bp bps",
        Fraction(1, 100): "% percent percentage pct prozent",
        Fraction(10**3): "thousand thousands tsd tausend '000 '000s 000 000s",
        Fraction(10**5): "lakh lakhs lacs",
        Fraction(10**6): "million millions millionen mio mn mln mil mill mm '000'000",
        Fraction(10**7): "crore crores",
        Fraction(10**9): "billion billions milliarden mrd bn bln bil",
        Fraction(10**12): "trillion trillions tn trn",
    }
)
_TERSE_SCALES = {"k": Fraction(10**3), "m": Fraction(10**6), "b": Fraction(10**9)}
_TERSE_CURRENCIES = {"p": "GBX", "c": CENTS}
_STATUSES: dict[str, Status] = by_word(
    {
        "cancelled": "cancelled canceled cancellation storniert storno annulliert rescinded "
        "withdrawn revoked void voided deleted geloescht",
        "doubtful": "preliminary provisional estimated estimate forecast projected indicative "
        "draft pending proposed unconfirmed tentative postponed superseded invalid rejected "
        "vorlaeufig geschaetzt",
        "sound": "ok active valid confirmed final official approved verified validated complete "
        "completed effective announced declared paid normal closed trading traded listed new "
        "updated corrected amended revised published actual live current good success "
        "aktiv gueltig bestaetigt endgueltig",
    }
)
OTHER_SERIES = by_word(
    {
        ("close", "rate", "level"): "bid ask offer vwap twap nav intraday premarket opening "
        "geld brief geldkurs briefkurs",
        ("rate",): "inverse inverted indirect reciprocal",
        ("dividend", "amount"): "net netto annualised annualized ttm yield",
        ("ex_date",): "pay payment payable record declaration announcement zahltag",
    }
)
"""Words for a number or a date that is not the one we need, with the fields that they spoil."""
_SUBJECTS = by_word(
    {
        ("close", "price"): "price prices close closes closing kurs kurse schlusskurs "
        "schlusskurse preis preise quotes quotation trading listing",
        ("dividend", "amount"): "dividend dividends div dvd dividende dividenden distribution "
        "distributions payout",
        ("rate",): "rate rates fx wechselkurs wechselkurse devisenkurse",
        ("volume",): "volume volumes volumen",
        ("shares", "shares_outstanding"): "shares outstanding",
        ("market_cap", "free_float_market_cap"): "cap caps mcap marketcap capitalisation "
        "capitalization marktkapitalisierung",
        ("adtv",): "adtv turnover",
        ("weight",): "weight weights gewicht",
        ("tax",): "tax steuer",
        ("level",): "level levels",
        ("ex_date",): "date dates",
    }
)
_FILLERS = frozenset(
    "a all amount amounts angaben are as betrag by code currency ccy data denominated expressed "
    "figures for in is iso market of quoted shown stated the unit units us value values "
    "waehrung werte".split()
)
_CUES = frozenset({"in", "into", "to", "currency", "ccy", "waehrung"})
_NEGATIONS = frozenset({"no", "non", "not", "un", "nicht", "ohne", "without", "excl", "excluding"})
_GLUED = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?<=\b[A-Z]{3})(?=(?:m|mn|bn|k)\b)"
    r"|(?i:(?<=close)(?=(?:un)?adj)|(?:(?<=adj)|(?<=adjusted))(?=close|price|vol|div))"
)
_WORD = re.compile(r"US\$|HK\$|[%€£¥₩$¢/]|'?\d(?:[\d.,'-]*\d)?[^\W_]*|[^\W\d_]+\d*")
_PER = r"(?:per|pro|je|for every|/)"
_SHARES = r"(?:shares?|shs|units?|ordinary|common|aktien?|stueck)"
UNKNOWN_COUNT = Fraction(-1)
"""As in `per lot`."""


@dataclass(frozen=True)
class Said:
    currency: str | None = None
    """A code or `$`, with `CENTS` after it for its minor unit; or `CENTS` alone."""
    base: str | None = None
    """The currency of which a rate is the price."""
    scale: Fraction | None = None
    """What the numbers must be multiplied by."""
    in_percent: bool = False
    """The scale is one for fractions, like basis points too, and not a price per hundred."""
    count: Fraction | None = None
    """A bare number, which shows neither what it counts nor whether to multiply or to divide."""
    adjusted: bool | None = None
    status: Status | None = None
    series: str | None = None
    in_passing: bool = False
    """The currency is named, but nothing says that the numbers are in it."""
    subjects: frozenset[str] = frozenset()
    """The fields that the words are about."""
    rest: tuple[str, ...] = ()
    """The words that say none of this."""
    stem: str = ""
    """What is left of a header without its currency, scale and adjustment."""


def words_of(text: str) -> list[str]:
    text = unicodedata.normalize("NFC", text[:300]).replace("’", "'").replace("×", "x ")
    text = text.translate({228: "ae", 246: "oe", 252: "ue"})
    return _WORD.findall(_GLUED.sub(" ", re.sub(r"\bx(?=10)", "x ", text)))


@lru_cache(maxsize=2**14)
def said_by(text: str, terse: bool = False) -> Said:
    """In terse text, such as a bracket, `m` is a million and every word is meant."""
    text = re.sub(r"(?i)\bus[ _](?=cent|dollar)", "USD ", re.sub(r"(?i)\bper cent\b", "%", text))
    line = " ".join(words_of(text))
    line, per = _per(line)
    line, adjusted = _adjustment(
        re.sub(r"(?i)\b(total return|tr)\b", "adjusted", line) if terse else line
    )
    words, currency = _currency(line.split(), terse)
    is_cued = terse or bool(currency) or not _CUES.isdisjoint(map(str.lower, words))
    lowered = [word.lower() for word in words]
    scales = _SCALES | _TERSE_SCALES if terse or currency else _SCALES
    known = scales.keys() | _STATUSES.keys() | OTHER_SERIES.keys() | _SUBJECTS.keys() | _FILLERS
    rest = tuple(word for word in lowered if word not in known)
    found: dict[str, Any] = {**per, **currency, "adjusted": adjusted, "rest": rest}
    if (is_cued or not rest) and (scale := next(filter(None, map(scales.get, lowered)), None)):
        found |= {"scale": found.get("scale", 1) * scale, "in_percent": scale < 1}
    if terse and (count := re.fullmatch(r"(?:x )?(10+|1(?:[,.']000)+)", " ".join(rest))):
        found["count"] = Fraction(re.sub(r"\D", "", count[1]))
    elif terse and "per" in rest:
        found["count"] = UNKNOWN_COUNT
    statuses = {_STATUSES.get(word) for word in lowered}
    if _NEGATIONS.isdisjoint(lowered):
        found["status"] = next(
            (s for s in ("cancelled", "doubtful", "sound") if s in statuses), None
        )
    return Said(
        **found,
        series=_series(lowered, terse, is_bare=not rest),
        subjects=frozenset(field for word in lowered for field in _SUBJECTS.get(word, ())),
        stem="".join(word for word in lowered if word not in scales and word != "in"),
    )


def _per(line: str) -> tuple[str, dict[str, Any]]:
    """`per 10 shares`, `per 100 JPY`, `base EUR`; but `per 10 March` is a date."""
    pattern = rf"(?i)(?:^| )({_PER}|base(?: currency)?|against)(?: (\d[\d,.']*))?(?: (\S+))?"
    for found in re.finditer(pattern, line):
        cue, number, noun = found.groups()
        base = currency_named(noun, rare=True) if noun and (cue != "/" or number) else None
        counts = noun is None or base or re.fullmatch(_SHARES, noun.lower())
        digits = re.fullmatch(r"[1-9]\d{0,5}|1([,.']000)+", number or "")
        if counts and (digits or (noun and not number)):
            said: dict[str, Any] = {"base": base}
            if digits:
                said["scale"] = Fraction(1, int(re.sub(r"\D", "", number)))
            return line[: found.start()] + line[found.end() :], said
    return line, {}


def _adjustment(line: str) -> tuple[str, bool | None]:
    word = r"(?:adj|adjusted|\w*bereinigt\w*|angepasst\w*|backadjusted)"
    denied = rf"(?i)\b(?:unadj|unadjusted|unbereinigt\w*|raw|as traded|(?:{'|'.join(_NEGATIONS)})"
    denied += rf" (?:split |dividend )?(?:{word}|adjustments?))\b"
    stated = rf"(?i)(?<!float )(?<!risk )\b(?:(?:split|dividend|back|fully) (?=adj))?{word}\b"
    for pattern, adjusted in ((denied, False), (stated, True)):
        shorter, times = re.subn(pattern, "", line)
        if times:
            return shorter, adjusted
    return line, None


def _currency(words: list[str], terse: bool) -> tuple[list[str], dict[str, Any]]:
    """In `Euro Stoxx prices` a currency is part of a name, and of two only a cued one counts."""
    lowered = ["", *(word.lower() for word in words), ""]
    named: dict[int, str] = {}
    for at, word in enumerate(words):
        is_cued, follows = lowered[at] in _CUES, lowered[at + 2]
        code = (terse and _TERSE_CURRENCIES.get(word)) or currency_named(
            word, rare=terse or is_cued
        )
        is_in_a_name = follows.isalpha() and not (
            follows in _FILLERS | _SUBJECTS.keys() | _SCALES.keys() | _TERSE_SCALES.keys()
            or currency_named(follows) == CENTS
        )
        if code and (terse or is_cued or not is_in_a_name):
            named[at] = code
    codes = {code for code in named.values() if code != CENTS}
    cued = {code for at, code in named.items() if lowered[at] in _CUES}
    if len(codes) > 1:
        codes = codes - {"$"} if len(codes - {"$"}) == 1 else codes & cued
    currency = (codes.pop() if len(codes) == 1 else "") + CENTS * (CENTS in named.values())
    others = [word for at, word in enumerate(words) if at not in named]
    if not currency:
        return words, {}
    return others, {"currency": currency, "in_passing": not (terse or cued or not others)}


def _series(words: list[str], terse: bool, is_bare: bool) -> str | None:
    """In a sentence the word must stand before its subject: `bid prices`, `net dividends`."""
    for word, follows in zip(words, [*words[1:], ""], strict=False):
        spoils = OTHER_SERIES.get(word, ())
        if spoils and (terse or is_bare or set(spoils) & set(_SUBJECTS.get(follows, ()))):
            return word
    return None
