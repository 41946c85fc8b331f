"""A random history in which prices move only by the theoretical amounts of actions.

Two kinds of move are planted in it: on a day without a level, and in a stock that has no closes.
"""

from decimal import Decimal

from domain.values import ONE_DAY
from tests.support.memory_index import MONDAY, closes, day, fact, rate

DAYS, FEE, DOLLARS_A_EURO = 33, 0.05, Decimal("1.25")
NAMES = "ABCDEFGH"
"""A stays, and the second half is quoted in dollars in New York."""
OUTSIDERS = "XY"
"""They are in no composition, and can enter once, after a gap in their closes."""
EXITS = ("merger", "takeover", "delisting", "nationalisation", "removal")


class FlatMarket:
    def __init__(self, rng):
        self.rng, self.facts, self.prices, self.dollars = rng, [], {}, set(NAMES[4:])
        self.halted, self.exited, self.insolvent = set(), set(), set()
        self.dark = {}
        """The insolvent members that close no more, each with the first day without a close."""
        self.weekend_moves = {}
        """By Monday, the stock that moved on the Saturday, and by what part of its price."""
        self.outsiders, self.unseen_moves, self.entries = set(OUTSIDERS), set(), {}
        """Who has yet to enter, who has moved since its last close, and who entered so on a day."""
        self.holidays = [day(n) for n in rng.sample(range(1, DAYS), 5)]
        self.rules = self.choose_rules()
        span = {"date": day(-9), "until": day(99), "holidays": self.holidays}
        self.facts += [fact("calendar", calendar="XNYS", **span)]
        self.facts += [rate(MONDAY, "EUR/USD", str(DOLLARS_A_EURO))]
        for name in NAMES + OUTSIDERS:
            self.list(name, Decimal(rng.randint(20, 300)))
        self.facts += [
            closes(MONDAY, self.prices),
            fact("rebalance", date=MONDAY, members=[*"ABCEF"]),
        ]
        for number in range(1, DAYS):
            self.pass_day(day(number))

    def choose_rules(self):
        pick = self.rng.choice
        self.is_divisor = pick([True, False])
        self.one_share_each = self.is_divisor and pick([True, False, False])
        self.at_close = self.is_divisor and pick([True, False])
        gross = {"currency": "EUR", "returns": "gross"}
        variants = [gross | {"id": "GTR", "reinvest": "close" if self.at_close else "open"}]
        variants += [gross | {"id": "USD", "currency": "USD"}]
        variants += [gross | {"id": "FEE", "fee": str(FEE)}] * self.is_divisor
        return {
            "formula": "divisor" if self.is_divisor else "standard",
            "start_level": 100,
            "cash": pick([True, False]),
            "rounding": dict.fromkeys(["shares", "price", "divisor"], 12),
            "weighting": {"scheme": "price" if self.one_share_each else "equal"},
            "rebalance": {
                "days": 1 if self.one_share_each else pick([1, 3]),
                "fixing": pick(["adjustment-day", "selection-day"]),
            },
            "treatment": {
                "exit": pick(["freeze", "redistribute"]),
                "merger_shares": pick(["keep", "sell"]),
                "merger_price": pick(["terms", "last"]),
                "spin_off": pick(["add", "reinvest"]),
                "halts": pick(["postpone", "ignore"]),
                "buyback": "adjust",
            },
            "disruption": {"days": 2},
            "variants": variants,
        }

    def list(self, name, price):
        where = {"currency": "USD", "exchange": "XNYS"} if name in self.dollars else {}
        self.facts.append(fact("instrument", instrument=name, **{"currency": "EUR"} | where))
        self.prices[name] = price

    def pass_day(self, date):
        rng, self.date = self.rng, date
        self.untouched = [name for name in NAMES if name not in self.dark]
        if date.weekday() == 5 and rng.random() < 0.4:
            self.move_on_saturday()
        elif date in self.weekend_moves:
            self.act_after_weekend_move()
        elif date + ONE_DAY not in self.weekend_moves:
            for _ in range(rng.randint(0, 2) if date.weekday() < 5 or not self.at_close else 0):
                self.act()
            if date.weekday() < 5 or rng.random() < 0.3:
                self.close()
        if rng.random() < (0.3 if self.halted else 0.15):
            self.rebalance()
        if rng.random() < 0.05:
            self.facts.append(
                fact("disruption", date=date, until=date + rng.randint(0, 4) * ONE_DAY)
            )

    def move_on_saturday(self):
        if able := sorted({*NAMES[1:]} - self.exited - self.halted):
            name, part = self.rng.choice(able), Decimal(self.rng.choice([-20, 10])) / 100
            self.prices[name] *= 1 + part
            self.facts.append(closes(self.date, {name: round(self.prices[name], 14)}))
            self.weekend_moves[self.date + 2 * ONE_DAY] = name, part

    def act_after_weekend_move(self):
        name, _ = self.weekend_moves[self.date]
        if self.rng.random() < 0.5:
            self.split(name, None)
        else:
            self.record("delisting", name)
            self.exited.add(name)
        self.close(without=name)

    def enter(self, name, other):
        if self.outsiders and self.date.weekday() < 5:
            self.outsiders.remove(newcomer := min(self.outsiders))
            if self.rng.random() < 0.5:
                self.record("replacement", name, other=newcomer)
            else:
                self.record("addition", newcomer, weight="0.1")
            if newcomer in self.unseen_moves:
                self.entries.setdefault(self.date, set()).add(newcomer)

    def act(self):
        rng = self.rng
        if len(self.untouched) < 2:
            return
        name, other = rng.sample(self.untouched, 2)
        waiting = [each for each in self.untouched if each in self.halted - {other}]
        if waiting and rng.random() < 0.4:
            name = rng.choice(waiting)
        self.untouched = [each for each in self.untouched if each not in (name, other)]
        ways = [self.pay, self.split, self.offer, self.spin_off]
        ways += [self.halt, self.halt, self.leave, self.change, self.change, self.enter] * (
            name != "A"
        )
        way = rng.choice(ways)
        if way not in (self.pay, self.leave) and rng.random() < 0.3:
            self.pay(name, other)
        way(name, other)

    def record(self, kind, name, **terms):
        self.facts.append(fact(kind, ex_date=self.date, instrument=name, **terms))

    def pay(self, name, other):
        amount = round(self.prices[name] / self.rng.randint(5, 50), 4)
        self.record(self.rng.choice(["dividend", "special-dividend"]), name, amount=amount)
        self.prices[name] -= amount

    def split(self, name, other):
        new, old = self.rng.sample(range(1, 6), 2)
        self.record("split", name, new=new, old=old)
        self.prices[name] *= Decimal(old) / new

    def offer(self, name, other):
        p = self.prices[name]
        kind, s, more = self.rng.choice([("rights", p / 2, 1), ("buyback", p * 2, -1)])
        self.record(kind, name, new=1, old=5, price=round(s, 4))
        self.prices[name] = (5 * p + more * round(s, 4)) / (5 + more)

    def spin_off(self, name, other):
        child, price = f"{name}{len(self.prices)}", round(self.prices[name] / 3, 4)
        self.dollars |= {child} if name in self.dollars else set()
        self.list(child, price)
        self.record("spin-off", name, other=child, new=1, old=2, price=price)
        self.prices[name] -= price / 2

    def halt(self, name, other):
        self.record("resume" if name in self.halted else "halt", name)
        self.halted ^= {name}

    def leave(self, name, other):
        if name in self.exited:
            self.record("removal", name, treatment="redistribute")
        elif self.rng.random() < 0.4:
            self.record("insolvency", name)
            self.insolvent.add(name)
        elif other in self.exited:
            self.record(self.rng.choice(EXITS), name)
        else:
            worth = self.in_euros(other) / self.in_euros(name)
            ratio, cash = round(1 / worth / 2, 20), round(self.prices[name] / 2, 20)
            self.record("merger", name, other=other, new=ratio, old=1, amount=cash)
        self.exited.add(name)

    def change(self, name, other):
        count = {"shares": self.rng.randint(1, 9) * 10**5}
        ways = [("replacement", {"other": other}), ("reinstatement", {})]
        ways += [("addition", {"weight": "0.1"})]
        if not self.one_share_each:
            ways += [("share-change", {"new": 3, "old": 2})]
            ways += [("addition", count), ("share-change", count)] * self.is_divisor
        kind, terms = self.rng.choice(ways)
        self.record(kind, name, **terms)

    def in_euros(self, name):
        return self.prices[name] / (DOLLARS_A_EURO if name in self.dollars else 1)

    def close(self, without=None):
        rng, is_weekday = self.rng, self.date.weekday() < 5
        shut = self.dollars if self.date in self.holidays else set()
        trading = self.prices.keys() - self.halted - shut - self.dark.keys() - {without}
        for name in sorted(trading & self.insolvent) if is_weekday else ():
            if rng.random() < 0.2:
                self.dark[name] = self.date
        quoted = [
            name
            for name in sorted(trading - self.dark.keys())
            if name in self.insolvent or name in "A" + OUTSIDERS or rng.random() < 0.8
        ]
        for name in sorted(self.outsiders):
            if is_weekday and rng.random() < 0.4:
                quoted.remove(name)
                self.prices[name] *= Decimal("1.1")
                self.unseen_moves.add(name)
        self.unseen_moves -= {*quoted}
        self.facts.append(closes(self.date, {n: round(self.prices[n], 14) for n in quoted}))

    def rebalance(self):
        rng, able = self.rng, [name for name in NAMES[1:] if name not in self.dark]
        members = ["A", *rng.sample(able, min(len(able), 4))]
        given = {"selection_date": max(MONDAY, self.date - 4 * ONE_DAY)}
        if rng.random() < 0.3 and not self.one_share_each:
            given = {"shares": [rng.randint(1, 9) for _ in members]}
        self.facts.append(fact("rebalance", date=self.date, members=members, **given))
