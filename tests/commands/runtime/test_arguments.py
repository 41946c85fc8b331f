"""Wrong arguments from Python, and patterns of files."""

import datetime as dt

import pandas as pd
import pytest

from indexledger import Ledger
from tests.support.messages import raises_refusal
from tests.support.stories import PRICES

FACT = {"date": "2024-03-05", "instrument": "A", "close": "90"}


@pytest.mark.parametrize(
    ("call", "text"),
    [
        (lambda ledger: ledger.levels(["x"]), "'index' takes text, not list"),
        (
            lambda ledger: ledger.levels("x", since=20240305),
            "'since' takes a datetime.date or text",
        ),
        (lambda ledger: ledger.levels("x", start="2024-03-05"), "it takes index, variant, since"),
        (lambda ledger: ledger.log("x", kinds="split"), "'kinds' takes a list"),
        (lambda ledger: ledger.record("x", "price", [FACT]), "'fields' takes a dict"),
        (lambda ledger: ledger.record("x", "price", FACT, replace="no"), "True or False"),
        (lambda ledger: ledger.publish("x", "2024-03-05", workers=2), "takes a Workers"),
        (lambda ledger: ledger.export("x", None), "'out' takes text or a path"),
    ],
)
def test_a_wrong_type_says_what_is_accepted(desk, call, text):
    with pytest.raises(TypeError, match=text):
        call(Ledger("ledger.db", user="ana"))


def test_a_day_may_be_a_time_stamp_but_not_a_missing_one(desk):
    desk.load(PRICES)
    with Ledger("ledger.db") as ledger:
        assert ledger.levels("x", since=pd.Timestamp("2024-03-07"))[0]["date"] == dt.date(
            2024, 3, 7
        )
        with raises_refusal("invalid-date-type", given="NaT"):
            ledger.holdings("x", pd.NaT)


def test_a_pattern_of_files_needs_no_shell(desk):
    desk.load(PRICES)
    desk.file("new/a.csv", "date,A,B\n2024-03-08,100,50")
    desk.file("new/[b].csv", "date,A,B\n2024-03-11,110,50")
    assert desk.rows("import x 'new/[b].csv'")[0]["events"] == "1"
    desk.ok("import x 'new/*.csv'")
    assert desk.levels()[-2:] == ["100.00", "105.00"]
    assert "new/*.tsv" in desk.refused("import x 'new/*.tsv'")
