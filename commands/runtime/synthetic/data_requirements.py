"""What a methodology, in all its versions, needs of a market that is invented for it."""

from collections.abc import Sequence
from decimal import Decimal

from domain.market.calendars import COUNTRY_OF_EXCHANGE
from domain.rules.methodology import Methodology
from domain.rules.selection_rules import Screen, SelectionRules
from projections.calculation.market.field_values import (
    INSTRUMENT_FIELDS,
    computed_field,
    fields_with_inputs,
    months_of,
)

QUOTED_IN = {"XNYS": "USD", "XNAS": "USD", "XETR": "EUR", "XTKS": "JPY", "XLON": "GBX"}


def is_built_in_field(field: str) -> bool:
    return field in INSTRUMENT_FIELDS or computed_field(field) is not None


class DataRequirements:
    def __init__(self, versions: Sequence[Methodology]) -> None:
        self.versions, self.rules = versions, versions[-1]
        self.selections = [each.selection for each in versions if each.selection]
        self.selection = self.selections[-1] if self.selections else SelectionRules()
        self.screens: list[Screen] = [s for each in self.selections for s in each.screens.values()]
        self.fields_read = fields_with_inputs(set().union(*(v.required_fields() for v in versions)))
        self.max_age_days = min(each.max_age_days for each in self.selections or [self.selection])
        self.adjusts_for_buybacks = all(each.treatment.buyback == "adjust" for each in versions)

    @property
    def has_reference(self) -> bool:
        return bool(self.selections or self.fields_read)

    @property
    def reference_fields(self) -> list[str]:
        """The fields that the rules read and that only reference data can give."""
        ranking = (name for each in self.selections for name in each.ranking_fields())
        names = dict.fromkeys([*ranking, *sorted(self.fields_read)])
        return [name for name in names if not is_built_in_field(name)]

    @property
    def listed_companies(self) -> dict[str, str]:
        """The names by ISIN that the newest rules list, or that an earlier version must rank."""
        listed = self.rules.listed
        companies = listed.composition | listed.universe if listed else {}
        for each in self.versions:
            if each.listed and each.selection and each.selection.universe == "listed":
                companies |= each.listed.composition | each.listed.universe
        return companies

    @property
    def lead_days(self) -> int:
        """A number of days that exceeds those between the first selection day and the start."""
        schedules = (each.schedule for each in self.versions if each.schedule)
        offsets = (rule.offset or 0 for s in schedules for rule in (s.selection, s.adjustment))
        return max(60, 15 + 2 * max(map(abs, offsets), default=0))

    @property
    def days_of_history(self) -> int:
        months = max(map(months_of, self.fields_read), default=0)
        return self.lead_days + (31 * months if months > 12 else 360)

    @property
    def most_members(self) -> int | None:
        """The most members that the weights or the rules allow, where no `top` limits them."""
        limits = [each.max_count for each in self.selections if not each.top]
        for rules in self.versions:
            if not (rules.selection and rules.selection.top):
                limits.append(rules.weighting.method.most_members())
        return min(filter(None, limits), default=None)

    @property
    def enough_names(self) -> int:
        tops = (3 * (each.top or 0) for each in self.selections)
        least = (2 * max(s.min_count or 0, sum(s.group_min.values())) for s in self.selections)
        capped = (int(2 / cap) for each in self.versions if (cap := each.weighting.cap))
        return max([45, *tops, *least, *capped])

    @property
    def groups(self) -> list[str]:
        named = self.allowed("group") or self.rules.weighting.method.groups()
        if not named and (self.selection.group_cap or self.selection.group_max):
            others = (f"group {n + 1}" for n in range(self.selection.top or 10))
            return [*self.selection.group_min, *others]
        return named or [*self.selection.group_min] or ["all"]

    @property
    def exchanges(self) -> list[str]:
        if usual := [mic for mic in QUOTED_IN if self._allows_exchange(mic)]:
            return usual
        others = (mic for mic in (*self.allowed("exchange"), *COUNTRY_OF_EXCHANGE))
        return [next(filter(self._allows_exchange, others), "XNYS")]

    def currency(self, exchange: str) -> str:
        usual = QUOTED_IN.get(exchange, self.rules.screening_currency)
        return self._allowed_value("currency", usual)

    def country(self, exchange: str) -> str:
        return self._allowed_value("country", COUNTRY_OF_EXCHANGE.get(exchange, "US"))

    def lacks_tax(self, country: str) -> bool:
        with_net = (r for r in self.versions if any(v.returns == "net" for v in r.variants))
        return any(country not in rules.withholding for rules in with_net)

    def allowed(self, field: str) -> list[str]:
        """Return the values that every screen allows, or else those that the newest allows."""
        lists = [s.one_of for s in self.screens if s.field == field and s.one_of]
        newest = list(lists[-1]) if lists else []
        return [value for value in newest if all(value in each for each in lists)] or newest

    def bounds(self, field: str) -> tuple[Decimal | None, Decimal | None]:
        screens = [screen for screen in self.screens if screen.field == field]
        return (
            max((screen.min for screen in screens if screen.min is not None), default=None),
            min((screen.max for screen in screens if screen.max is not None), default=None),
        )

    def _allows_exchange(self, mic: str) -> bool:
        attributes = {"exchange": mic, "listing_country": COUNTRY_OF_EXCHANGE.get(mic, "")}
        return all(own in (self.allowed(field) or [own]) for field, own in attributes.items())

    def _allowed_value(self, field: str, usual: str) -> str:
        allowed = self.allowed(field)
        return allowed[0] if allowed and usual not in allowed else usual
