"""Each rule book's own rules, worked by hand from its text."""

from decimal import Decimal

import pytest

from tests.support.advice import follow
from tests.support.messages import message
from tests.support.rule_books import begin, give_reference_data, names, ranked, select

FACTORY, CHIPS = "Factory Automation Equipment", "General Semiconductors"
PARTS, LOGIC = "Industrial Machine Parts and Support Equipment", "Processor Semiconductors"
UNRANKED = "universe-company-unranked"
ONLY_NEW_YORK = """'selection.screens.exchange.one_of=["XNYS"]'"""


def days_in(desk, month):
    """Return the selection day and the adjustment day of the rebalance in a month of 30 days."""
    (row,) = desk.rows(f"schedule x --from {month}-01 --to {month}-30")
    return row["selection_day"], row["adjustment_day"]


def first_selection(desk, guideline, start, stocks, **listing):
    begin(desk, guideline, start, stocks, **listing)
    give_reference_data(desk, start[:8] + "01", stocks)
    return select(desk, start)


class TestIndustrialRobotics:
    def selected(self, desk, stocks):
        return first_selection(desk, "industrial-robotics", "2020-01-10", stocks)

    def test_the_30_largest_are_taken_with_at_most_9_a_group(self, desk):
        stocks = ranked("F", 12, FACTORY) | ranked("C", 9, CHIPS, 800)
        stocks |= ranked("P", 9, PARTS, 700) | ranked("L", 9, LOGIC, 600)
        weights, reasons = self.selected(desk, stocks)
        assert list(weights) == [*names("F", 9), *names("C", 9), *names("P", 9), *names("L", 3)]
        assert set(weights.values()) == {"0.033333333333"}
        assert "already has 9" in reasons["F010"]

    def test_the_first_fallback_raises_the_cap_one_at_a_time(self, desk):
        stocks = ranked("F", 20, FACTORY) | ranked("C", 20, CHIPS, 800) | ranked("P", 5, PARTS, 700)
        weights, reasons = self.selected(desk, stocks)
        # A cap of 12 yields 29. With 13, the smallest of the 31 stays out.
        assert list(weights) == [*names("F", 13), *names("C", 13), *names("P", 4)]
        assert "group cap raised to 13" in reasons["F013"]

    def test_the_second_fallback_takes_the_smallest_losses_without_a_cap(self, desk):
        losers = {"BIG": -0.3, "MID": -0.2, "SMALL": -0.1}
        stocks = ranked("F", 28, FACTORY)
        stocks |= {n: {"group": FACTORY, "total_return_12m": loss} for n, loss in losers.items()}
        stocks["THIN"] = {"group": FACTORY, "total_return_12m": -0.01, "adtv_6m": 4_999_999}
        weights, reasons = self.selected(desk, stocks)
        assert list(weights)[28:] == ["SMALL", "MID"]
        assert "adtv_6m 4999999 is below 5000000" in reasons["THIN"]

    @pytest.mark.parametrize(
        ("guideline", "chosen"),
        [("industrial-robotics", ["F001", "TOKYO"]), ("industrial-robotics-us", ["F001"])],
    )
    def test_the_listing_decides_and_poland_counts_from_2020(self, desk, guideline, chosen):
        begin(desk, guideline, "2019-10-11", ["F001"])
        desk.give("instrument,currency,exchange\nTOKYO,JPY,XTKS\nWARSAW,PLN,XWAR")
        stocks = {name: {"group": FACTORY} for name in ("F001", "TOKYO", "WARSAW")}
        give_reference_data(desk, "2019-10-01", stocks)
        give_reference_data(desk, "2020-01-01", stocks)
        assert list(select(desk, "2019-10-11")[0]) == chosen
        assert ("WARSAW" in select(desk, "2020-01-03")[0]) == ("TOKYO" in chosen)

    def test_a_new_members_holiday_moves_the_adjustment(self, desk):
        self.selected(desk, ranked("F", 1, FACTORY))
        desk.give("instrument,currency,exchange\nLONDON,GBX,XLON")
        give_reference_data(desk, "2020-04-01", {"LONDON": {"group": CHIPS}})
        select(desk, "2020-04-03")
        (row,) = desk.rows("schedule x --from 2020-04-01 --to 2020-04-30")
        assert row["adjustment_day"] == "2020-04-14"  # New York opens on Easter Monday.

    @pytest.mark.parametrize(
        ("action", "day"),
        [
            ("delisting instrument=LONDON", "2020-04-13"),
            ("spin-off instrument=F001 other=CHILD ratio=1:1 price=1", "2020-04-14"),
        ],
    )
    def test_the_old_members_are_those_still_held(self, desk, action, day):
        begin(desk, "industrial-robotics", "2020-01-10", ["F001"])
        desk.give("instrument,currency,exchange\nLONDON,GBX,XLON\nCHILD,GBX,XLON")
        first = ["F001", "LONDON"] if "LONDON" in action else ["F001"]
        give_reference_data(desk, "2020-01-01", {name: {"group": CHIPS} for name in first})
        select(desk, "2020-01-10")
        desk.ok(f"record x {action} ex_date=2020-02-03")
        give_reference_data(desk, "2020-04-01", {"F001": {"group": CHIPS}})
        assert desk.rows("backtest x --through 2020-04-03")[0]["adjustment_day"] == day

    @pytest.mark.parametrize(("half_days", "is_in"), [(None, True), ("true", False)])
    def test_traded_value_leaves_out_a_half_day(self, desk, half_days, is_in):
        begin(desk, "industrial-robotics-us", "2025-01-10", ["THIN", "DEEP"])
        if half_days:
            desk.ok(f"record x amendment date=2025-01-10 selection.half_days={half_days}")
        days = [f"2024-12-{n:02}" for n in range(2, 32) if n % 7 > 1 and n != 25]
        volumes = dict.fromkeys([*days, "2025-01-02", "2025-01-03"], 51_000)
        volumes["2024-12-24"] = 10_000  # With it, the mean of 21 days is 4,904,762.
        rows = "".join(f"\n{day},THIN,100,{volume}" for day, volume in volumes.items())
        desk.give(f"date,instrument,close,volume{rows}")
        stocks = {"THIN": {"group": CHIPS, "adtv_1m": ""}, "DEEP": {"group": CHIPS}}
        give_reference_data(desk, "2025-01-03", stocks)
        assert ("THIN" in select(desk, "2025-01-03")[0]) == is_in

    def test_discretion_is_forbidden_and_short_notice_is_flagged(self, desk):
        self.selected(desk, ranked("F", 2, FACTORY))
        assert desk.fails("record x rebalance date=2020-02-03 members=F001").has(
            "discretion-forbidden"
        )
        split = "record x split instrument=F001 ratio=2:1 ex_date="
        assert desk.ok(split + "2020-02-03").has("short-notice", days=2)
        assert not desk.ok(split + "2190-02-03").has("short-notice")


class TestRoboStox:
    def stocks(self, bellwethers, others, **fields):
        return ranked("B", bellwethers, "bellwether", **fields) | ranked(
            "N", others, "non-bellwether", **fields
        )

    def test_the_segments_get_40_and_60_percent_and_the_largest_stay(self, desk):
        weights, _ = first_selection(desk, "robo-stox", "2015-03-20", self.stocks(85, 50))
        assert weights == dict.fromkeys(names("B", 80), "0.005000000000") | dict.fromkeys(
            names("N", 50), "0.012000000000"
        )

    @pytest.mark.parametrize(
        ("counts", "cause"),
        [
            ((14, 60), message("too-few-in-group", "bellwether", count=14, least=15)),
            ((16, 48), message("too-few-names", count=64)),
        ],
    )
    def test_below_a_minimum_the_committee_must_decide(self, desk, counts, cause):
        begin(desk, "robo-stox", "2015-03-20", self.stocks(*counts))
        give_reference_data(desk, "2015-03-01", self.stocks(*counts))
        assert desk.fails("select x 2015-03-20").has(cause)

    def test_the_version_in_force_on_the_adjustment_day_selects(self, desk):
        stocks = self.stocks(20, 45, adtv_3m=700_000) | self.stocks(1, 1, adtv_3m=1_000_000)
        weights, _ = first_selection(desk, "robo-stox", "2014-06-30", stocks)
        assert weights == {"B001": "0.400000000000", "N001": "0.600000000000"}
        give_reference_data(desk, "2014-09-01", stocks)
        assert len(select(desk, "2014-09-23")[0]) == 65

    @pytest.fixture
    def pending(self, desk):
        """Select 66 stocks on 2015-06-12 for 2015-06-19. TOKYO alone is not listed in New York."""
        stocks = self.stocks(20, 45)
        begin(desk, "robo-stox", "2015-03-20", stocks)
        desk.give("instrument,currency,exchange\nTOKYO,USD,XTKS")
        stocks["TOKYO"] = {"group": "bellwether"}
        for day in ("2015-03-02", "2015-06-01", "2015-09-01"):
            give_reference_data(desk, day, stocks)
        select(desk, "2015-03-20")
        assert len(select(desk, "2015-06-12")[0]) == 66

    @pytest.mark.parametrize("date", ["2015-06-13", "2015-06-19"])
    def test_new_eligible_exchanges_count_from_the_next_selection_day(self, desk, pending, date):
        assert not desk.ok(f"record x amendment date={date} {ONLY_NEW_YORK}").warnings
        assert "TOKYO" in select(desk, "2015-06-12")[0]
        assert select(desk, "2015-09-11")[1]["TOKYO"] == "exchange 'XTKS' is not eligible"

    @pytest.mark.parametrize(
        "change",
        [
            f"date=2015-06-12 {ONLY_NEW_YORK}",
            "date=2015-06-15 selection.screens.size.min=6000000000",
            f"date=2015-06-15 {ONLY_NEW_YORK} unset=selection.screens.exchange.changes_from",
        ],
    )
    def test_other_amendments_still_reach_a_pending_selection(self, desk, pending, change):
        result = desk.ok(f"record x amendment {change}")
        assert result.has("members-leaving", instruments=["TOKYO"])

    def test_exchanges_that_are_listed_for_the_start_count_in_its_selection(self, desk):
        stocks = self.stocks(20, 45)
        begin(desk, "robo-stox", "2015-03-20", stocks)  # It is selected on 13 March.
        desk.give("instrument,currency,exchange\nTOKYO,USD,XTKS")
        desk.ok(f"record x amendment date=2015-03-20 {ONLY_NEW_YORK}")
        give_reference_data(desk, "2015-03-02", stocks | {"TOKYO": {"group": "bellwether"}})
        assert select(desk, "2015-03-20")[0].keys() == stocks.keys()

    @pytest.mark.parametrize("closed", ["2015-06-12", "2015-06-16"])
    def test_a_closure_does_not_move_the_selection_day(self, desk, pending, closed):
        assert not desk.ok(f"record x closure calendar=us-banks date={closed}").warnings
        assert days_in(desk, "2015-06") == ("2015-06-12", "2015-06-19")
        assert len(select(desk, "2015-06-12")[0]) == 66

    def test_a_closure_on_the_third_friday_delays_only_the_adjustment(self, desk, pending):
        result = desk.ok("record x closure calendar=us-banks date=2015-06-19")
        assert result.has("other-adjustment-day", day="2015-06-22")
        follow(desk, result.one("stale-selection"))
        assert days_in(desk, "2015-06") == ("2015-06-12", "2015-06-22")

    def test_closures_are_ignored_under_the_first_schedule_too(self, desk):
        begin(desk, "robo-stox", "2014-03-31", ["A"])
        desk.ok("record x closure calendar=us-banks date=2014-06-25")
        assert days_in(desk, "2014-06") == ("2014-06-23", "2014-06-30")

    def test_a_holiday_in_the_calendar_still_moves_the_selection_day(self, desk):
        begin(desk, "robo-stox", "2015-03-20", ["A"])
        holiday = desk.file("holiday.csv", "date\n2015-06-16")
        desk.ok(f"calendar x us-banks {holiday} --from 2015-06-16 --to 2015-06-16 --reason new")
        assert days_in(desk, "2015-06") == ("2015-06-11", "2015-06-19")

    def test_a_halted_addition_and_a_halted_removal_wait(self, desk):
        begin(desk, "robo-stox", "2015-03-16", ["A", "OUT", "IN"])
        desk.give(
            """date,A,OUT,IN
            2015-03-16,10,10,10
            2015-03-20,10,,
            2015-03-23,10,,20
            2015-03-24,10,5,20
            2015-03-25,10,5,20"""
        )
        for fact in (
            "rebalance date=2015-03-16 members=A,OUT weights=0.5,0.5",
            "rebalance date=2015-03-20 members=A,IN weights=0.6,0.4",
            "halt ex_date=2015-03-18 instrument=OUT",
            "halt ex_date=2015-03-18 instrument=IN",
            "resume ex_date=2015-03-23 instrument=IN",
            "resume ex_date=2015-03-24 instrument=OUT",
        ):
            desk.ok(f"record x {fact}")
        assert desk.shares("2015-03-23") == {"A": "5.000000", "OUT": "5.000000"}
        assert desk.shares("2015-03-24") == {"A": "3.000000", "IN": "2.000000", "OUT": "3.000000"}
        # OUT's 15 of 85 points go to the others: 85/70 times their shares.
        assert desk.shares("2015-03-25") == {"A": "3.642857", "IN": "2.428571"}

    @pytest.mark.parametrize(
        ("kind", "level"),
        [("delisting", "120.00"), ("takeover", "115.00"), ("nationalisation", "115.00")],
    )
    def test_the_kind_of_exit_decides_its_treatment(self, desk, kind, level):
        begin(desk, "robo-stox", "2015-03-16", ["A", "B"])
        desk.give("date,A,B\n2015-03-16,10,10\n2015-03-17,11,10\n2015-03-18,30,12")
        desk.ok("record x rebalance date=2015-03-16 members=A,B weights=0.5,0.5")
        desk.ok(f"record x {kind} ex_date=2015-03-17 instrument=A")
        assert desk.levels("--variant PR")[-1] == level


class TestSmartCars:
    def test_each_sector_gives_its_ten_largest(self, desk):
        stocks = ranked("T", 12, "technology") | ranked("S", 7, "automotive-supplier", 7)
        stocks["T001"]["restricted"] = "true"
        stocks["S007"]["market_cap"] = 999_999_999
        weights, reasons = first_selection(desk, "smart-cars", "2015-09-25", stocks)
        assert weights == dict.fromkeys([*names("T", 11)[1:], *names("S", 6)], "0.062500000000")
        assert reasons["T001"] == "restricted"

    def test_it_ends_at_the_second_short_adjustment_in_a_row(self, desk):
        first_selection(desk, "smart-cars", "2015-09-25", ranked("T", 5, "technology"))
        for row, count in zip(desk.rows("schedule x"), (4, 5, 4, 4), strict=False):
            assert desk.recorded("termination") == []
            give_reference_data(desk, row["selection_day"], ranked("T", count, "technology"))
            select(desk, row["selection_day"])
        assert desk.recorded("termination") == [{"date": "2019-10-16"}]

    def test_a_removal_excludes_once_and_an_insolvency_until_reinstated(self, desk):
        stocks = ranked("T", 7, "technology")
        first_selection(desk, "smart-cars", "2015-09-25", stocks)
        desk.ok("record x removal ex_date=2016-01-12 instrument=T001")
        desk.ok("record x insolvency ex_date=2016-01-12 instrument=T002")
        desk.ok("record x reinstatement ex_date=2018-01-12 instrument=T002")
        left_out = []
        for row in desk.rows("schedule x --to 2018-12-31"):
            give_reference_data(desk, row["selection_day"], stocks)
            left_out.append(sorted(stocks.keys() - select(desk, row["selection_day"])[0].keys()))
        assert left_out == [["T001", "T002"], ["T002"], []]

    def test_the_eighth_day_of_a_disruption_has_no_level_and_the_ninth_has_one(self, desk):
        first_selection(
            desk, "smart-cars", "2015-11-02", ranked("T", 1, "technology"), currency="EUR"
        )
        desk.give("date,T001\n2015-11-02,10\n2015-11-05,12\n2015-11-16,13")
        desk.ok("record x disruption date=2015-11-03")
        assert [(row["date"], row["level"]) for row in desk.rows("levels x")] == [
            ("2015-11-02", "100.00"),
            ("2015-11-13", "120.00"),
            ("2015-11-16", "130.00"),
        ]


class TestIndustry40:
    def test_a_pick_that_fails_a_screen_is_left_out_with_its_reason(self, desk):
        stocks = ranked("R", 4, "robotics")
        stocks["R001"]["market_cap"], stocks["R002"]["picked"] = 749_999_999, "false"
        weights, reasons = first_selection(desk, "industry-4-0", "2017-01-16", stocks)
        assert weights == {"R003": "0.500000000000", "R004": "0.500000000000"}
        assert reasons["R001"] == "market_cap 749999999 is below 750000000"
        assert reasons["R002"] == "not picked"

    def test_more_than_20_picks_or_old_data_are_refused(self, desk):
        begin(desk, "industry-4-0", "2017-01-16", names("R", 21))
        give_reference_data(desk, "2016-01-04", ranked("R", 21, "robotics"))
        assert desk.fails("select x 2017-01-16").has("data-too-old", max_age_days=170)
        give_reference_data(desk, "2017-01-02", ranked("R", 21, "robotics"))
        assert desk.fails("select x 2017-01-16").has("too-many-names", count=21, max_count=20)

    def test_the_rebalance_takes_five_days_and_is_never_skipped(self, desk):
        begin(desk, "industry-4-0", "2017-02-27", ["OLD", "NEW"], "EUR")
        desk.give("date,OLD,NEW\n2017-02-27,10,10\n2017-03-15,10,10")
        give_reference_data(desk, "2017-02-27", {"OLD": {"group": "sensors"}})
        give_reference_data(desk, "2017-03-01", {"NEW": {"group": "sensors"}})
        select(desk, "2017-02-27")
        assert desk.status("due").has("due-summary", date="2017-03-08")
        assert desk.fails("publish x --through 2017-03-08 --accept gaps").has("due")
        desk.ok("backtest x")
        held = [desk.shares(f"2017-03-{day}")["NEW"] for day in ("09", "10", "13", "14", "15")]
        assert list(map(Decimal, held)) == [2, 4, 6, 8, 10]


class TestPlatformStars:
    @pytest.fixture
    def universe(self, desk):
        """Return the ten ISINs of the first composition, then the other 29 of the universe."""
        desk.ok("create platform-stars --id x")
        keys = [row["key"].split(".") for row in desk.rows("methodology x")]
        isins = list({key[2]: None for key in keys if key[0] == "listed" and key[2:]})
        assert len(isins) == 39
        desk.give("instrument,currency" + "".join(f"\n{name},EUR" for name in [*isins, "ALIEN"]))
        assert sorted(select(desk, "2018-07-23")[0]) == sorted(isins[:10])
        return isins

    @pytest.fixture
    def isins(self, desk, universe):
        """Eight members lead, then six outsiders; the other two members rank 15 and 16."""
        isins = universe
        order = ["ALIEN", *isins[:8], *isins[10:16], *isins[8:10], *isins[16:]]
        give_reference_data(
            desk, "2018-08-17", {name: {"score": 99 - n} for n, name in enumerate(order)}
        )
        return isins

    def test_rank_15_stays_and_rank_16_makes_way_for_the_best_outsider(self, desk, isins):
        assert desk.fails("select x 2018-08-17").has("missing-signal", "boersenampel")
        desk.ok("record x signal date=2018-08-17 name=boersenampel value=1")
        weights, reasons = select(desk, "2018-08-17")
        assert weights == dict.fromkeys([*isins[:9], isins[10]], "0.100000000000")
        assert "a member leaves from rank 16" in reasons[isins[9]]
        assert reasons["ALIEN"] == "not in the rule book's universe"

    def test_a_company_stays_in_the_universe_under_a_new_isin(self, desk):
        desk.ok("create platform-stars --id x --start-date 2021-04-16")
        desk.give(
            "instrument,currency,isin,date\nA,EUR,US60879B1070,\nA,EUR,US0000000002,2021-04-12"
        )
        desk.ok("record x signal date=2021-04-16 name=boersenampel value=1")
        give_reference_data(desk, "2021-04-16", {"A": {"score": 90}})
        assert desk.ok("select x 2021-04-16 --dry-run").has(
            "listed-companies-unknown", count=38, listed=39
        )
        assert list(select(desk, "2021-04-16")[0]) == ["A"]

    def score(self, desk, order, signal=1, day="2018-08-17"):
        """Rank the companies in that order. No other has a row."""
        desk.ok(f"record x signal date={day} name=boersenampel value={signal}")
        give_reference_data(desk, day, {name: {"score": 99 - n} for n, name in enumerate(order)})

    def test_a_member_or_an_outsider_without_a_score_is_named(self, desk, universe):
        self.score(desk, universe[1:-1])
        lacking = sorted([universe[0], universe[-1]])
        assert desk.fails("select x 2018-08-17").has(UNRANKED, instruments=lacking, field="score")
        give_reference_data(desk, "2018-08-17", {name: {"score": 100} for name in lacking})
        assert select(desk, "2018-08-17")[0].keys() == set(universe[:10])

    def test_a_company_that_left_the_universe_needs_no_score(self, desk, universe):
        self.score(desk, universe[1:])
        follow(desk, desk.fails("select x 2018-08-17"), ISIN=universe[0])
        weights, reasons = select(desk, "2018-08-17")
        assert weights.keys() == set(universe[1:11])
        assert reasons[universe[0]] == "not in the rule book's universe"

    @pytest.mark.parametrize("kind", ["merger", "delisting", "insolvency", "takeover", "removal"])
    def test_a_company_that_exited_needs_no_score(self, desk, universe, kind):
        for name in (universe[0], universe[-1]):
            assert not desk.ok(f"record x {kind} ex_date=2018-08-17 instrument={name}").warnings
        self.score(desk, universe[1:-1])
        weights, reasons = select(desk, "2018-08-17")
        assert weights.keys() == set(universe[1:11])
        assert reasons[universe[0]] == f"{kind} of {universe[0]} on 2018-08-17"

    def test_a_company_needs_a_score_again_once_its_exclusion_is_over(self, desk, universe):
        desk.ok(f"record x takeover ex_date=2018-08-01 instrument={universe[-1]}")
        self.score(desk, universe[:-1])
        select(desk, "2018-08-17")
        self.score(desk, universe[:-1], day="2018-09-21")
        assert desk.fails("select x 2018-09-21").has(UNRANKED, instruments=universe[-1:])

    def test_a_company_that_is_no_instrument_is_named(self, desk, universe):
        desk.ok("record x amendment date=2018-08-01 listed.universe.US0000000002=Newcomer")
        self.score(desk, universe)
        result = desk.ok("select x 2018-08-17 --dry-run")
        assert result.has("listed-companies-unknown", unknown=["US0000000002"])
        assert select(desk, "2018-08-17")[0].keys() == set(universe[:10])

    def test_a_company_is_still_ranked_under_a_new_isin(self, desk, universe):
        desk.give(f"instrument,currency,isin,date\n{universe[0]},EUR,US0000000002,2018-08-01")
        self.score(desk, universe)
        assert select(desk, "2018-08-17")[0].keys() == set(universe[:10])

    def test_an_exit_before_a_later_start_counts_too(self, desk, universe):
        desk.ledger = "later.db"
        begin(desk, "platform-stars", "2021-04-16", universe)
        assert not desk.ok(f"record x merger ex_date=2019-02-01 instrument={universe[0]}").warnings
        self.score(desk, universe[1:], day="2021-04-16")
        assert select(desk, "2021-04-16")[0].keys() == set(universe[1:11])

    def test_a_company_that_fails_a_screen_needs_no_score(self, desk, universe):
        desk.give("instrument,currency\nUS0000000002,USD")
        screen = """'selection.screens.euro={ field = "currency", one_of = ["EUR"] }'"""
        desk.ok(f"record x amendment date=2018-08-01 listed.universe.US0000000002=New {screen}")
        self.score(desk, universe)
        assert select(desk, "2018-08-17")[1]["US0000000002"] == "currency 'USD' is not eligible"

    def test_the_listed_universe_cannot_be_unset_while_it_is_ranked(self, desk, universe):
        result = desk.fails("record x amendment date=2018-08-01 unset=listed.universe")
        assert result.has("invalid-amendment")

    @pytest.mark.parametrize(("rank_excluded", "tenth"), [(None, 11), ("false", 9)])
    def test_an_excluded_company_pushes_a_member_to_rank_16(
        self, desk, universe, rank_excluded, tenth
    ):
        if rank_excluded:
            desk.ok(f"record x amendment date=2018-08-01 selection.rank_excluded={rank_excluded}")
        desk.ok(f"record x takeover ex_date=2018-08-01 instrument={universe[10]}")
        # Nine members lead. The excluded company is 10th, five outsiders follow, then the member.
        self.score(desk, [*universe[:9], *universe[10:16], universe[9], *universe[16:]])
        weights, reasons = select(desk, "2018-08-17")
        assert weights.keys() == {*universe[:9], universe[tenth]}
        assert reasons[universe[10]].startswith("takeover" if rank_excluded else "rank 10 by score")

    def test_an_excluded_company_without_a_score_holds_no_rank(self, desk, universe):
        desk.ok(f"record x merger ex_date=2018-08-01 instrument={universe[10]}")
        self.score(desk, [*universe[:9], *universe[11:16], universe[9], *universe[16:]])
        weights, reasons = select(desk, "2018-08-17")
        assert weights.keys() == set(universe[:10])
        assert reasons[universe[9]] == "rank 15 by score (85); member stays"

    def test_an_insolvent_member_at_the_top_still_leaves(self, desk, universe):
        desk.ok(f"record x insolvency ex_date=2018-08-01 instrument={universe[0]}")
        self.score(desk, universe)
        assert select(desk, "2018-08-17")[0].keys() == set(universe[1:11])

    @pytest.mark.parametrize(("signal", "count"), [(1, 10), (0, 9)])
    def test_a_member_that_was_pushed_out_may_be_the_best_for_the_free_place(
        self, desk, universe, signal, count
    ):
        for name in universe[10:16]:
            desk.ok(f"record x removal ex_date=2018-08-01 instrument={name}")
        # Ranks 10 to 15 cannot enter. So the best score outside the index is that of rank 16.
        self.score(desk, [*universe[:9], *universe[10:16], universe[9], *universe[16:]], signal)
        assert select(desk, "2018-08-17")[0].keys() == set(universe[:count])

    def test_a_replacement_inherits_the_buffer(self, desk, isins):
        desk.ok("record x signal date=2018-08-17 name=boersenampel value=1")
        desk.ok(f"record x replacement ex_date=2018-08-01 instrument={isins[8]} other={isins[15]}")
        assert set(select(desk, "2018-08-17")[0]) == {*isins[:8], isins[10], isins[15]}

    def test_below_a_signal_of_1_the_free_place_is_cash(self, desk, isins):
        desk.ok("record x signal date=2018-08-17 name=boersenampel value=0.99")
        assert sorted(select(desk, "2018-08-17")[0]) == sorted(isins[:9])
        closes = ",10" * 10
        desk.give(f"date,{','.join(isins[:10])}\n2018-07-23{closes}\n2018-08-27{closes}")
        cash = desk.rows("holdings x 2018-08-27")[-1]
        assert (cash["instrument"], cash["weight"]) == ("CASH", "0.100000000000")
        assert desk.levels()[-1] == "99.90"  # 35 days at 1% a year.


@pytest.mark.parametrize(
    ("book", "keys"),
    [
        ("platform-stars", ['universe = "listed"\n', "rank_excluded = true\n"]),
        ("robo-stox", ["ignore_closures = true\n", ', changes_from = "selection-day"']),
    ],
)
def test_a_ledger_from_an_earlier_file_gets_the_keys_by_the_advised_amendment(desk, book, keys):
    shipped = earlier = desk.ok(f"guidelines {book}").out
    for key in keys:
        assert key in earlier
        earlier = earlier.replace(key, "")
    desk.ok(f"generate {desk.file('old.toml', earlier)} in --years 1 --names 45 --no-trial")
    desk.ok("load in --id x")
    pending = desk.recorded("rebalance")[1]["selection_date"]
    desk.ok(f"publish x --through {pending} --accept invented")
    levels, version = desk.levels(), desk.version()
    assert not desk.ok("load in --id x").has("file-differs-from-ledger")

    desk.file("in/index.toml", shipped)
    result = desk.ok("load in --id x")
    assert desk.version() == version
    assert not follow(desk, result.one("file-differs-from-ledger")).warnings
    assert not desk.ok("load in --id x").has("file-differs-from-ledger")
    assert desk.levels() == levels
