"""A tick's currency is held against its instrument's, as that of a close is."""

import datetime as dt

import pytest

from commands.readers.ticks import TickReader
from domain.market.instruments import Instrument
from indexledger import Refused


def price(written, currency, quoted_in):
    reader = TickReader(dt.UTC)
    reader.read("time,ticker,price,Ccy")
    tick = reader.read(f"2024-03-05T10:00:00,A,{written},{currency}")
    return tick.convert_to_quote_unit(
        Instrument.of({"instrument": "A", "currency": quoted_in})
    ).value


@pytest.mark.parametrize(
    ("currency", "in_pounds"), [("GBP", "512"), ("", "512"), ("GBp", "5.12"), ("pence", "5.12")]
)
def test_a_price_is_taken_in_the_unit_of_its_instrument(currency, in_pounds):
    assert price("512", currency, "GBP") == in_pounds


@pytest.mark.parametrize(
    ("currency", "code"), [("USD", "currency-not-of-quotes"), ("??", "tick-currency-invalid")]
)
def test_a_price_in_another_currency_is_refused(currency, code):
    with pytest.raises(Refused) as refused:
        price("512", currency, "GBP")
    (found,) = refused.value.diagnostics
    assert (found.code, found.values.get("found", found.subject)) == (code, currency)
