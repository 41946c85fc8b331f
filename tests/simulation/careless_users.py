"""Careless users, who must always be able to bring the index to a new publication."""

import copy
import datetime as dt
import shutil
from typing import ClassVar

from indexledger import Refused
from tests.simulation.auditor import Finding, require
from tests.simulation.model import weekday
from tests.simulation.signed_index import SignedIndex, attempt, run_steps, signing
from tests.support.effort import EFFORT
from tests.support.keys import public_key
from tests.support.messages import messages_in, recording_texts

STEPS = 6 if EFFORT == 1 else 15
DAYS_AHEAD = 25
"""With so many days, the next publication passes a rebalance, which needs the committee."""
SCHEDULE = {"selection": {"offset": -1}, "adjustment": {"weekday": "thursday", "nth": 1}}


def simulate_careless_users(seed, folder):
    return run_steps(CarelessUsers(seed, folder), STEPS, seed)


class CarelessUsers(SignedIndex):
    def __init__(self, seed, folder):
        super().__init__(seed, folder)
        self.keys = {name: name for name in ("ana", "ben", "cleo", "dan")}
        """The key of each user who is present and still has one."""
        self.absent, self.has_left, self.slips, self.serial = None, False, [], 0
        board = {"name": "board", "subjects": ["composition", "termination"]}
        board |= {"members": ["ben", "cleo", "dan"]}
        self.set_up(
            self.keys,
            ("committee", board | self.rng.choice([{}, {"quorum": 3}, {"rule": "unanimity"}])),
            ("amendment", {"date": weekday(1), "governance.signatures": True}),
            schedule=SCHEDULE,
        )

    def mistype_a_fact(self):
        day = self._mistyped_day()
        kind, fields = self.rng.choice(
            [
                ("price", {"date": day, "instrument": self.rng.choice("Aa"), "close": 100}),
                ("dividend", {"date": day, "instrument": "B", "amount": 1}),
                ("closure", {"date": day, "calendar": "weekdays"}),
                ("disruption", {"date": day}),
                ("termination", {"date": day}),
            ]
        )
        if self._record_or_propose((kind, fields)) and kind == "termination":
            self.slips.append((kind, {"date": day, "cancel": True}))

    def mistype_a_publication(self):
        self.ledger().publish("x", self._mistyped_day(), accept="in a hurry")

    def mistype_the_members(self):
        self._replace_absent_user()
        names = self.rng.sample(sorted(self.keys), self.rng.randint(1, 3))
        members = [name + self.rng.choice(["", "n"]) for name in names]
        self._record_or_propose(("committee", {"name": "board", "members": members}))

    def abandon_a_proposal(self):
        fact = (
            "price",
            {"date": weekday(self.rng.randrange(self.days)), "instrument": "A", "close": 95},
        )
        user, reason = self._someone(), self.rng.choice(["a late print", "Pr\udcfcfung"])
        self.ledger(user).propose("x", facts=[fact], reason=reason, sign=signing(self.keys[user]))

    def leave_a_selection_half_approved(self):
        self.send_closes(DAYS_AHEAD)
        user = self._someone()
        self.ledger(user).backtest("x", sign=signing(self.keys[user]))
        self.vote()

    def vote(self):
        for row in self.waiting():
            user = self._someone()
            ledger = self.ledger(user)
            verb = self.rng.choice([ledger.approve] * 3 + [ledger.reject, ledger.withdraw])
            attempt(verb, "x", row["id"], sign=signing(self.keys[user]))

    def lose_a_key_or_leave(self):
        """Remove one user or their key, unless `status` warns that this would lock the index."""
        self._replace_absent_user()
        with recording_texts() as texts:
            (status,) = self.ledger().status("x")
        if not messages_in(status["warnings"] or "", texts).has("keys"):
            self.absent, self.has_left = self._someone(), self.rng.random() < 0.5
            del self.keys[self.absent]

    def publish(self):
        self._replace_absent_user()
        for slip in self.slips:
            self._record_or_propose(slip)
        self.slips = []
        self.send_closes(DAYS_AHEAD)
        user = min(self.keys)
        for _ in range(self.days // 10):
            if attempt(self.ledger().publish, "x", weekday(self.days - 1), accept="looked at"):
                return
            for row in self.waiting():
                self._settle(row["id"])
            self.ledger(user).backtest(
                "x", through=weekday(self.days), sign=signing(self.keys[user])
            )
        self.ledger().publish("x", weekday(self.days - 1), accept="looked at")

    def audit(self):
        """Check that a new publication is possible, in a copy, so that the mistakes stay."""
        self.check_verify()
        twin = copy.copy(self)
        twin.folder, twin.keys, twin._ledgers = self.folder / "twin", dict(self.keys), {}
        shutil.rmtree(twin.folder, ignore_errors=True)
        twin.folder.mkdir()
        self.ledger().backup(twin.folder / "ledger.db")
        try:
            twin.publish()
            before, after = (each.ledger().status("x")[0] for each in (self, twin))
            require(after["published_through"] > before["published_through"], "there is no way on")
        except Refused as error:
            raise Finding(f"there is no way on: {error}") from None
        finally:
            twin.close()

    def _replace_absent_user(self):
        if self.absent is None:
            return
        self.serial += 1
        key = f"key {self.serial}"
        name = f"newcomer{self.serial}" if self.has_left else self.absent
        facts = [("signer", {"name": name, "key": public_key(key)})]
        if self.has_left:
            seats = [e["data"] for e in self.events() if e["kind"] == "committee"][-1]["members"]
            members = [name if each == self.absent else each for each in seats]
            facts += [("signer", {"name": self.absent, "cancel": True})]
            facts += [("committee", {"name": "board", "members": members})]
        require(self._record_or_propose(*facts), f"there is no way on without {self.absent}")
        self.keys[name], self.absent = key, None

    def _record_or_propose(self, *facts):
        if len(facts) == 1 and attempt(
            self.ledger().record, "x", *facts[0], replace=True, reason="r"
        ):
            return True
        user = min(self.keys)
        proposing, sign = self.ledger(user).propose, signing(self.keys[user])
        proposed = attempt(proposing, "x", facts=facts, reason="needed", sign=sign)
        return bool(proposed) and self._settle(proposed[0]["id"])

    def _settle(self, proposal):
        """Have everyone approve, or else close the proposal. Return whether it carried."""
        for verb in ("approve", "withdraw", "reject"):
            for user, key in self.keys.items():
                attempt(getattr(self.ledger(user), verb), "x", proposal, sign=signing(key))
                (row,) = (row for row in self.ledger().proposals("x") if row["id"] == proposal)
                if row["status"] != "open":
                    return row["status"] == "carried"
        return False

    def _someone(self):
        return self.rng.choice(sorted(self.keys))

    def _mistyped_day(self):
        day = weekday(self.days - 1)
        slip = self.rng.choice([-365, -9, -1, 0, 1, 9, 365, 7300])
        return day + dt.timedelta(days=slip)

    ODDS: ClassVar = {
        mistype_a_fact: 5,
        mistype_a_publication: 2,
        mistype_the_members: 3,
        abandon_a_proposal: 3,
        leave_a_selection_half_approved: 1,
        vote: 2,
        lose_a_key_or_leave: 3,
        publish: 1,
    }
