"""How a title, a bracket or a note says that a payment is no ordinary dividend."""

import re
from typing import Literal, NamedTuple

from commands.readers.words.vocabulary import NEGATIONS

_SPECIAL = "special|extra(?:ordinary)?|one[- ]?(?:off|time)|non[- ]?recurring|exceptional"
_PHRASES = {
    "special-dividend": rf"(?:{_SPECIAL})(?: cash)?[ _]?(?:div(?:idend)?|distribution|payment)s?"
    rf"|^(?:{_SPECIAL})$|sonder(?:dividenden?|aussch\w+)|dividendes? exceptionnels?"
    r"|dividend[oi]s? (?:ex|s)traordinari\w+",
    "capital-return": "returns? of capital|capital (?:return|repayment)s?"
    "|kapitalr(?:ü|ue)ckzahlung(?:en)?",
}
_DENYING = NEGATIONS | set(
    "exclude excludes excluded except separate separately elsewhere keine".split()
)
_MIXING = frozenset(
    "ordinary regular dividends and & or und incl including include includes included is are was "
    "were be may can".split()
)
_IDLE = frozenset(
    "a all amount calendar declared denotes gross history in indicates list of paid per schedule "
    "share".split()
)
_EVERY_ROW = r"(?:note: )?(?:(?:all|these|the|dividends|payments|listed|shown|above|below) )+"


class Payment(NamedTuple):
    kind: str
    reach: Literal["all", "perhaps", "some"]
    """Of the rows that the words are about."""


def payment_in(text: str) -> Payment | None:
    text = text.strip("#* .").lower()
    for kind, phrase in _PHRASES.items():
        rest, times = re.subn(rf"\b(?:{phrase})\b(?! (?:fund|etf|trust|index))", "", text)
        words = set(re.findall(r"[^\W\d_]+|&|\d[.,]\d", rest)) - _IDLE
        if times and words.isdisjoint(_DENYING):
            if found := re.search(rf"(.*)\b(?:is|are)(?: an?| all)? (?:{phrase})$", text):
                return Payment(kind, "all" if re.fullmatch(_EVERY_ROW, found[1]) else "perhaps")
            return Payment(kind, "some" if words & _MIXING else "perhaps" if words else "all")
    return None
