"""The fast path against plain fractions, and what must hold of any history."""

import datetime as dt
import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from domain.market.quotes import POSITIVE_NUMBER
from projections.calculation.holdings.basket import ShareVectors
from projections.calculation.market.exact_vectors import rounded_units
from projections.calculation.market.prices import Prices
from tests.support.desk import fresh_desk
from tests.support.effort import trials
from tests.support.fraction_calculator import equal_weight_levels, rounded, text
from tests.support.places import HARBOUR

MONDAY = dt.date(2024, 3, 4)
FORMULAS = st.sampled_from(["standard", "divisor"])


def weekday(number):
    return MONDAY + dt.timedelta(number // 5 * 7 + number % 5)


def table(header, rows):
    return "\n".join(",".join(map(str, row)) for row in [header.split(","), *rows])


def wide(days, places):
    rows = ([weekday(n), *(text(p, places) for p in day.values())] for n, day in enumerate(days))
    return table(",".join(["date", *days[0]]), rows)


@pytest.mark.scaled
@settings(max_examples=trials(30, 840))
@given(
    st.randoms(use_true_random=True),
    FORMULAS,
    st.fixed_dictionaries(
        {
            "level": st.integers(0, 14),
            "shares": st.integers(5, 18),
            "price": st.integers(2, 12),
            "divisor": st.integers(0, 14),
        }
    ),
)
def test_levels_equal_those_of_plain_fractions(rng, formula, places):
    names, days, rates = [f"S{n:02}" for n in range(rng.randint(1, 20))], [], []
    for _ in range(12):
        rates.append(Fraction(rng.randint(9000, 14_000), 10_000))
        days.append(
            (
                {name: Fraction(rng.randint(10**15, 10**18), 10**15) for name in names},
                {name: 1 / rates[-1] if n % 2 else 1 for n, name in enumerate(names)},
                {name: Fraction(rng.randint(1, 90), 100) for name in names if rng.random() < 0.1},
            )
        )
    paid = [(weekday(n), *pair) for n, day in enumerate(days) for pair in day[2].items()]
    with fresh_desk() as desk:
        desk.load(
            wide([day[0] for day in days], 15),
            "[rounding]\n" + "\n".join(f"{key} = {value}" for key, value in places.items()),
            formula=formula,
            instruments=table(
                "instrument,currency", ((s, "USD" if n % 2 else "EUR") for n, s in enumerate(names))
            ),
            fx=table("date,EUR/USD", ((weekday(n), text(r, 4)) for n, r in enumerate(rates))),
            actions=table(
                "ex_date,instrument,kind,amount",
                ((day, name, "dividend", text(amount, 2)) for day, name, amount in paid),
            ),
            members=table("date,instrument", ((weekday(n), s) for n in (0, 5, 9) for s in names)),
        )
        assert desk.levels("--no-cache") == equal_weight_levels(days, formula, places, (5, 9))


@pytest.mark.scaled
@settings(max_examples=trials(15, 240))
@given(st.randoms(use_true_random=True), st.sampled_from([2, 4, 5, 10, 50, 100]))
def test_a_level_on_a_tie_or_a_hair_beside_it_rounds_exactly(rng, count):
    """All start at 1, so the level is 100 times the mean close, which the last close then sets."""
    days, expected = [{f"S{n:03}": Fraction(1) for n in range(count)}], ["100.00"]
    for _ in range(30):
        cents, hair = rng.randint(30_000, 90_000), rng.choice([0, 0, 1, -1])
        closes = [Fraction(rng.randint(10**17, 2 * 10**18), 10**18) for _ in range(count - 1)]
        total = (cents + Fraction(1, 2)) / 10_000 * count + Fraction(hair, 10**18)
        days.append(dict(zip(days[0], [*closes, total - sum(closes)], strict=True)))
        expected.append(text(Fraction(cents + (hair >= 0), 100), 2))
    with fresh_desk() as desk:
        desk.load(wide(days, 18), "[rounding]\nprice = 18")
        assert desk.levels() == expected


@settings(max_examples=500)
@given(st.integers(1, 10**12), st.integers(0, 9), st.sampled_from(["5", "4" + "9" * 18, "50001"]))
def test_a_close_on_a_tie_rounds_half_up(units, places, tail):
    close = text(Fraction(units % 10 ** (11 + places), 10**places), places)
    close += tail if places else f".{tail}"
    (vector,) = rounded_units([f"1,{close}"], places, places)
    assert vector[1] == rounded(Fraction(close), places) * 10**places


# The row's terms, and the theoretical price after a close of 120.
THEORETICAL = {
    "dividend amount=7.5": "112.5",
    "special-dividend amount=30": "90",
    "capital-return amount=12": "108",
    "split new=3 old=1": "40",
    "split new=1 old=7": "840",
    "stock-dividend new=1 old=5": "100",
    "capital-reduction new=2 old=3": "180",
    "rights new=1 old=4 price=70": "110",
    "buyback new=1 old=5 price=160 treatment=adjust": "110",
    "spin-off new=1 old=2 price=30 other=C": "105",
    "spin-off new=1 old=2 price=30 other=C treatment=reinvest": "105",
    "delisting": "120",
    "merger other=B new=1 old=1 treatment=keep": "120",
}


@pytest.mark.scaled
@settings(max_examples=trials(40, 400))
@given(st.sampled_from(list(THEORETICAL)), FORMULAS, st.integers(1, 99), st.integers(1, 500))
def test_an_action_at_its_theoretical_price_leaves_a_gross_level(action, formula, weight, other):
    with fresh_desk() as desk:
        desk.load(
            f"date,A,B,C\n2024-03-04,120,{other},\n2024-03-05,{THEORETICAL[action]},{other},",
            formula=formula,
            members=f"date,instrument,weight\n{MONDAY},A,{weight}\n{MONDAY},B,{100 - weight}",
        )
        desk.ok(f"record x {action} instrument=A ex_date=2024-03-05")
        assert desk.levels() == ["100.00", "100.00"]


@pytest.mark.parametrize("seed", range(6))
def test_order_and_batching_change_no_level_and_a_second_import_records_nothing(harbour, seed):
    rng, batches = random.Random(seed), [f"{HARBOUR}/members.csv"]
    for kind in ("prices", "fx", "actions"):
        header, *lines = (HARBOUR / f"{kind}.csv").read_text().splitlines()
        rng.shuffle(lines)
        parts = rng.randint(1, 4)
        for part in range(parts):
            batches.append(harbour.file(f"{kind}{part}", "\n".join([header, *lines[part::parts]])))
    rng.shuffle(batches)
    harbour.ok(f"create {HARBOUR}/index.toml --id x")
    for batch in (f"{HARBOUR}/instruments.csv", *batches):
        harbour.ok(f"import x {batch}")
    assert harbour.rows("levels x") == harbour.rows("levels harbour")

    heads = harbour.heads()
    harbour.ok(f"import x {' '.join(batches)}")
    harbour.ok(f"load {HARBOUR}")
    assert harbour.heads() == heads


@given(
    st.lists(st.tuples(st.integers(1, 10**22), st.integers(1, 10**18), st.booleans()), min_size=1)
)
def test_a_baskets_value_is_exact_at_any_size(holdings):
    names = [f"S{number}" for number in range(len(holdings))]
    prices = Prices({n: "USD" if h[2] else "EUR" for n, h in zip(names, holdings, strict=True)}, 6)
    prices.units[:] = [price for _, price, _ in holdings]
    vectors = ShareVectors({n: h[0] for n, h in zip(names, holdings, strict=True)}, prices)
    sides = sorted({in_dollars for *_, in_dollars in holdings})
    expected = [sum(x * p for x, p, in_dollars in holdings if in_dollars == s) for s in sides]
    assert vectors.values(prices) == expected


@pytest.mark.scaled
@settings(max_examples=trials(30, 660))
@given(
    st.lists(st.lists(st.from_regex(POSITIVE_NUMBER, fullmatch=True), min_size=1), min_size=1),
    st.integers(0, 12),
    st.integers(0, 3),
)
def test_closes_of_any_length_become_the_same_units_as_by_fractions(sheets, places, spare):
    vectors = rounded_units([",".join(sheet) for sheet in sheets], places, places + spare)
    assert [vector.tolist() for vector in vectors] == [
        [rounded(Fraction(close), places) * 10 ** (places + spare) for close in sheet]
        for sheet in sheets
    ]
