"""Nothing given is ignored: a field or a key has an effect, or a warning says why it has none.

Each trial changes one thing in a small index, and compares all levels and holdings.
"""

import random
from itertools import product

import pytest
from pydantic import BaseModel

from domain.errors import Refused
from domain.fact_kinds import FACTS
from domain.index import Index
from domain.market.actions import ACTIONS
from domain.recording.consistency import check_consistent
from domain.recording.entries import Entry
from domain.rules.methodology import Methodology
from domain.rules.variants import Variant
from projections.calculation.replay import Replay
from projections.review.unused_inputs import unused_input_warnings
from tests.projections.review.test_key_effects import PROBES, TESTED_SEPARATELY
from tests.support.desk import GROSS
from tests.support.effort import EFFORT
from tests.support.memory_index import MONDAY, closes, day, fact, memory_index, rate
from tests.support.messages import NO_EFFECT, Messages, message

EX_DATE, END = day(2), day(8)
MARKET = [
    *(fact("instrument", instrument=name, currency="EUR", country="DE") for name in "ABCD"),
    fact("instrument", instrument="E", currency="USD", country="US"),
    rate(MONDAY, "EUR/USD", "1.3"),
    *(
        closes(day(n), {name: f"{90 + n * k}.1234567" for k, name in enumerate("ABCDE", 2)})
        for n in range(9)
    ),
    fact("rebalance", date=MONDAY, members=[*"ABE"]),
    fact("rebalance", date=day(4), members=[*"ABC"], selection_date=day(3)),
]
VARIANT = {"id": "V", "currency": "EUR", "returns": "net"}
SETTINGS = [
    {"formula": formula, "weighting": {"scheme": scheme}, "variants": [VARIANT | {"returns": r}]}
    | {"treatment": {"exit": way, "merger_shares": shares, "merger_price": price} | others}
    | {"start_level": 100, "withholding": {"DE": "0.25"}, "disruption": {"days": days}}
    for (formula, scheme), r, way, shares, price, (others, days) in product(
        [("standard", "equal"), ("divisor", "equal"), ("divisor", "price")],
        ["price", "net", "gross"],
        ["redistribute", "freeze"],
        ["sell", "keep"],
        ["last", "terms"],
        [({}, 0), ({"spin_off": "reinvest", "buyback": "adjust", "insolvency": "freeze"}, 2)],
    )
]

RATIO, TERMS = {"new": 1, "old": 4}, {"other": "B", "new": 1, "old": 4}
IN_DOLLARS = {"currency": "USD"}
EXIT = [
    ({}, {"price": 70}),
    ({}, {"amount": 9}),
    ({}, {"other": "B"}),
    ({}, TERMS),
    ({}, TERMS | {"other": "D"}),
    ({"price": 70}, TERMS),
    ({"price": 70}, {"amount": 9}),
    ({"price": 70}, IN_DOLLARS),
    ({"amount": 9}, IN_DOLLARS),
    ({}, IN_DOLLARS),
    ({"treatment": "hold"}, {"price": 70}),
    ({"treatment": "redistribute"}, {"treatment": "freeze"}),
]
PAID = [({"amount": 9}, more) for more in ({"tax": "0.5"}, {"basis": "new"})]
SPECIAL = [*PAID, ({"amount": 9}, {"amount": 8}), ({"amount": 9}, IN_DOLLARS)]
COUNT = [(RATIO, {"new": 2, "old": 5}), (RATIO, IN_DOLLARS)]
CHILD, OFFER, TENDER = RATIO | {"other": "D"}, RATIO | {"price": 50}, RATIO | {"price": 150}
TRIALS = {
    **dict.fromkeys(["merger", "takeover", "delisting", "nationalisation", "removal"], EXIT),
    "insolvency": EXIT,
    "dividend": PAID,
    **dict.fromkeys(["special-dividend", "capital-return"], SPECIAL),
    "spin-off": [
        *(
            (CHILD, more)
            for more in ({"price": 9}, {"tax": "0.5"}, IN_DOLLARS, {"new": 2, "old": 5})
        ),
        (CHILD | {"other": "B"}, {"price": 9}),
        (CHILD, {"other": "C"}),
        (CHILD | {"treatment": "add"}, {"treatment": "reinvest"}),
    ],
    "rights": [(OFFER, m) for m in ({"amount": 9}, {"price": 9}, IN_DOLLARS, {"new": 2, "old": 5})],
    "buyback": [
        *((TENDER, more) for more in ({"price": 140}, IN_DOLLARS, {"new": 2, "old": 5})),
        (TENDER | {"treatment": "ignore"}, {"treatment": "adjust"}),
    ],
    **dict.fromkeys(["split", "capital-reduction"], COUNT),
    "stock-dividend": [*COUNT, (RATIO, {"basis": "old"})],
    "halt": [(None, {}), ({"instrument": "E"}, {"treatment": "postpone"}), ({}, IN_DOLLARS)],
    "resume": [(None, {}), ({}, {"treatment": "postpone"})],
    "replacement": [(None, {"other": "C"}), (None, {"instrument": "D", "other": "C"})],
    "share-change": [*COUNT, ({"shares": 5}, {"shares": 6}), (None, RATIO | {"instrument": "D"})],
    "addition": [
        ({"instrument": "D", "weight": "0.1"}, {"weight": "0.2"}),
        ({"instrument": "D", "shares": 5}, {"shares": 6}),
        (None, {"weight": "0.1"}),
        (None, {"instrument": "D", "weight": "0.1", "ex_date": MONDAY}),
    ],
    "reinstatement": [(None, {})],
}
"""By kind: the fields of an action, or None for no action, and what is given beyond them."""


def outcome(index):
    days = Replay(index.facts).days(MONDAY, END, with_steps=False)
    return [
        (d.levels, [held.positions() for held in (d.opening["V"], d.adjusted["V"])]) for d in days
    ]


def trial(index, changes):
    """Return the levels and holdings with these changes, and the warnings of unused input."""
    after = index.with_changes(changes)
    check_consistent(after.facts, [Entry(change) for change in changes])
    return outcome(after), list(unused_input_warnings(index, after, changes))


def is_about_fields(warning, fields):
    """Return whether the warning is about one of these fields, or about the whole action."""
    if warning.code != "unused-fact":
        return warning.code == "replacement-undone"
    return not warning.values["fields"] or any(each in fields for each in warning.values["fields"])


def action(kind, fields):
    return fact(kind, **{"ex_date": EX_DATE, "instrument": "A"} | fields)


def test_every_field_of_every_action_is_tried():
    assert TRIALS.keys() == ACTIONS.keys()
    for model in set(ACTIONS.values()):
        trials = [each for kind in ACTIONS if ACTIONS[kind] is model for each in TRIALS[kind]]
        tried = {field for _, more in trials for field in more}
        assert model.model_fields.keys() - tried <= {
            "kind",
            "ex_date",
            "instrument",
            "ref",
            "currency",
        }


@pytest.mark.scaled
@pytest.mark.parametrize("kind", TRIALS)
def test_a_field_of_an_action_has_an_effect_or_a_warning(kind, count):
    for setting in random.Random(kind).sample(SETTINGS, min(2 * EFFORT, len(SETTINGS))):
        index = memory_index(setting, MARKET)
        for fields, more in TRIALS[kind]:
            try:
                plain, _ = trial(index, [] if fields is None else [action(kind, fields)])
                changed, warnings = trial(index, [action(kind, (fields or {}) | more)])
            except Refused:
                continue
            on_these = [each for each in warnings if is_about_fields(each, more)]
            if changed == plain:
                assert on_these, (setting, fields, more)
            elif len(more) == 1 and "treatment" not in more:
                assert not on_these, (setting, fields, more)
            count("fields tried for an effect")


OTHER_FACTS = {
    "rebalance": [{"date": day(n), "members": ["C"]} for n in (-1, 1, 7, 8)],
    "disruption": [{"date": day(a), "until": day(b)} for a, b in ((-3, 0), (1, 2), (5, 6), (8, 9))],
    "termination": [{"date": day(3)}, {"date": day(8)}],
    "amendment": [
        {"date": day(n), "changes": {"rounding": {"level": places}}}
        for n, places in ((1, 3), (1, 2), (8, 3))
    ],
    "determined-price": [{"date": day(3), "names": name, "values": "5"} for name in "AB"],
    "price": [{"date": day(n), "names": "B", "values": "5"} for n in (1, 8)],
    "rate": [{"date": day(n), "names": "EUR/USD", "values": "2"} for n in (1, 8)],
}
FOR_SELECTION = {"volume", "signal", "reference", "calendar", "closure"}
NO_PART_OF_A_LEVEL = {"alias", "history", "committee", "signer", "retirement"}
DEFINING = {"instrument", "redefinition"}


def test_every_kind_of_fact_is_accounted_for():
    elsewhere = FOR_SELECTION | NO_PART_OF_A_LEVEL | DEFINING
    assert FACTS.keys() <= TRIALS.keys() | OTHER_FACTS.keys() | elsewhere


@pytest.mark.parametrize("kind", OTHER_FACTS)
@pytest.mark.parametrize("setting", [SETTINGS[0], SETTINGS[-1]])
def test_another_fact_has_an_effect_or_else_a_warning(kind, setting):
    ended = [action("takeover", {"treatment": "freeze"}), fact("termination", date=day(7))]
    index = memory_index(setting, [*MARKET, *ended])
    plain = outcome(index)
    for fields in OTHER_FACTS[kind]:
        changed, warnings = trial(index, [fact(kind, **fields)])
        assert (changed == plain) == bool(warnings), fields


EVENTFUL = [
    fact("dividend", ex_date=day(1), instrument="A", amount=3),
    fact("halt", ex_date=day(1), instrument="E"),
    fact("spin-off", ex_date=day(1), instrument="B", other="D", new=1, old=9),
    fact("buyback", ex_date=day(2), instrument="A", new=1, old=9, price=150),
    fact("disruption", date=day(8)),
]
EXIT_KINDS = ["merger", "takeover", "delisting", "nationalisation", "removal", "insolvency"]
LEAVES = {"ex_date": day(3), "instrument": "E", "other": "B", "new": 1, "old": 3}
KEYS = {
    "formula": ["standard", "divisor"],
    "start_level": [100, 1000],
    "start_divisor": [None, 7],
    **{f"rounding.{what}": [6, 3] for what in ("shares", "price", "divisor", "level", "fx")},
    "rebalance.days": [1, 2],
    "rebalance.extraordinary_days": [None, 2],
    "rebalance.extraordinary_keeps_insolvent": [None, True],
    "rebalance.fixing": ["adjustment-day", "selection-day"],
    "cash": [False, True],
    **{f"treatment.{kind}": ["redistribute", "freeze"] for kind in ("exit", *EXIT_KINDS)},
    "treatment.merger_shares": ["sell", "keep"],
    "treatment.merger_price": ["last", "terms"],
    "treatment.halted_removal": ["last", "zero"],
    "treatment.spin_off": ["add", "reinvest"],
    "treatment.buyback": ["ignore", "adjust"],
    "treatment.halts": ["ignore", "postpone"],
    "disruption.days": [0, 1],
    "withholding.DE": ["0.25", "0.5"],
    "variant.currency": ["EUR", "USD"],
    "variant.returns": ["price", "gross"],
    "variant.fee": [None, "0.5"],
    "variant.day_basis": [360, 365],
    "variant.reinvest": ["open", "close"],
    "variant.start_level": [None, 1000],
    "variant.start_divisor": [None, 7],
}
"""Two values for each methodology key."""
DESCRIPTIVE = {"id", "name", "variant.id", "variant.name", "variant.identifiers"}
OF_THE_SELECTION = {"schedule", "selection", "listed"}
"""These tables have tests of their own, which probe every key."""


def test_every_key_is_accounted_for():
    keys = {f"variant.{key}" for key in Variant.model_fields}
    for key, field in Methodology.model_fields.items():
        table = field.default_factory() if field.default_factory else None
        is_table = isinstance(table, BaseModel) and key not in OF_THE_SELECTION
        keys |= {f"{key}.{inner}" for inner in type(table).model_fields} if is_table else {key}
    tried = {*KEYS, *PROBES, *TESTED_SEPARATELY, *OF_THE_SELECTION}
    assert keys - tried - DESCRIPTIVE == {"variants", "withholding"}


def with_key(setting, key, value):
    table, _, inner = key.partition(".")
    if table == "variant":
        return setting | {"variants": [setting["variants"][0] | {inner: value}]}
    return setting | {table: setting.get(table, {}) | {inner: value} if inner else value}


def is_about(key, warning):
    table, _, inner = key.partition(".")
    if key.endswith("start_divisor"):
        return any(gap.values["divisor"] for gap in Messages([warning]).find("start-level-gap"))
    name = {"variant": f"variants.V.{inner}", "withholding": "[withholding]"}.get(table, key)
    return (warning.code, warning.subject) == ("unused-key", name)


@pytest.mark.scaled
@pytest.mark.parametrize("key", KEYS)
def test_a_key_has_an_effect_or_a_warning(key, count):
    inner = key.partition(".")[2]
    facts = [*MARKET, *EVENTFUL]
    if inner != "halts" and not key.startswith(("rounding", "rebalance")):
        facts.append(fact(inner if inner in EXIT_KINDS else "removal", **LEAVES))
    if key == "rounding.shares":
        facts.append(fact("merger", **LEAVES, treatment="redistribute"))
    if key == "cash":
        facts.append(fact("delisting", ex_date=day(3), instrument="C"))
    for setting in random.Random(key).sample(SETTINGS, min(2 * EFFORT, len(SETTINGS))):
        try:
            plain, changed = (
                memory_index(with_key(setting, key, value), facts) for value in KEYS[key]
            )
        except Refused:
            continue
        warnings = [
            w for w in unused_input_warnings(Index("x"), changed, facts) if is_about(key, w)
        ]
        assert (outcome(changed) == outcome(plain)) == bool(warnings), setting
        count("keys tried for an effect")


def test_rows_that_are_unused_for_the_same_reason_share_a_warning(desk):
    result = desk.load("date,A,B\n2024-03-04,100,50", "[withholding]\nDE = 0.25")
    assert result.has("unused-key", "[withholding]", cause="no-net-variant")
    rows = "ex_date,instrument,kind,amount,tax"
    rows += "".join(f"\n2024-03-05,{name},dividend,1,0.2" for name in "AB")
    (unused,) = desk.give(rows).messages.find(NO_EFFECT)
    assert message(
        "unused-fact", fact="dividend of A on 2024-03-05", fields=["tax"], more=1
    ).matches(unused)


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ("dividend instrument=B amount=1", "member-frozen"),
        ("halt instrument=B", "halt-of-frozen-member"),
        ("rights instrument=A new=1 old=4 price=120", "out-of-the-money"),
        ("rights instrument=A new=1 old=4 price=80", None),
    ],
)
def test_recording_an_action_that_its_day_will_skip_warns(desk, given, why):
    desk.load("date,A,B\n2024-03-04,100,50\n2024-03-05,100,50", "treatment.exit = 'freeze'")
    desk.ok("record x takeover ex_date=2024-03-05 instrument=B")
    result = desk.ok(f"record x {given} ex_date=2024-03-06")
    assert (
        result.has("unused-fact", date="2024-03-06", cause=why)
        if why
        else not result.has(NO_EFFECT)
    )


def test_rights_that_only_some_variants_skip_are_not_reported_as_unused(desk):
    price = '[[variants]]\nid = "PR"\ncurrency = "EUR"\nreturns = "price"\n'
    desk.load("date,A\n2024-03-04,100\n2024-03-05,90", price + GROSS)
    desk.ok("record x dividend ex_date=2024-03-05 instrument=A amount=10")
    result = desk.ok("record x rights ex_date=2024-03-05 instrument=A new=1 old=1 price=95")
    assert not result.has(NO_EFFECT)
    assert desk.ok("levels x").has("action-skipped", only=["GTR"], cause="out-of-the-money")
