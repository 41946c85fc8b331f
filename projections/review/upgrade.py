"""What a newer calculator makes of the days that an older one published."""

import datetime as dt
from collections.abc import Iterator

from domain.findings import Finding, Force
from domain.governance.publications import Level
from domain.governance.voting import how_to_vote, open_proposals
from domain.index import Index
from projections.calculation.replay import Replay
from projections.review.official import departures


def unsettled_levels(index: Index, replay: Replay) -> list[Level]:
    """At their new values. Whatever this calculator has published or restated settles them all."""
    through = index.published_through
    if through is None or index.calculator == replay.calculator:
        return []
    accepted = {each.accepted for each in index.official().values()}
    return [new for _, new in departures(index, replay, through) if new not in accepted]


def upgrade_difference(index: Index, replay: Replay, today: dt.date) -> Iterator[Finding]:
    if levels := unsettled_levels(index, replay):
        choice = (
            "" if index.controls.must_restate(today) else ", unless it is approved --no-restate"
        )
        key = index.controls.key_option
        remedy = f'Run: indexledger correction propose {index.id} --reason "..."{key}'
        for each in open_proposals(index):
            if each.purpose == "correction" and not each.items and not each.retract_after:
                remedy = f"One awaits a second person: {how_to_vote(index, each)}"
        text = (
            f"calculator {replay.calculator} differs on {len(levels)} levels that calculator "
            f"{index.calculator} published, from {levels[0].date} on. A correction without facts "
            f"restates them{choice}. {remedy}"
        )
        yield Finding(Force.STOPS, "upgrade", text)
