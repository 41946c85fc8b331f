"""The rules in which earlier calculators differ, so that what they published can be made again."""

from typing import NamedTuple

from domain.errors import Refused
from projections.calculation import CALCULATOR_VERSION


class CompatibilityFlags(NamedTuple):
    """Today's rules by default. New keys and kinds of fact need no flag: old streams have none."""

    insolvent_keeps_its_price: bool = True
    """It does so on a holiday and in a halt. Version 1 took its last close, and ended a halt."""
    exits_excluding_once: tuple[str, ...] = ("takeover", "removal")
    segments_keep_their_weight: bool = True
    share_targets_keep_holdings: bool = True
    """A composition in shares keeps the cash, and the frozen and insolvent members it lists."""
    disruptions_adjoin: bool = True
    fixes_shares_at_quotes: bool = True
    """In version 1, a member frozen on the selection day drifted from its frozen price."""
    targets_survive_delays: bool = True
    """In version 1, waiting counts missed splits, and a target that halts blocked was lost."""
    halts_follow_ex_dates: bool = True
    """In version 1, a halt or a resume also covered the closes since the last calculation day."""
    shows_the_last_phase: bool = True
    """In version 1, a day's files knew nothing of the close that ended a running rebalance."""


CURRENT_FLAGS = CompatibilityFlags()
_BY_VERSION = {
    1: CompatibilityFlags(
        insolvent_keeps_its_price=False,
        exits_excluding_once=("takeover",),
        segments_keep_their_weight=False,
        share_targets_keep_holdings=False,
        disruptions_adjoin=False,
        fixes_shares_at_quotes=False,
        targets_survive_delays=False,
        halts_follow_ex_dates=False,
        shows_the_last_phase=False,
    ),
    CALCULATOR_VERSION: CURRENT_FLAGS,
}


def flags_of_calculator(version: int) -> CompatibilityFlags:
    if version not in _BY_VERSION:
        raise Refused.of("unknown-calculator", version=version)
    return _BY_VERSION[version]
