"""What vendors call the kinds of action."""

from functools import lru_cache

from commands.readers.parsing.headers import folded
from commands.readers.parsing.vocabulary import by_word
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
_GERMAN = by_word(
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
_KINDS = {folded(kind): kind for kind in ACTIONS} | by_word(_ENGLISH) | _GERMAN
# `CD` and `SC` are Polygon's.
_DIVIDENDS = by_word(
    {
        "dividend": "cash cd regular regularcash ordinary recurring normal income interim final "
        "monthly quarterly semiannual annual yearly",
        "special-dividend": "sc special specialcash extra extraordinary",
    }
)


@lru_cache(maxsize=256)
def action_named(text: str) -> str | None:
    """A kind of action, or `forward-split` or `reverse-split`."""
    return _KINDS.get(folded(text))


@lru_cache(maxsize=256)
def dividend_named(text: str) -> str | None:
    """Where it is known to be a payment, `special` is enough."""
    return _DIVIDENDS.get(folded(text)) or action_named(text)


def is_german(text: str) -> bool:
    return folded(text) in _GERMAN
