"""Whatever differs in an index once a random proposal has carried was on its paper.

The differences are found from outside: in the export, and by asking for levels, holdings and rules.
"""

import base64
import datetime as dt
import hashlib
import json
import random
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from pathlib import Path

import pytest

from indexledger import Ledger, Refused
from tests.support.effort import trials
from tests.support.keys import public_key, signer_fact
from tests.support.stories import committee

DAYS = [dt.date(2024, 3, day) for day in (4, 5, 6, 7, 8, 11, 12, 13)]
PRICES = "date,A,B,C" + "".join(
    f"\n{d},{100 + 2 * n},{50 + n % 3},{20 + n}" for n, d in enumerate(DAYS)
)
VOTERS = ("ben", "cem", "dan", "eve")
PROPOSALS = 8


def random_facts(rng):
    day, later = rng.choice(DAYS[1:]), rng.choice([*DAYS[5:], dt.date(2024, 3, 20)])
    name, number, person = rng.choice("ABC"), rng.randint(2, 9), rng.choice(VOTERS)
    weight = rng.choice(["0.25,0.75", "0.6,0.4"])
    facts = [
        f"price date={day} instrument={name} close={50 + number}.5",
        f"determined-price date={day} instrument={name} price=6{number}",
        f"volume date={day} instrument={name} volume={number}00",
        f"dividend ex_date={day} instrument={name} amount=1.{number}",
        f"dividend ex_date={day} instrument={name} amount=0.{number} ref=D{name}",
        f"split ex_date={day} instrument={name} ratio={number}:1",
        f"rebalance date={later} members={','.join(rng.sample('ABC', 2))} weights={weight}",
        f"instrument instrument={name} date={day} name=00{number}",
        f"instrument instrument=N{number} currency=EUR country=FR",
        f"alias instrument={name} alias=T{name}{number}",
        f"reference date={day} instrument={name} score={number}",
        f"history date=2024-02-2{number} variant=GTR level=9{number}",
        f"closure calendar=weekdays date={day}",
        f"amendment date={day} withholding.US=0.{number} checks.jump=0.{number}",
        f"amendment date={later} governance.must_restate={rng.choice(['true', 'false'])}",
        f"committee name=board members={','.join(rng.sample(VOTERS, 2))} quorum={number % 2 + 1}",
        signer_fact(person, f"{person}{number}"),
    ]
    withdrawals = [
        f"price date={day} instrument={name}",
        f"dividend ex_date={day} instrument={name}",
        f"rebalance date={later}",
        f"amendment date={rng.choice([day, later])}",
        f"signer name={person}",
    ]
    return rng.sample([*facts, *(f"{each} cancel=true" for each in withdrawals)], rng.randint(1, 9))


def fingerprint(key):
    digest = hashlib.sha256(base64.b64decode(key.split()[1])).digest()
    return "SHA256:" + base64.b64encode(digest).decode().rstrip("=")


def as_word(value):
    """Spell a value so that 0.25, "0.250" and "1/4" are the same."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    with suppress(ValueError, InvalidOperation):
        return Fraction(text) if not text.startswith("00") else text
    return fingerprint(text) if text.startswith("ssh-") else text


def leaves(data):
    if not isinstance(data, dict | list):
        return {as_word(data)}
    parts = data.values() if isinstance(data, dict) else data
    return {leaf for part in parts for leaf in leaves(part)}


def words_of(lines):
    text = " ".join(str(cell) for line in lines for cell in line.values() if cell is not None)
    parts = (
        word.removeprefix(word.partition("=")[0] + "=") for word in text.replace(",", " ").split()
    )
    return set(map(as_word, parts))


def events(ledger):
    ledger.export("x", out="stream.jsonl")
    return [json.loads(line) for line in Path("stream.jsonl").read_bytes().splitlines()[1:]]


def view(ledger):
    levels = {row["date"]: row for row in ledger.levels("x") if row["status"] != "imported"}
    shares = {}
    for day in levels:
        shares |= {(day, row["instrument"]): row["shares"] for row in ledger.holdings("x", day)}
    rules = {
        (day, row["key"]): row["value"]
        for day in (*DAYS, dt.date(2024, 3, 21))
        for row in ledger.methodology("x", date=day)
    }
    return levels, shares, rules, {row["id"]: row["status"] for row in ledger.proposals("x")}


def facts_in_force(stream):
    """Fold the stream into the values of each fact, under a name that the test makes up."""
    found = {}
    for event in stream:
        kind, data = event["kind"], dict(event["data"])
        if kind in ("price", "determined-price", "volume"):
            found |= {(kind, data["date"], name): v for name, v in data["values"].items()}
        elif kind == "signer":
            found[kind, data["name"]] = data["key"]
        elif kind in ("dividend", "split"):
            found[kind, data["instrument"], data.get("ref") or data["ex_date"]] = data
    return found


def assert_facts_are_shown(paper, earlier, recorded):
    lines = [line for line in paper if line["section"] in ("controls", "changes", "composition")]
    shown, old, new = words_of(lines), facts_in_force(earlier), facts_in_force(recorded)
    for event in recorded:
        kind, data = event["kind"], event["data"]
        if kind == "withdrawal":
            assert leaves([data.get("date", []), data.get("names", [])[:1]]) <= shown, event
        elif event.get("proposal") and kind not in ("restatement", "retraction"):
            stated = {k: v for k, v in data.items() if k not in ("kept", "quorum", "basis")}
            known = leaves([each["data"] for each in earlier if each["kind"] == kind])
            assert leaves(stated) - known <= shown, event
    withdrawn = any(event["kind"] == "withdrawal" for event in earlier)
    for name in new.keys() & old.keys() if not withdrawn else ():
        assert leaves(old[name]) ^ leaves(new[name]) <= shown, name


def assert_effects_are_shown(paper, before, after, name, last_kept):
    def lines(*sections):
        return [line for line in paper if line["section"] in sections]

    (old, old_shares, old_rules, was), (new, new_shares, new_rules, now) = before, after
    retracted = {line["date"]: line["old"] for line in lines("retraction")}
    published = (row for row in old.values() if row["status"] != "unpublished")
    assert retracted == {row["date"]: row["level"] for row in published if row["date"] > last_kept}
    moved = {line["date"]: (line["old"], line["new"]) for line in lines("levels") if line["date"]}
    for day in (old.keys() | new.keys()) - retracted.keys():
        pair = tuple(side.get(day, {}).get("level") for side in (old, new))
        assert moved.get(day) == (pair if pair[0] != pair[1] else None), day
    for day, instrument in old_shares.keys() | new_shares.keys():
        pair = tuple(side.get((day, instrument), Decimal()) for side in (old_shares, new_shares))
        if pair[0] != pair[1] and day in (old.keys() & new.keys()) - retracted.keys():
            earlier = [
                n for n in lines("shares") if n["subject"] == instrument and n["date"] <= day
            ]
            assert (earlier[-1]["old"], earlier[-1]["new"]) == pair, (day, instrument)
    keys = {line["item"] for line in lines("controls", "changes")}
    assert {key for (_, key), _ in old_rules.items() ^ new_rules.items()} <= keys
    recounted = {other for other in was if was[other] != now[other]} - {name}
    assert recounted <= {line["subject"] for line in lines("controls")}


def carry(ledger, name):
    for voter in VOTERS:
        with Ledger("ledger.db", voter) as theirs, suppress(Refused):
            theirs.approve("x", name)
    return next(row["status"] for row in ledger.proposals("x") if row["id"] == name) == "carried"


@pytest.mark.scaled
@pytest.mark.parametrize("seed", range(trials(4, 120)))
def test_what_is_signed_is_shown(desk, seed):
    rng, carried = random.Random(seed), 0
    rules = committee("removal", members="ben cem dan")
    rules += f'[[signers]]\nname = "ben"\nkey = "{public_key("ben")}"'
    desk.load(PRICES, rules, members=f"date,instrument\n{DAYS[0]},A\n{DAYS[0]},B")
    with Ledger("ledger.db", "ana") as ledger:
        for _ in range(PROPOSALS):
            with suppress(Refused):
                ledger.publish("x", DAYS[4], accept="invented")
            last = rng.choice(DAYS[1:4]) if rng.random() < 0.2 else None
            try:
                (row,) = ledger.propose(
                    "x", reason="r", facts=random_facts(rng), retract_after=last
                )
            except Refused:
                continue
            paper, before, earlier = ledger.paper("x", row["id"]), view(ledger), events(ledger)
            assert carry(ledger, row["id"])
            assert_facts_are_shown(paper, earlier, events(ledger)[len(earlier) :])
            assert_effects_are_shown(paper, before, view(ledger), row["id"], last or dt.date.max)
            again = ledger.paper("x", row["id"])
            assert what_it_does(again) == what_it_does(paper)
            carried += 1
        assert ledger.verify().ok and carried


def what_it_does(paper):
    return [line for line in paper if line["section"] not in ("proposal", "votes")]
