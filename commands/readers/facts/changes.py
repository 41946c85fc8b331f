"""Builds a fact or a withdrawal from the fields of one row, or of a manual entry."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any

from commands.readers.extracts import ImportContext
from commands.readers.parsing.action_names import parse_action_kind, parse_dividend_kind
from commands.readers.parsing.iso_codes import currency_code, is_iso_country, is_iso_currency
from domain.diagnostics import Diagnostic, note
from domain.errors import Refused
from domain.fact_kinds import CHANGES
from domain.facts import Change, Withdrawal
from domain.market.actions import ACTIONS, Action, action_identity, parse_action
from domain.market.instruments import ATTRIBUTES, Instrument
from domain.market.quotes import SIGNED_NUMBER
from domain.values import FIRST_DAY

_IDENTITY_FIELDS = {
    "instrument": ("instrument",),
    "alias": ("alias", "instrument"),
    "reference": ("instrument",),
    "closure": ("calendar",),
    "committee": ("name",),
    "signer": ("name",),
    "history": ("variant",),
}
_CODES = ("country", "listing_country", "exchange", "isin")
_DIRECTED_KINDS = ("reverse-split", "capital-reduction", "forward-split")
CLEARED = ("-", "N/A")
"""In a dated change, these end an attribute, whereas an empty cell keeps it."""


def build_change(kind: str, fields: Mapping[str, Any], cancel: bool) -> Change:
    """Build any plain fact but an action. Instruments are given by id."""
    fields = {
        key: value and value.upper() if key in _CODES else value for key, value in fields.items()
    }
    if fields.get("currency"):
        fields["currency"] = currency_code(fields["currency"])
    fact = CHANGES[kind]
    if not cancel:
        if kind == "reference":
            _check_free_float(fields["fields"].get("free_float", "0"))
        return fact.of(fields)
    keys = _IDENTITY_FIELDS.get(kind, ())
    if missing := [key for key in keys or ("date",) if key not in fields]:
        raise Refused.of("missing-key", missing[0])
    names = [fields[key].casefold() if kind == "signer" else fields[key] for key in keys]
    table = getattr(fact, "table", kind)
    return Withdrawal.of({"table": table, "date": fields.get("date"), "names": names})


def history_change(fields: dict[str, object], cancel: bool, context: ImportContext) -> Change:
    variants = [variant.id for variant in context.facts.original.variants]
    if "variant" not in fields and variants[1:]:
        raise Refused.of("row-variant-missing", variants=variants)
    return build_change("history", {"variant": variants[0]} | fields, cancel)


def _check_free_float(text: str) -> None:
    if re.fullmatch(SIGNED_NUMBER, text) and not 0 <= Decimal(text) <= 1:
        raise Refused.of("row-free-float-invalid", cell=text)


def action_kind(fields: Mapping[str, Any]) -> str:
    spelling: str = fields.get("kind", "")
    return (parse_dividend_kind if "amount" in fields else parse_action_kind)(spelling) or spelling


def action_change(
    fields: Mapping[str, Any], cancel: bool, context: ImportContext
) -> Action | Withdrawal:
    """Build an action from fields whose instrument and ex-date are resolved already."""
    fields, kind = dict(fields), action_kind(fields)
    fields["kind"] = "split" if kind in ("reverse-split", "forward-split") else kind
    ex_date: dt.date | None = fields.get("ex_date")
    if "other" in fields:
        fields["other"] = context.instrument(fields["other"], ex_date) or fields["other"]
    if cancel and (fields.get("ref") or (ex_date and fields["kind"] in ACTIONS)):
        terms = fields["instrument"], fields["kind"], fields.get("other"), fields.get("ref")
        return Withdrawal.for_identity(action_identity(ex_date, *terms))
    for key in ("basis", "treatment"):
        fields |= {key: fields[key].lower()} if key in fields else {}
    if "currency" in fields:
        fields["currency"] = currency_code(fields["currency"])
    action = parse_action(fields)
    if kind in _DIRECTED_KINDS:
        _check_direction(kind, Decimal(fields["new"]), Decimal(fields["old"]))
    return action


def _check_direction(kind: str, new: Decimal, old: Decimal) -> None:
    adds = kind == "forward-split"
    # A capital reduction may lower the par value alone, and leave the count as it is.
    if (new < old if adds else new > old) or (new == old and kind != "capital-reduction"):
        example = (old, new) if new != old else (3, 1) if adds else (1, 3)
        raise Refused.of("ratio-wrong-way", kind=kind.replace("-", " "), adds=adds, example=example)


def instrument_change(
    fields: Mapping[str, Any],
    cancel: bool,
    context: ImportContext,
    given: Iterable[Instrument] = (),
) -> Change:
    """Build an instrument's change on its earlier ones, of which `given` are not recorded yet."""
    stated = {
        key: value for key, value in fields.items() if key == "instrument" or value not in CLEARED
    }
    day = fields.get("date")
    known = context.register.attributes.get(fields.get("instrument", ""), ())
    before = {each.date or FIRST_DAY: each for each in (*known, *given)}
    since = max((each for each in before if day and each < day), default=None)
    if cancel or since is None:
        return build_change("instrument", stated, cancel)
    earlier = before[since]
    kept = [name for name in ATTRIBUTES if name not in fields]
    exchange = fields.get("exchange", "").upper()
    if "listing_country" in kept and exchange not in ("", earlier.exchange):
        kept.remove("listing_country")  # The new exchange tells it.
    carried = {name: getattr(earlier, name) for name in kept}
    return build_change("instrument", carried | stated | {"kept": kept}, cancel)


def non_iso_code_notes(changes: Iterable[Change]) -> Iterator[Diagnostic]:
    """Note the codes that ISO does not list. `CNH`, `DEM` and `XK` are in real use."""
    given = [change for change in changes if isinstance(change, Instrument)]
    if codes := {each.currency for each in given if not is_iso_currency(each.currency)}:
        yield note("currency-not-iso", codes=sorted(codes))
    countries = {code for each in given for code in (each.country, each.listing_country) if code}
    if codes := {code for code in countries if not is_iso_country(code)}:
        yield note("country-not-iso", codes=sorted(codes))
