"""The advice while an upgrade calculates published days differently."""

from tests.formats.old_streams import FOLDER
from tests.support.advice import follow


def test_the_advice_is_to_approve_once_the_correction_is_open(desk):
    desk.ok(f"restore {FOLDER}/other-calculator.jsonl")
    correction = desk.propose("")
    stops = desk.status("stops")
    assert stops.advises(correction) and not stops.advises("correction propose")
    follow(desk, desk.fails("publish x --through 2024-03-12 --accept r"), "ben")
    desk.ok("publish x --through 2024-03-12")
