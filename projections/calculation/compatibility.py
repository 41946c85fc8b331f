"""Where an earlier calculator ruled otherwise, so that what it published can be made again."""

from typing import NamedTuple

from domain.errors import Refused
from projections.calculation import CALCULATOR_VERSION


class CompatibilityFlags(NamedTuple):
    """The defaults are today's. New keys and kinds of fact need no entry: old streams have none."""

    insolvent_keeps_its_price: bool = True
    """On a holiday and in a halt. Before, it went back to its last close, and ended a halt."""
    exits_excluding_once: tuple[str, ...] = ("takeover", "removal")
    segments_keep_their_weight: bool = True
    shares_keep_what_is_held: bool = True
    """A composition in shares keeps the cash, and the frozen and insolvent members it lists."""
    disruptions_adjoin: bool = True
    fixes_shares_at_quotes: bool = True
    """Before, one that was frozen on the selection day drifted from its frozen price."""
    targets_outlast_a_wait: bool = True
    """Before, waiting counts missed splits, and a target that halts left no room for was lost."""
    halts_go_by_their_dates: bool = True
    """Before, a halt or a resume also covered the closes since the last calculation day."""
    shows_the_last_phase: bool = True
    """Before, a day's files knew nothing of the close that ended a running rebalance."""


CURRENT_FLAGS = CompatibilityFlags()
_BY_VERSION = {
    1: CompatibilityFlags(
        insolvent_keeps_its_price=False,
        exits_excluding_once=("takeover",),
        segments_keep_their_weight=False,
        shares_keep_what_is_held=False,
        disruptions_adjoin=False,
        fixes_shares_at_quotes=False,
        targets_outlast_a_wait=False,
        halts_go_by_their_dates=False,
        shows_the_last_phase=False,
    ),
    CALCULATOR_VERSION: CURRENT_FLAGS,
}


def flags_of_calculator(version: int) -> CompatibilityFlags:
    if version not in _BY_VERSION:
        raise Refused.of("unknown-calculator", version=version)
    return _BY_VERSION[version]
