"""One row's fields, or those typed on a command line, as a change."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from commands.readers.facts.naming import Naming, is_written
from commands.readers.headers import folded
from domain.changes import CHANGES
from domain.errors import Refused
from domain.facts import Change, Withdrawal
from domain.market.actions import ACTIONS, Action, action_identity, action_of
from domain.market.currencies import MINOR_UNITS

_KIND_SPELLINGS = {
    "dividend": "div cashdividend regulardividend ordinarydividend dividende bardividende dvca",
    "special-dividend": "specialdiv specialcashdividend extraordinarydividend sonderdividende",
    "capital-return": "returnofcapital capitalrepayment kapitalrueckzahlung",
    "split": "stocksplit sharesplit aktiensplit forwardsplit parvalueconversion",
    "reverse-split": "reversestocksplit consolidation shareconsolidation aktienzusammenlegung",
    "stock-dividend": "bonusissue bonus scripissue stockdistribution gratisaktien stockdividende",
    "capital-reduction": "kapitalherabsetzung",
    "rights": "rightsissue rightsoffering capitalincrease bezugsrecht bezugsrechte "
    "kapitalerhoehung",
    "buyback": "sharebuyback repurchase sharerepurchase aktienrueckkauf",
    "spin-off": "spinout demerger abspaltung",
    "merger": "acquisition fusion verschmelzung",
    "takeover": "takeoverbid uebernahme uebernahmeangebot",
    "delisting": "delisted delist",
    "nationalisation": "nationalization verstaatlichung",
    "insolvency": "bankruptcy insolvenz chapter11",
    "removal": "deletion streichung",
    "halt": "tradinghalt suspension handelsaussetzung",
    "resume": "resumption tradingresumption wiederaufnahme",
}
_KINDS = {
    spelling: kind
    for kind, spellings in _KIND_SPELLINGS.items()
    for spelling in (folded(kind), *spellings.split())
}
_IDENTIFYING = {
    "instrument": ("instrument",),
    "alias": ("alias", "instrument"),
    "reference": ("instrument",),
    "closure": ("calendar",),
    "committee": ("name",),
    "signer": ("name",),
}
_CODES = ("country", "listing_country", "exchange", "isin")


def is_action(kind: str) -> bool:
    return folded(kind) in _KINDS


def currency_code(text: str) -> str:
    """In capitals, except where the case tells pence from pounds."""
    return text if text in MINOR_UNITS else text.upper()


def change_of(kind: str, fields: Mapping[str, Any], cancel: bool) -> Change:
    """Any plain fact but an action. Instruments are given by id."""
    fields = {key: value.upper() if key in _CODES else value for key, value in fields.items()}
    if "currency" in fields:
        fields["currency"] = currency_code(fields["currency"])
    fact = CHANGES[kind]
    if not cancel:
        return fact.of(fields)
    keys = _IDENTIFYING.get(kind, ())
    if missing := [key for key in keys or ("date",) if key not in fields]:
        raise Refused(f"'{missing[0]}' is missing")
    names = [fields[key].casefold() if kind == "signer" else fields[key] for key in keys]
    table = getattr(fact, "table", kind)
    return Withdrawal.of({"table": table, "date": fields.get("date"), "names": names})


def action_change(fields: Mapping[str, Any], cancel: bool, naming: Naming) -> Action | Withdrawal:
    """`instrument` is an id already, and `ex_date` a date if it is there."""
    fields = dict(fields)
    spelt = fields.get("kind", "")
    kind = _KINDS.get(folded(spelt), spelt)
    fields["kind"] = "split" if kind == "reverse-split" else kind
    ex_date: dt.date | None = fields.get("ex_date")
    if "other" in fields:
        fields["other"] = naming.instrument(fields["other"], ex_date) or fields["other"]
    if cancel and (fields.get("ref") or (ex_date and fields["kind"] in ACTIONS)):
        terms = fields["instrument"], fields["kind"], fields.get("other"), fields.get("ref")
        return Withdrawal.for_identity(action_identity(ex_date, *terms))
    for key in ("basis", "treatment"):
        fields |= {key: fields[key].lower()} if key in fields else {}
    if "currency" in fields:
        fields["currency"] = currency_code(fields["currency"])
    if sign := fields.pop("sign", None):
        _read_sign(sign, fields, naming)
    action = action_of(fields)
    if kind == "reverse-split" and Decimal(fields["new"]) >= Decimal(fields["old"]):
        raise Refused("a reverse split gives fewer new shares than old; write it as 1-for-3")
    return action


def _read_sign(sign: str, fields: dict[str, Any], naming: Naming) -> None:
    """A currency sign in the amount's cell names its currency, unless that is the quote unit."""
    priced = fields.get("other") if fields["kind"] == "spin-off" else fields["instrument"]
    if priced not in naming.register or "ex_date" not in fields:
        return
    currency = fields.get("currency") or naming.register.on(str(priced), fields["ex_date"]).currency
    if not is_written(currency, sign):
        if "currency" in fields or sign == "$":
            raise Refused(f"the amount is in {sign}, not {currency}; mend the currency column")
        fields["currency"] = sign
