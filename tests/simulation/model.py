"""What the simulated index should hold and show, worked out without the product."""

import datetime as dt
from fractions import Fraction

from tests.support.fraction_calculator import rounded, text

NAMES = "ABCD"
START = dt.date(2022, 12, 12)
METHODOLOGY = f"""
id = "x"
name = "Simulated Index"
formula = "standard"
start_date = {START}
start_level = 1000
withholding = {{ DE = 0.25 }}
variants = [
    {{ id = "GTR", currency = "EUR", returns = "gross" }},
    {{ id = "NTR", currency = "EUR", returns = "net" }},
]
committees = [{{ name = "oversight", subjects = ["amendment"], members = ["ben", "cleo", "dan"] }}]
"""


def weekday(number):
    """Return the weekday that is `number` weekdays after the start."""
    return START + dt.timedelta(number // 5 * 7 + number % 5)


def levels(facts, through):
    """Return the levels by day and variant. `facts` maps (kind, day, instrument) to a value."""
    found = {}
    for variant in ("GTR", "NTR"):
        shares, price, tax, number = {}, {}, Fraction("0.25"), 0
        while (day := weekday(number)) <= through:
            tax = Fraction(facts.get(("amendment", day, None), tax))
            for name in NAMES:
                if paid := Fraction(facts.get(("dividend", day, name), 0)):
                    kept = paid * (1 - tax) if variant == "NTR" else paid
                    grown = shares.get(name, 0) * price[name] / (price[name] - kept)
                    shares[name], price[name] = rounded(grown, 6), price[name] - paid
                if factor := int(facts.get(("split", day, name), 0)):
                    shares[name], price[name] = shares.get(name, 0) * factor, price[name] / factor
                price[name] = rounded(Fraction(facts.get(("price", day, name)) or price[name]), 6)
            level = sum(shares[name] * price[name] for name in shares) if number else Fraction(1000)
            found[day, variant] = text(level, 2)
            if members := facts.get(("rebalance", day, None)):
                shares = {name: rounded(level / len(members) / price[name], 6) for name in members}
            number += 1
    return found


def facts_in(events):
    """Return the facts in force after the events of an export."""
    facts = {}
    for event in events:
        kind, data = event["kind"], event["data"]
        date = data.get("date") or data.get("ex_date")
        day = date and dt.date.fromisoformat(date)
        if kind == "price":
            facts |= {(kind, day, name): close for name, close in data["values"].items()}
        elif kind in ("dividend", "split"):
            facts[kind, day, data["instrument"]] = data.get("amount") or data["new"]
        elif kind == "rebalance":
            facts[kind, day, None] = "".join(data["members"])
        elif kind == "amendment":
            facts[kind, day, None] = data["changes"]["withholding"]["DE"]
        elif kind == "withdrawal":
            name, action, *_ = (*data["names"], None, None)
            kinds = {"close": "price", "action": action, "composition": "rebalance"}
            del facts[kinds.get(data["table"], data["table"]), day, name]
    return facts
