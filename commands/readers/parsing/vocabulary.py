"""Lists the words with which files describe their numbers, in lower case and without accents."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Literal, NamedTuple, TypeVar

T = TypeVar("T")
Status = Literal["cancelled", "doubtful", "sound"]
RatioSide = Literal["new", "old", "after", "before"]
"""The shares `after` an issue are the old and the new together."""


class PaymentKind(NamedTuple):
    kind: str
    reach: Literal["all", "perhaps", "some"]
    """The reach says how many of the rows concerned are of that kind."""


def word_lookup(words_by_meaning: dict[T, str]) -> dict[str, T]:
    return {word: meaning for meaning, words in words_by_meaning.items() for word in words.split()}


def word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


SCALES = word_lookup(
    {
        Fraction(1, 10**4): "bp bps",
        Fraction(1, 100): "% percent percentage pct prozent",
        Fraction(100): "hundred hundreds",
        Fraction(10**3): "thousand thousands tsd tausend milliers migliaia '000 '000s 000 000s",
        Fraction(10**5): "lakh lakhs lacs",
        Fraction(10**6): "million millions millionen millones milioni milhoes miljoen mio mn mln "
        "mil mill mm '000'000",
        Fraction(10**7): "crore crores",
        Fraction(10**9): "billion billions milliard milliards milliarden miliardi mrd mld bn bln "
        "bil",
        Fraction(10**12): "trillion trillions tn trn",
    }
)
STATUSES: dict[str, Status] = word_lookup(
    {
        "cancelled": "cancelled canceled cancellation canc cxl rescinded withdrawn revoked void "
        "voided deleted storniert storno annulliert abgesagt widerrufen geloescht annule annulee "
        "anulado anulada cancelado cancelada annullato annullata geannuleerd",
        "doubtful": "preliminary prelim provisional estimated estimate est forecast projected "
        "indicative draft pending proposed unconfirmed tentative postponed superseded invalid "
        "rejected delete vorlaeufig vorlaeufige geschaetzt provisoire provisoires estime "
        "provisorio provvisorio provvisori estimado stimato voorlopig",
        "sound": "ok okay active valid confirmed final finalised finalized official approved "
        "verified validated checked reviewed accepted passed clean complete completed done "
        "processed imported settled booked loaded received effective announced declared paid "
        "normal regular close closed eod trading traded tradable listed new updated corrected "
        "amended revised published released actual live current good success unchanged existing "
        "added retained included member constituent open newm repl repe "
        "aktiv gueltig bestaetigt endgueltig geprueft "
        "actif valide confirme definitif activo confirmado definitivo attivo confermato actief",
    }
)
CANCELLATION = r"(?i)canc|storn|an+ul"
"""Among the words for `cancelled`, these cannot describe a company instead of its row."""
OTHER_SERIES = word_lookup(
    {
        ("close", "rate", "level"): "bid ask offer vwap twap nav intraday premarket opening "
        "previous prev prior rebased geld brief geldkurs briefkurs vortag",
        ("rate",): "inverse inverted indirect reciprocal forward",
        ("dividend", "amount"): "net netto neto annualised annualized ttm yield",
        ("ex_date",): "pay payment payable record declaration announcement zahltag",
        ("weight", "shares"): "short",
    }
)
"""These words name a figure that is not the one we need, and map to the fields affected."""
OTHER_SERIES["total return"] = ("close",)
SUBJECTS = word_lookup(
    {
        ("close", "price"): "price prices close closes closing quotes quotation trading listing "
        "kurs kurse schlusskurs schlusskurse preis preise cours cloture precio precios cierre "
        "prezzo prezzi chiusura preco precos koers koersen",
        ("dividend", "amount"): "dividend dividends div dvd distribution distributions payout "
        "dividende dividenden dividendes dividendo dividendos dividendi",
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
FILLERS = word_set(
    "a all amount amounts angaben are as betrag by code currency ccy data denominated en em "
    "expressed figures for in is iso market of quoted shown stated the unit units us value values "
    "waehrung werte"
)
CUES = word_set("in into to en em currency ccy waehrung")
"""What follows a cue is the unit of the numbers."""
NEGATIONS = word_set("no non not un nicht niet nao ohne without excl excluding")
ADJUSTED = (
    r"(?:adj|adjusted|backadjusted|\w*bereinigt\w*|angepasst\w*|ajust(?:e|ee|ad[oa])s?"
    r"|rettificat[oaie]|aangepaste?|justerade?)"
)
UNADJUSTED = r"(?:unadj|unadjusted|unbereinigt\w*|raw|as traded|sin ajustar)"

_DOLLARS = {
    "USD": (r"u\.?s\.?", "us"),
    "CAD": ("canadian", "c|ca|can"),
    "AUD": ("australian", "a|au"),
    "NZD": ("new zealand|nz", "nz"),
    "HKD": ("hong kong|hk", "hk"),
    "SGD": ("singapore", "s|sg"),
    "TWD": ("taiwan", "nt"),
}
"""Each has the words that stand before `dollars` or `cents`, and those before the sign."""
_WRITTEN = {
    "EUR": "[欧歐]元|ユーロ", "USD": "美元|米ドル", "HKD": "港[元币幣]", "CNY": "人民[币幣]元?",
    "JPY": "日元|円", "INR": "₹", "ILS": '₪|ש"ח', "TRY": "₺", "RUB": "₽", "THB": "฿",
    "PLN": r"\bzł\w*", "KRW": "원", "ILA": r"אג(?:ורות|')",
}  # fmt: skip
_MULTIPLES = {
    "[百백][万萬만]": "million", "[十십][億亿억]": "billion", "[万萬][億亿]|[兆조]": "trillion",
    "[億亿억]": "100 million", "[千천][万萬만]": "10 million", "[万萬만]": "10 thousand",
    "[千천]": "thousand",
}  # fmt: skip
_NUMERALS = {"ten": 10, "hundred": 100, "thousand": 1000}
_LANDS = {
    "SEK": "swedish", "NOK": "norwegian", "DKK": "danish", "CZK": "czech", "ISK": "icelandic",
    "CHF": "swiss", "GBP": "british|uk", "EGP": "egyptian", "ZAR": "south african|sa",
    "ILS": "(?:new )?israeli(?: new)?", "INR": "indian", "PKR": "pakistani?", "JPY": "japanese",
    "KRW": "(?:south )?korean", "CNY": "chinese", "MXN": "mexican", "CLP": "chilean",
    "PHP": "philippine", "BRL": "brazilian", "TRY": "turkish", "KWD": "kuwaiti", "SAR": "saudi",
    "PLN": "polish", "THB": "thai", "MYR": "malaysian", "IDR": "indonesian", "HUF": "hungarian",
}  # fmt: skip
NATIONALITIES = "|".join(_LANDS.values()) + (
    "|usa?|eu|american|europe(an)?|asian?|nordic|canadian|australian|german|french|dutch|spanish"
    "|italian|irish|domestic|overseas"
)
_MONEYS = (
    "(?:kron|crown|korun|franc|pound|rand|she[kq]el|rupee|rupiah|yen|won|yuan|peso|rea[il]|lira"
    r"|dinar|riyal|zloty|baht|ringgit|forint)(?:s|a|e|or|er|ur)?\b|(?=cents?\b)"
)
IDIOMS: dict[str, str | Callable[[re.Match[str]], str]] = {
    # How exact a number is, is not its unit.
    r"\b(?:round(?:ed|ing)|truncated|arrondie?s?)(?: up| down| off)? (?:to|at|au|à)\b"
    r"(?: (?!(?:in|per|and)\b)[\w$€£]+(?:[.,]\d+)?)*": "",
    r"\b(?:to|of|than|under|below) (?:the nearest|nearest|the|a|one|half a) (?:whole |full )?"
    r"(?:cent|penny|pence|pound|dollar|euro|thousand|million)\b": "",
    r"\b(dollars|euros|pounds|rands?) and (?:cents|pence)\b": r"\1",
    r"\b(?:multiplied|divided|multiply(?: up| down)?) by (?:a factor of )?(?=10)": "x ",
    r"\b(?:(?:have|has|with) )?(\d) implied decimal(?:s| places?)?": lambda m: (
        "x 1" + "0" * int(m[1])
    ),
    r"\bauf (?:\w+ ){1,3}(?:auf|ab)?gerundet": "",
    **{rf"(?:{sign})(?=[円元원股株주]|\W|$)": f" {words} " for sign, words in _MULTIPLES.items()},
    r"\b10 ?(?:\^|\*\*) ?(\d)\b|\b1e\+?0?(\d)\b": lambda m: "1" + "0" * int(m[1] or m[2]),
    r"\bper (?:one )?(ten|hundred|thousand)\b": lambda m: f"per {_NUMERALS[m[1].lower()]}",
    r"\btens?(?: of)?(?= (?:thousand|million|billion|lakh|crore))": "10",
    r"\bmil(?:es de)? millones\b": "billion",
    r"(?:(?<=\b[A-Z]{3} )|(?<=[$€£¥]))(10+)(m)\b|\b(100+(?=m\b)|10+(?!m\b))(k|mn?|mio|bn)\b": (
        r"\1\3 \2\4"
    ),
    r"\b1/100(?:th)?(?: of an?)? (?=\D)": "0.01 ",
    **{rf"\b(?:{land}) (?:{_MONEYS})": f"{code} " for code, land in _LANDS.items()},
    **{
        rf"\b(?:(?:{name})[ _](?:dollars?\b|(?=cent))|(?:{prefix})\$)": f"{code} "
        for code, (name, prefix) in _DOLLARS.items()
    },
    r"\br\$": "BRL ",
    **{sign: f" {code} " for code, sign in _WRITTEN.items()},
    r"\b(?:in )?((?-i:[A-Z]{3})|euro|dollar|sterling)[ -](?:equivalents?|terms)\b(?! is| are)": (
        r"in \1"
    ),
    r"\b(?:average|mean|mid(?:-?point)?) (?:of|between) (?:the )?bid and (?:ask|offer)\b": "mid",
    r"\b(?:against|versus|vs\.?|since|compared (?:to|with)) (?:the )?(?:previous|prior)\b": "",
    # A disclaimer, and no status.
    r"\bindicative(?: (?:purposes )?only\b|(?=,? and (?:\w+ ){0,2}(?:for|not)\b))": "",
    r"[单單単]位": " in ",
    r"\bquote(?: currency)? per (?:unit of )?base\b": "",
    r"\bper cent\b": "%",
    r"\b(?:after (?:withholding )?tax(?:es)?|nach steuern?)\b": "net",
    r"\bnet of (?:\w+ )?(?:withholding|tax(?:es)?)(?: tax(?:es)?)?": "net",
    r"\btotal return(?= (?:price|clos))": "adjusted",
    r"每 ?10 ?股": " per 10 shares ",
    r"[前后後]复权|調整後": " adjusted ",
}
"""Each pattern of several words, or of signs, maps to what it says in the words above."""
