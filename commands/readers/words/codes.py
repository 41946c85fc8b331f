"""Currencies and countries as files write them."""

import re
from functools import lru_cache

from domain.market.currencies import MINOR_UNITS
from domain.market.exchanges import COUNTRY_OF_EXCHANGE

CENTS = "¢"
"""Stands for the minor unit of whichever currency is meant."""

# The ISO lists take as long to load as an evening's file, so the usual codes are known without.
USUAL_CURRENCIES = frozenset(
    "AED ARS AUD BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KRW KWD "
    "MXN MYR NOK NZD PHP PKR PLN QAR RON RUB SAR SEK SGD THB TRY TWD USD VND ZAR".split()
)
UNLISTED_CURRENCIES = frozenset("BGN CNH CYP DEM EEK HRK LTL LVL MTL ROL SIT SKK TRL".split())
"""Withdrawn or offshore, and still found in tables of rates."""
SIGNS = {"€": "EUR", "£": "GBP", "¥": "JPY", "₩": "KRW", "US$": "USD", "HK$": "HKD"}

_NAMES = {
    **dict.fromkeys(("euro", "euros"), "EUR"),
    **dict.fromkeys(
        ("pound", "pounds", "sterling", "pfund", "livres", "libras", "sterline"), "GBP"
    ),
    **dict.fromkeys(("$", "dollar", "dollars"), "$"),
    **dict.fromkeys("¢ cent cents ct cts cps centimes centimos centavos centesimi".split(), CENTS),
    **dict.fromkeys(("rappen", "fils", "paise", "sen", "oere"), CENTS),
    **dict.fromkeys(("eurocent", "eurocents"), "EUr"),
    **dict.fromkeys(("yuan", "rmb", "renminbi"), "CNY"),
    **{"pence": "GBX", "penny": "GBX", "agorot": "ILA", "yen": "JPY", "franken": "CHF"},
}
_DOLLARS = {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN"}
_ALSO_WORDS = {"try", "rub", "cop", "ron", "sit"}


def currency_code(text: str) -> str:
    """In capitals, except where the case tells a minor unit, as in `GBp` and `ILs`."""
    is_minor = re.fullmatch("[A-Z]{2}[a-z]", text) and text.upper() not in MINOR_UNITS
    return text if is_minor or text in MINOR_UNITS else text.upper()


def currency_named(word: str, rare: bool = False) -> str | None:
    """`rare` admits every ISO code, which in running text would be `ALL` and `TOP` too."""
    if named := SIGNS.get(word) or _NAMES.get(word.lower()):
        return named
    if len(word) != 3 or word in _ALSO_WORDS or (word.istitle() and word.lower() in _ALSO_WORDS):
        return None
    code = currency_code(word)
    if code in MINOR_UNITS or code.upper() in USUAL_CURRENCIES or word in UNLISTED_CURRENCIES:
        return code
    return word if rare and word.isupper() and word.isalpha() and is_iso_currency(word) else None


def is_minor_unit(unit: str) -> bool:
    return unit in MINOR_UNITS or unit.endswith(CENTS)


def is_dollar(currency: str) -> bool:
    return currency in _DOLLARS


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
def country_named(name: str) -> str | None:
    """By a code of two or three letters, or by its English name."""
    import pycountry

    try:
        return "GB" if name.upper() == "UK" else str(pycountry.countries.lookup(name).alpha_2)
    except LookupError:
        return None
