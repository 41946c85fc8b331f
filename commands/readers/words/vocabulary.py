"""The words with which files speak of their numbers, in lower case and without accents."""

from fractions import Fraction
from typing import Literal, TypeVar

T = TypeVar("T")
Status = Literal["cancelled", "doubtful", "sound"]


def by_word(words_of: dict[T, str]) -> dict[str, T]:
    return {word: meaning for meaning, words in words_of.items() for word in words.split()}


SCALES = by_word(
    {
        Fraction(1, 10**4): "bp bps",
        Fraction(1, 100): "% percent percentage pct prozent",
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
STATUSES: dict[str, Status] = by_word(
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
"""Of the words for `cancelled`, those that cannot describe a company instead of its row."""
OTHER_SERIES = by_word(
    {
        ("close", "rate", "level"): "bid ask offer vwap twap nav intraday premarket opening "
        "previous prev prior rebased geld brief geldkurs briefkurs vortag",
        ("rate",): "inverse inverted indirect reciprocal forward",
        ("dividend", "amount"): "net netto neto annualised annualized ttm yield",
        ("ex_date",): "pay payment payable record declaration announcement zahltag",
        ("weight", "shares"): "short",
    }
)
"""Words for a number or a date that is not the one we need, with the fields that they spoil."""
SUBJECTS = by_word(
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
FILLERS = frozenset(
    "a all amount amounts angaben are as betrag by code currency ccy data denominated en em "
    "expressed figures for in is iso market of quoted shown stated the unit units us value values "
    "waehrung werte".split()
)
CUES = frozenset("in into to en em currency ccy waehrung".split())
"""What follows them is the unit of the numbers."""
NEGATIONS = frozenset("no non not un nicht niet nao ohne without excl excluding".split())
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
"""What stands before `dollars` or `cents`, and what before the sign."""
_WRITTEN = {
    "EUR": "[欧歐]元|ユーロ", "USD": "美元|米ドル", "HKD": "港[元币幣]", "CNY": "人民[币幣]元?",
    "JPY": "日元|円", "INR": "₹", "ILS": "₪", "TRY": "₺", "RUB": "₽", "THB": "฿", "PLN": r"\bzł",
}  # fmt: skip
IDIOMS = {
    **{
        rf"\b(?:(?:{name})[ _](?:dollars?\b|(?=cent))|(?:{prefix})\$)": f"{code} "
        for code, (name, prefix) in _DOLLARS.items()
    },
    r"\br\$": "BRL ",
    r"\bswiss francs?\b": "CHF",
    **{sign: f" {code} " for code, sign in _WRITTEN.items()},
    r"\bindicative (?:purposes )?only\b": "",  # A disclaimer, and no status.
    r"[单單単]位": " in ",
    r"\bquote(?: currency)? per (?:unit of )?base\b": "",
    r"\bper cent\b": "%",
    r"\b(?:after (?:withholding )?tax(?:es)?|nach steuern?)\b": "net",
    r"\btotal return(?= (?:price|clos))": "adjusted",
    r"每 ?10 ?股": " per 10 shares ",
    r"[前后後]复权|調整後": " adjusted ",
}
"""Patterns of several words, or of signs, each with what it says in the words above."""
