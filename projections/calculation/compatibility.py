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
    uses_closes_without_a_level: bool = True
    """Version 2 worked out exit prices and stand-ins from the last calculation day alone."""
    postponed_targets_survive: bool = True
    """In version 2, a replacement or an exit during the halt erased the target."""
    exclusions_last_until_scheduled: bool = True
    """In version 2, an extraordinary composition used up a takeover's or a removal's exclusion."""
    insolvent_freezes_at_last_price: bool = True
    """Version 2 froze it at zero if it had no close on the ex-date."""
    frozen_members_keep_their_terms: bool = True
    """In version 2, a halt could write one off, and a merger's terms missed its splits."""
    phases_sell_the_worthless: bool = True
    """Version 2 kept a reinstated insolvent member at zero through a phased rebalance."""
    start_weights_drift: bool = True
    """Version 2 ignored the selection date of the first composition."""
    fields_follow_all_actions: bool = True
    """In version 2, `market_cap` missed rights, and a return a spin-off without a price."""
    exchanges_follow_membership: bool = True
    """For the exchanges that move an adjustment day, version 2 followed only exits."""
    knows_early_currencies: bool = True
    """Version 2 missed a change of currency before the first year with a dated fact."""


CURRENT_FLAGS = CompatibilityFlags()
_VERSION_2 = CompatibilityFlags(
    uses_closes_without_a_level=False,
    postponed_targets_survive=False,
    exclusions_last_until_scheduled=False,
    insolvent_freezes_at_last_price=False,
    frozen_members_keep_their_terms=False,
    phases_sell_the_worthless=False,
    start_weights_drift=False,
    fields_follow_all_actions=False,
    exchanges_follow_membership=False,
    knows_early_currencies=False,
)
_VERSION_1 = _VERSION_2._replace(
    insolvent_keeps_its_price=False,
    exits_excluding_once=("takeover",),
    segments_keep_their_weight=False,
    share_targets_keep_holdings=False,
    disruptions_adjoin=False,
    fixes_shares_at_quotes=False,
    targets_survive_delays=False,
    halts_follow_ex_dates=False,
    shows_the_last_phase=False,
)
_BY_VERSION = {1: _VERSION_1, 2: _VERSION_2, CALCULATOR_VERSION: CURRENT_FLAGS}
_CALCULATOR_OF_FORMAT = {1: 1, 2: 2}


def calculator_of_format(format_version: int) -> int:
    """Return the calculator of the release that recorded events in that format."""
    return _CALCULATOR_OF_FORMAT.get(format_version, CALCULATOR_VERSION)


def flags_of_calculator(version: int) -> CompatibilityFlags:
    if version not in _BY_VERSION:
        raise Refused.of("unknown-calculator", version=version)
    return _BY_VERSION[version]
