"""Recognises vendors' names for the kinds of action."""

from functools import lru_cache

from commands.readers.parsing.headers import fold_header
from commands.readers.parsing.vocabulary import word_lookup
from domain.market.actions import ACTIONS

_ENGLISH = {
    "dividend": "div cashdividend regulardividend ordinarydividend interimdividend finaldividend "
    "dvca",
    "special-dividend": "specialdiv specialcashdividend extraordinarydividend extradividend",
    "capital-return": "returnofcapital capitalrepayment",
    "split": "stocksplit sharesplit parvalueconversion",
    "forward-split": "forwardsplit forwardstocksplit subdivision",
    "reverse-split": "reversesplit reversestocksplit consolidation shareconsolidation",
    "stock-dividend": "bonusissue bonus scripissue stockdistribution",
    "rights": "rightsissue rightsoffering capitalincrease",
    "buyback": "sharebuyback repurchase sharerepurchase",
    "spin-off": "spinout demerger",
    "merger": "acquisition",
    "takeover": "takeoverbid",
    "delisting": "delisted delist",
    "nationalisation": "nationalization",
    "insolvency": "bankruptcy chapter11",
    "removal": "deletion",
    "halt": "tradinghalt suspension",
    "resume": "resumption tradingresumption",
    "addition": "inclusion",
    "share-change": "shareschange shareupdate sharesupdate",
}
_GERMAN = word_lookup(
    {
        "dividend": "dividende bardividende",
        "special-dividend": "sonderdividende",
        "capital-return": "kapitalrueckzahlung",
        "split": "aktiensplit",
        "reverse-split": "aktienzusammenlegung",
        "stock-dividend": "gratisaktien berichtigungsaktien stockdividende",
        "capital-reduction": "kapitalherabsetzung",
        "rights": "bezugsrecht bezugsrechte kapitalerhoehung",
        "buyback": "aktienrueckkauf",
        "spin-off": "abspaltung",
        "merger": "fusion verschmelzung",
        "takeover": "uebernahme uebernahmeangebot",
        "nationalisation": "verstaatlichung",
        "insolvency": "insolvenz",
        "removal": "streichung",
        "halt": "handelsaussetzung",
        "resume": "wiederaufnahme",
        "addition": "aufnahme",
    }
)
_KINDS = {fold_header(kind): kind for kind in ACTIONS} | word_lookup(_ENGLISH) | _GERMAN
# `CD` and `SC` are Polygon's.
_DIVIDENDS = word_lookup(
    {
        "dividend": "cash cd regular regularcash ordinary recurring normal income interim final "
        "monthly quarterly semiannual annual yearly",
        "special-dividend": "sc special specialcash extra extraordinary",
    }
)


@lru_cache(maxsize=256)
def parse_action_kind(text: str) -> str | None:
    """Return a kind of action, or `forward-split` or `reverse-split`."""
    return _KINDS.get(fold_header(text))


@lru_cache(maxsize=256)
def parse_dividend_kind(text: str) -> str | None:
    return _DIVIDENDS.get(fold_header(text)) or parse_action_kind(text)


def is_german(text: str) -> bool:
    return fold_header(text) in _GERMAN
