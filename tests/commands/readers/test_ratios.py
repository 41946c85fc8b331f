"""What a header or a title says of a ratio."""

import pytest

from tests.support.advice import advised_options


def action(kind, ratio, bracket="", title=""):
    lines = f"ex_date,ticker,kind,Ratio {bracket} | 2024-03-05,A,{kind},{ratio}"
    return f"{title} | {lines}" if title else lines


@pytest.mark.parametrize(
    ("lines", "terms"),
    [
        (action("bonus", "5", "(%)"), "new=5 old=100"),
        (action("bonus", "2.5", "%"), "new=2.5 old=100"),
        (action("bonus", "5%", "(%)"), "new=1 old=20"),
        (action("bonus", "3", "(per 10 shares)"), "new=3 old=10"),
        (action("bonus", "3", "(new per 10 held)"), "new=3 old=10"),
        (action("bonus", "3:10", "(per 10 shares)"), "new=3 old=10"),
        (action("bonus", "3", title="Ratios are per 10 shares held"), "new=3 old=10"),
        (action("bonus", "10:1", "(Held:New)"), "new=1 old=10"),
        (action("bonus", "1:10", "(New:Held)"), "new=1 old=10"),
        (action("bonus", "10:11", "(Before:After)"), "new=1 old=10"),
        (action("split", "1:4", "(Before:After)"), "new=4 old=1"),
        (action("split", "1:4", "(From:To)"), "new=4 old=1"),
        (action("split", "1:4", title="ratio = old shares : new shares"), "new=4 old=1"),
        (action("split", "4:1", title="Splits before and after 2020"), "new=4 old=1"),
        (action("split", "4:1", title="Old shares are replaced by new shares"), "new=4 old=1"),
        (action("split", "1:4", "(O:N)"), "new=4 old=1"),
        (action("split", "4:1", "(N:O)"), "new=4 old=1"),
        (action("split", "1:4", "old:new"), "new=4 old=1"),
        (action("split", "1:4", "(Original:Resulting)"), "new=4 old=1"),
        (action("split", "1:4", title="Ratios show old shares first"), "new=4 old=1"),
        (action("split", "1:4", title="Splits: old shares first"), "new=4 old=1"),
        (action("split", "1:4", "(1)", "(1) Old shares first."), "new=4 old=1"),
        (action("split", "1:4", title="1:2 turns one old share into two new"), "new=4 old=1"),
        (action("split", "4:1", title="Ratio 2:1: one old share becomes two new"), "new=4 old=1"),
        (action("split", "1:4", "(x:y)", "x = old shares, y = new shares"), "new=4 old=1"),
        (action("split", "4:1", "(y:x)", "x = old shares, y = new shares"), "new=4 old=1"),
        (action("split", "4 new for 1 old", "(old:new)"), "new=4 old=1"),
        (action("bonus", "11 for 10", "(After:Before)"), "new=1 old=10"),
        (action("split", "4:1", "(n:m)"), "new=4 old=1"),
        ("date,ticker,close,Split Ratio (old:new) | 2024-03-05,A,10,1:4", "new=4 old=1"),
    ],
)
def test_the_sides_are_as_the_file_says(offer, lines, terms):
    assert offer.facts(lines).endswith(f"A {terms}")
    assert not offer.warnings


@pytest.mark.parametrize(
    ("lines", "code", "option"),
    [
        (action("split", "4", "(old:new)"), "ratio-one-number", ("ignore-column", "(old:new)")),
        (
            action("split", "1:4", "(vanha:uusi)"),
            "ratio-order-unclear",
            ("ignore-column", "(vanha:uusi)"),
        ),
        (
            action("split", "1:4", "(vanha:uusi)"),
            "ratio-order-unclear",
            ("column", "old=Ratio (vanha:uusi)"),
        ),
        (
            action("split", "1 for 2", "(old for new)"),
            "ratio-worded",
            ("column", "old=Ratio (old for new)"),
        ),
        (
            action("split", "4 for 1", "(old:new)"),
            "ratio-worded",
            ("column", "new=Ratio (old:new)"),
        ),
        (
            action("split", "1:4", title="(1) Old shares first."),
            "ratio-may-be-reversed",
            ("column", "old=Ratio"),
        ),
        (
            action("split", "1:4", title="Ratio of shares before it to those after"),
            "ratio-may-be-reversed",
            ("column", "old=Ratio"),
        ),
        (action("split", "200", "(%)"), "ratio-in-percent", None),
        (
            action("bonus", "10:1", "(Before:After)"),
            "ratio-not-before-and-after",
            ("column", "old=Ratio (Before:After)"),
        ),
        (action("bonus", "3", title="per 10 shares"), "ratio-may-be-scaled", None),
        (action("split", "4:1", "(old:new)", "Ratio = new:old"), "ratio-order-conflict", None),
    ],
)
def test_a_ratio_that_can_be_read_two_ways_is_asked_about(offer, lines, code, option):
    assert option in [None, *advised_options(offer.refusal(lines, code))]


@pytest.mark.parametrize(("side", "terms"), [("old", "new=2 old=1"), ("new", "new=1 old=2")])
def test_the_option_settles_a_ratio_in_words(offer, side, terms):
    lines = action("split", "1 for 2", "(old for new)")
    assert offer.facts(lines, columns={side: "Ratio (old for new)"}) == f"split A {terms}"
