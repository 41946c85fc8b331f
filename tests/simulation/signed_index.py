"""An index that requires signatures, and the people who work on it."""

import datetime as dt
import json
import random
from contextlib import suppress

from indexledger import Damaged, Ledger, Refused
from tests.simulation.auditor import check_verify
from tests.simulation.model import START, weekday
from tests.support.keys import private_key, public_key

NOW = dt.datetime(2030, 1, 1, tzinfo=dt.UTC)
RULES = {
    "id": "x",
    "name": "Signed Index",
    "formula": "standard",
    "start_date": START,
    "start_level": 1000,
    "variants": [{"id": "GTR", "currency": "EUR", "returns": "gross"}],
}


class SignedIndex:
    def __init__(self, seed, folder):
        self.rng, self.folder, self.days = random.Random(seed), folder, 0
        self._ledgers = {}

    def set_up(self, people, *facts, **rules):
        signers = [{"name": name, "key": public_key(name)} for name in people]
        self.ledger().create(RULES | rules | {"signers": signers})
        self.ledger().import_files("x", self.file("instrument,currency\nA,EUR\nB,EUR"))
        self.ledger().record("x", "rebalance", {"date": START, "members": "A,B"})
        for fact in facts:
            self.ledger().record("x", *fact)
        self.send_closes(8)
        self.ledger().publish("x", weekday(4), accept="simulated")

    def ledger(self, user="ana"):
        if user not in self._ledgers:
            self._ledgers[user] = Ledger(self.folder / "ledger.db", user, clock=lambda: NOW)
        return self._ledgers[user]

    def close(self):
        while self._ledgers:
            self._ledgers.popitem()[1].close()

    def file(self, text, name="given.csv"):
        (self.folder / name).write_text(text)
        return self.folder / name

    def send_closes(self, count=3):
        days = range(self.days, self.days + count)
        rows = "".join(f"\n{weekday(day)},{100 + day % 7},{50 + day % 3}" for day in days)
        self.ledger().import_files("x", self.file(f"date,A,B{rows}"), replace=True, reason="sent")
        self.days += count

    def waiting(self):
        return [row for row in self.ledger().proposals("x") if row["status"] == "open"]

    def events(self):
        self.ledger().export("x", self.folder / "x.jsonl")
        return list(map(json.loads, (self.folder / "x.jsonl").read_bytes().splitlines()[1:]))

    def check_verify(self):
        check_verify(self.ledger())


def signing(key):
    return key and private_key(key).sign


def attempt(command, *given, **named):
    """Return the command's rows, or None if it is refused."""
    with suppress(Refused):
        try:
            return command(*given, **named)
        except Damaged as error:
            raise AssertionError(error) from None
    return None


def run_steps(simulation, steps, seed):
    """Run steps that are drawn by the simulation's `ODDS`, and call its `audit` after each."""
    try:
        for number in range(steps):
            (step,) = simulation.rng.choices(list(simulation.ODDS), list(simulation.ODDS.values()))
            try:
                attempt(step, simulation)
                simulation.audit()
            except Exception as error:
                error.add_note(f"seed {seed}, step {number}: {step.__name__}")
                raise
    finally:
        simulation.close()
    return steps
