"""Recognises currencies and countries as files write them."""

import re
from functools import lru_cache

from commands.readers.parsing.vocabulary import word_lookup, word_set
from domain.market.calendars import COUNTRY_OF_EXCHANGE
from domain.market.currencies import MINOR_UNITS

CENTS = "¢"
"""This sign stands for the minor unit of whichever currency is meant."""

# The ISO lists take as long to load as an evening's file, so the usual codes are known without.
USUAL_CURRENCIES = word_set(
    "AED ARS AUD BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KRW KWD "
    "MXN MYR NOK NZD PHP PKR PLN QAR RON RUB SAR SEK SGD THB TRY TWD USD VND ZAR"
)
UNLISTED_CURRENCIES = word_set("BGN CNH CYP DEM EEK HRK LTL LVL MTL ROL SIT SKK TRL")
SIGNS = {"€": "EUR", "£": "GBP", "¥": "JPY", "₩": "KRW", "US$": "USD", "HK$": "HKD"}

SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN"),
    "Rs": ("INR", "PKR", "LKR", "NPR", "MUR"),
    "kr": ("SEK", "NOK", "DKK", "ISK", "CZK"),
    "francs": ("CHF", "XOF", "XAF"),
    "pesos": ("MXN", "CLP", "COP", "ARS", "PHP"),
    "dinars": ("KWD", "BHD", "JOD", "TND", "RSD"),
    "dirhams": ("AED", "MAD"),
    "riyals": ("SAR", "QAR", "OMR"),
}
"""A shared sign stands for the instrument's own currency if that is listed, and else for none."""

_NAMES = word_lookup(
    {
        "$": "$ dollar dollars", "Rs": "rs rupee rupees", "francs": "francs", "pesos": "peso pesos",
        "kr": "kr krona kronor krone kroner kronen kronur", "dinars": "dinar dinars",
        "dirhams": "dirham dirhams", "riyals": "riyal riyals rial rials",
        CENTS: "¢ cent cents ct cts cps centimes centimos centavos centesimi rappen fils paise "
        "paisa sen oere øre grosz groszy kopeck kopecks kopeks satang kobo thebe kurus piastres",
        "EUR": "euro euros", "EUr": "eurocent eurocents", "GBX": "pence penny",
        "GBP": "pound pounds sterling stg pfund livres libras sterline", "JPY": "yen",
        "ILS": "nis shekel shekels sheqel sheqels schekel", "ILA": "agorot agora agorots",
        "CNY": "yuan rmb renminbi", "CHF": "franken sfr", "PLN": "zloty zlotys", "THB": "baht",
        "MYR": "ringgit", "IDR": "rupiah", "BRL": "reais", "HUF": "forint forints",
        "CZK": "koruna", "RUB": "rouble roubles ruble rubles rubel", "NGN": "naira",
    }
)  # fmt: skip
_RARE_NAMES = word_lookup(
    {
        "ZAR": "rand rands", "KRW": "won", "TRY": "lira tl", "MYR": "rm", "KWD": "kd", "CZK": "kc",
        "HUF": "ft", "VND": "dong", "RON": "lei", "BWP": "pula", "MWK": "kwacha",
        "SZL": "lilangeni emalangeni", "SEK": "skr", "NOK": "nkr", "DKK": "dkr",
        "francs": "fr franc",
    }
)  # fmt: skip
"""In running text these are other words or names too."""
_ALSO_WORDS = {"try", "rub", "cop", "ron", "sit"}


def currency_code(text: str) -> str:
    """Return the code in capitals, unless its case tells a minor unit, as in `GBp` and `ILs`."""
    is_minor = re.fullmatch("[A-Z]{2}[a-z]", text) and text.upper() not in MINOR_UNITS
    return text if is_minor or text in MINOR_UNITS else text.upper()


def parse_currency(word: str, rare: bool = False) -> str | None:
    """Return the currency of a word. `rare` admits every ISO code, even `ALL` and `TOP`."""
    if word in ("FR", "FT") or (word in ("KR", "RS") and not rare):  # Countries, and a newspaper.
        return None
    if named := SIGNS.get(word) or _NAMES.get(word.lower()):
        return named
    if rare and word.lower() in _RARE_NAMES:
        return _RARE_NAMES[word.lower()]
    if len(word) != 3 or word in _ALSO_WORDS or (word.istitle() and word.lower() in _ALSO_WORDS):
        return None
    code = currency_code(word)
    if code in MINOR_UNITS or code.upper() in USUAL_CURRENCIES or word in UNLISTED_CURRENCIES:
        return code
    return word if rare and word.isupper() and word.isalpha() and is_iso_currency(word) else None


def is_minor_unit(unit: str) -> bool:
    return unit in MINOR_UNITS or unit.endswith(CENTS)


@lru_cache(maxsize=1024)
def is_iso_currency(code: str) -> bool:
    if code in USUAL_CURRENCIES or code in MINOR_UNITS:
        return True
    import pycountry

    return pycountry.currencies.get(alpha_3=code) is not None


@lru_cache(maxsize=1024)
def is_iso_country(code: str) -> bool:
    if code in COUNTRY_OF_EXCHANGE.values():
        return True
    import pycountry

    return pycountry.countries.get(alpha_2=code) is not None


@lru_cache(maxsize=1024)
def parse_country(name: str) -> str | None:
    import pycountry

    try:
        return "GB" if name.upper() == "UK" else str(pycountry.countries.lookup(name).alpha_2)
    except LookupError:
        return None
