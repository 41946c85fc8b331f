"""A new weighting scheme or computed field is one entry in a table, which all others ask."""

from dataclasses import dataclass

import pytest

from domain.exact import Rational
from domain.rules.weighting import SCHEMES, Scheme, normalise_weights
from indexledger import generate
from projections.calculation.market.field_values import COMPUTED_FIELDS, ComputedField
from tests.support.desk import MONDAY, read_csv

SELECTION = "selection = { rank_by = 'earnings_yield', top = 1, currency = 'EUR' }"
PRICES = "date,A,B\n2024-03-04,100,50"


@dataclass(frozen=True)
class SalesWeighting(Scheme):
    def required_fields(self):
        return {"sales"}

    def weights_of(self, members, fields):
        return normalise_weights({name: fields.number(name, "sales") for name in members})


def earnings_yield(values, instrument, field):
    return Rational(values.number(instrument, "earnings") / values.number(instrument, "close"))


@pytest.fixture
def entries(monkeypatch):
    monkeypatch.setitem(SCHEMES, "equal", SalesWeighting)  # The names are fixed at import.
    computed = ComputedField(earnings_yield, inputs=("earnings", "close"))
    monkeypatch.setitem(COMPUTED_FIELDS, "earnings_yield", computed)


def warnings(result):
    return [each for each in result.diagnostics if each.severity == "warning"]


def test_a_scheme_weights_by_its_field_and_only_another_field_is_unused(desk, entries):
    reference = f"date,instrument,sales,staff\n{MONDAY},A,30,7\n{MONDAY},B,10,9"
    (unused,) = warnings(desk.load(PRICES, reference=reference))
    assert (unused.code, unused.values["fields"]) == ("unused-fields", ("staff",))
    assert desk.shares(MONDAY) == {"A": "0.750000", "B": "0.500000"}


def test_a_computed_field_ranks_and_its_inputs_count_as_read(desk, entries):
    reference = f"date,instrument,sales,earnings\n{MONDAY},A,30,5\n{MONDAY},B,10,4"
    assert warnings(desk.load(PRICES, SELECTION, reference=reference, members=None)) == []
    assert list(desk.shares(MONDAY)) == ["B"]  # It yields 8%, and A 5%.


def test_the_generator_invents_what_they_read(desk, entries):
    generate(desk.methodology(SELECTION), "market", years=1, names=4)
    columns = read_csv("market/reference.csv")[0].keys()
    assert {"sales", "earnings"} <= columns
    assert "earnings_yield" not in columns
    assert warnings(desk.ok("load market")) == []
