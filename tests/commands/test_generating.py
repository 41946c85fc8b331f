"""Whatever `generate` makes, `load` takes."""

import pytest

from indexledger import generate
from tests.support.effort import EFFORT
from tests.support.messages import NO_EFFECT

NET = '[[variants]]\nid = "NTR"\ncurrency = "SEK"\nreturns = "net"\n'
QUARTERLY = """
[schedule]
months = [3, 9]
selection = { offset = -40 }
adjustment = { business_day = "last" }
"""
RULES = {
    "a tax for one country": f"[withholding]\nDE = 0.25\n{NET}",
    "fields of its own": f"""{QUARTERLY}
        [selection]
        rank_by = "quality"
        top = 3
        signal = {{ name = "trend", min = 5 }}
        [selection.screens]
        place = {{ field = "exchange", one_of = ["XNYS"] }}
        sector = {{ field = "sector", one_of = ["ports", "ships"] }}
        debt = {{ field = "leverage", max = 2.5 }}
        clean = {{ field = "sanctioned", flag = false }}""",
    "screens that no usual stock passes": f"""{QUARTERLY}
        [selection]
        min_count = 4
        max_count = 4
        [selection.screens]
        small = {{ field = "market_cap", max = 1000000 }}
        place = {{ field = "exchange", one_of = ["XNYS"] }}""",
    "weights by rank": '[weighting]\nscheme = "rank"\nweights = [0.5, 0.3, 0.2]',
    "weights from reference data": '[weighting]\nscheme = "market-cap"\nfree_float = true',
}


@pytest.mark.scaled
@pytest.mark.parametrize("rules", [*RULES][: 3 * EFFORT])
@pytest.mark.parametrize("seed", range(EFFORT))
def test_a_generated_folder_loads(desk, rules, seed):
    desk.ok(f"generate {desk.methodology(RULES[rules])} market --years 1 --names 6 --seed {seed}")
    assert desk.rows("load market")[0]["date"] == "2025-03-04"


def test_rules_without_a_selection_or_a_cap_get_a_market_too(desk):
    desk.ok(f"generate {desk.methodology()} market --years 1")
    assert desk.rows("load market")[0]["date"] == "2025-03-04"


def test_a_generated_folder_holds_nothing_without_effect(desk):
    desk.ok("generate platform-stars market --years 1 --no-trial")
    loaded = desk.ok("load market")
    assert not loaded.has(NO_EFFECT)
    assert "no effect" not in loaded.err  # The reader's notes have no codes.
    assert desk.rows("what-if platform-stars --set weighting.scheme=market-cap")


def test_a_company_that_an_amendment_takes_out_of_the_universe_is_invented_too(desk):
    amendment = '[[amendments]]\ndate = 2019-01-01\nunset = "listed.universe.US0378331005"'
    rules = desk.file("mine.toml", desk.ok("guidelines platform-stars").out + amendment)
    desk.ok(f"generate {rules} market --years 1")
    assert "US0378331005" in (desk.folder / "market/instruments.csv").read_text()


def test_a_wrong_argument_is_told_what_is_taken(desk):
    with pytest.raises(TypeError, match="'years' takes a whole number, not str"):
        generate("smart-cars", desk.folder / "market", years="1")


def test_rules_that_no_market_of_that_size_meets_are_refused_and_leave_nothing(desk):
    rules = desk.methodology("[selection]\nmin_count = 5")
    result = desk.fails(f"generate {rules} market --years 1 --names 3")
    assert result.has("too-few-names", count=3, min_count=5)
    assert not (desk.folder / "market").exists()
