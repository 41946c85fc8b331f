"""Builds a composition for each date from a file of members or of holdings."""

import datetime as dt
import re
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from commands.readers.extracts import ImportContext
from commands.readers.facts.one_fact_per_row import LineChanges, Record, Records, read_each_row
from domain.diagnostics import note
from domain.errors import Refused
from domain.exact import exact
from domain.facts import Change, Identity, Withdrawal
from domain.market.quotes import Closes
from domain.rules.compositions import WEIGHT_TOLERANCE, Composition

CASH = "CASH"
_CASH, _OTHER = "\0cash", "\0other"
"""These stand for the instrument in rows of cash and of other assets. No id has a NUL."""
_CASH_NAMES = re.compile(r"(?i)[$_]?cash([_ -][a-z]{3})?|[a-z]{3}[_ -]cash")
_EQUITY = ("equity", "equities", "aktien", "stock", "common stock")
_CASH_CLASSES = ("cash", "money market", "geldmarkt", "barmittel")
_WEIGHT_DRIFT = Fraction(1, 100)
"""A weight may differ by this part from what the shares are worth, as prices differ."""


@dataclass
class MemberRecords(Records):
    scale_weights: bool = False

    needs = ("date",)
    is_whole = is_for_one_index = True

    def instrument(self, row: Record, context: ImportContext) -> str:
        name = row.fields["instrument"]
        if "asset_class" in row.fields and _asset_class(row) not in _EQUITY:
            return _CASH if name == CASH or _asset_class(row).startswith(_CASH_CLASSES) else _OTHER
        if instrument := context.instrument(name, row.fields["date"]):
            return instrument
        if name == CASH:
            return _CASH
        currencies = {variant.currency for variant in context.facts.original.variants}
        if _CASH_NAMES.fullmatch(name) or name in currencies:
            context.notes.append(note("members-cash-assumed", name))
            return _CASH
        raise Refused.of("members-unknown", name)

    def build_changes(self, rows: list[Record], context: ImportContext) -> LineChanges:
        by_day: dict[dt.date, list[Record]] = defaultdict(list)
        for _, row in read_each_row(rows, _name_other_asset):
            by_day[row.fields["date"]].append(row)
        firsts = [each[0] for each in by_day.values()]
        return read_each_row(
            firsts, lambda row: self._composition(by_day[row.fields["date"]], context)
        )

    def _composition(self, rows: list[Record], context: ImportContext) -> Change:
        day = rows[0].fields["date"]
        if all(row.cancel for row in rows):
            return Withdrawal.for_identity(Identity(Composition.table, day))
        if any(row.cancel for row in rows):
            raise Refused.of("members-partly-cancelled", None, day)
        selected_on = {row.fields.get("selection_date") for row in rows} - {None}
        if len(selected_on) > 1:
            raise Refused.of("members-selection-dates", None, day)
        if others := [row.line for row in rows if row.fields["instrument"] == _OTHER]:
            context.left_out.append(note("members-other-assets-left-out", lines=others))
        if held := {(r.fields["instrument"], r.fields["held"]) for r in rows if "held" in r.fields}:
            states = [note("members-state", name, state=state) for name, state in sorted(held)]
            context.notes.append(note("members-states-unused", states=states))
        by_variant: dict[str | None, list[Record]] = defaultdict(list)
        for row in rows:
            by_variant[row.fields.get("variant")].append(row)
        if None in by_variant and len(by_variant) > 1:
            raise Refused.of("members-variant-missing", None, day)
        targets = {name: self._target(each, context) for name, each in by_variant.items()}
        fields = {"date": day, "selection_date": next(iter(selected_on), None)}
        return Composition.of(fields | _variant_fields(targets))

    def _target(self, rows: list[Record], context: ImportContext) -> dict[str, Any]:
        """Return the members of one variant, with their weights or with their shares and cash."""
        held, cash = _rows_by_member(rows), _cash_rows(rows)
        weights, shares = (
            [row.fields[column] for row in held.values() if column in row.fields]
            for column in ("weight", "shares")
        )
        in_shares = bool(shares) or (not held and any("shares" in row.fields for row in cash))
        if weights and shares:
            in_shares = self._prefers_shares(held, cash, context)
        if in_shares:
            amount = self._cash_amount(cash, context) if cash else None
            return {"members": list(held), "shares": shares, "cash": amount}
        if not weights:
            if cash:
                raise Refused.of("members-cash-without-weights", cash_line=cash[0].line)
            return {"members": list(held)}
        return {"members": list(held), "weights": self._weights(weights, rows, context)}

    def _weights(self, given: list[str], rows: list[Record], context: ImportContext) -> list[Any]:
        """Return the weights. What they leave is cash, whether the file counts to 1 or to 100."""
        weights = list(map(Fraction, given))
        cash = sum(Fraction(row.fields.get("weight", 0)) for row in _cash_rows(rows))
        total, may_hold_cash = sum(weights), context.facts.rules(rows[0].fields["date"]).cash
        if self.scale_weights and total:
            if cash:
                context.notes.append(note("members-cash-spread"))
            return [weight / total for weight in weights]
        wholes = _full_weights(total + cash)
        if cash > 0 and not may_hold_cash and not _full_weights(total):
            raise Refused.of("members-cash-not-allowed")
        if cash > 0 and wholes and not _full_weights(total):
            return [weight / wholes[0] for weight in weights]
        return given

    def _cash_amount(self, cash: list[Record], context: ImportContext) -> str | None:
        """Return the amount in the row called `CASH`, which alone has the variant's currency."""
        named = {row.position for row in self.rows if row.fields.get("instrument") == CASH}
        if unclear := [row.line for row in cash if row.position not in named]:
            if context.facts.rules(cash[0].fields["date"]).cash:
                raise Refused.of("members-cash-unnamed", cash_line=unclear[0])
            context.left_out.append(note("members-cash-left-out", lines=unclear))
        amounts = {row.fields.get("shares") for row in cash if row.position in named}
        if len(amounts) > 1 or None in amounts:
            raise Refused.of("members-cash-amount-needed")
        return next(iter(amounts), None)

    def _prefers_shares(
        self, held: dict[str, Record], cash: list[Record], context: ImportContext
    ) -> bool:
        """Choose between shares, which may be the company's, and weights, which are rounded."""
        if "variant" in next(iter(held.values())).fields:
            return True
        weight, shares = (self.headers[field] for field in ("weight", "shares"))
        values = _market_values(held, context)
        if values and not _match_weights(values, held):
            raise Refused.of("members-weights-disagree", weight=weight, shares=shares)
        in_shares = bool(values) and not cash and not self.scale_weights
        taken, other = (shares, weight) if in_shares else (weight, shares)
        context.notes.append(note("members-column-taken", taken, other=other))
        return in_shares


def _name_other_asset(row: Record) -> Record:
    """Give a placeholder to a row without an instrument, which only an equity must have."""
    if "instrument" in row.fields:
        return row
    if _asset_class(row) in _EQUITY:
        raise Refused.of("missing-key", "instrument")
    name = _CASH if _asset_class(row).startswith(_CASH_CLASSES) else _OTHER
    return row._replace(fields=row.fields | {"instrument": name})


def _asset_class(row: Record) -> str:
    return str(row.fields.get("asset_class", _EQUITY[0])).lower()


def _rows_by_member(rows: list[Record]) -> dict[str, Record]:
    held: dict[str, Record] = {}
    for row in rows:
        if (name := row.fields["instrument"]) not in (_CASH, _OTHER):
            first = held.setdefault(name, row)
            if first.fields != row.fields:
                raise Refused.of("members-repeated", name, first=first.line, second=row.line)
    return dict(sorted(held.items()))


def _variant_fields(targets: dict[str | None, dict[str, Any]]) -> dict[str, Any]:
    first, *rest = targets.values()
    if None in targets or "shares" not in first:
        if any(target != first for target in rest):
            raise Refused.of("members-variants-differ")
        return first
    if any(len(target.get("shares", ())) != len(target["members"]) for target in targets.values()):
        raise Refused.of("members-shares-missing")
    by_variant = {}
    for name, target in targets.items():
        shares = dict(zip(target["members"], target.get("shares", ()), strict=True))
        by_variant[name] = {"shares": shares, "cash": target.get("cash")}
    members = {name for target in targets.values() for name in target["members"]}
    return {"members": sorted(members), "by_variant": by_variant}


def _cash_rows(rows: list[Record]) -> list[Record]:
    return [row for row in rows if row.fields["instrument"] == _CASH]


def _full_weights(total: Fraction | int) -> list[int]:
    return [whole for whole in (1, 100) if abs(exact(total) / whole - 1) <= WEIGHT_TOLERANCE]


def _market_values(held: dict[str, Record], context: ImportContext) -> list[Fraction]:
    """Return what each holding is worth by the file's prices or the day's closes, if known."""
    day = next(iter(held.values())).fields["date"]
    sheet = context.facts.on(Closes, day)
    closes, values = sheet.cells() if sheet else {}, []
    is_mixed = len({context.register.on(name, day).currency for name in held}) > 1
    needed = {"shares", "weight", "fx"} if is_mixed else {"shares", "weight"}
    for name, row in held.items():
        fields, price = row.fields, row.fields.get("price") or closes.get(name)
        if not price or not needed <= fields.keys():
            return []
        values.append(Fraction(fields["shares"]) * Fraction(price) * Fraction(fields.get("fx", 1)))
    return values if sum(values) > 0 else []


def _match_weights(values: list[Fraction], held: dict[str, Record]) -> bool:
    weights = [row.fields["weight"] for row in held.values()]
    total = sum(map(Fraction, weights), Fraction(0))
    places = max(len(weight.partition(".")[2]) for weight in weights)
    last_digit, per_value = min(Fraction(1, 10**places), total / 100), total / sum(values)
    return all(
        abs(value * per_value - weight) <= last_digit + weight * _WEIGHT_DRIFT
        for value, weight in zip(values, map(Fraction, weights), strict=True)
    )
