"""Naming a move that is too large, and that no action accounts for."""

import math

_USUAL_SPLITS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 50)
_CLOSE_ENOUGH = math.log(1.06)


def verdict(move: float, has_split: bool) -> tuple[str, str]:
    """The check and its text. `move` is the close over the price that was to be expected."""
    size = abs(math.log(move))
    if abs(size - math.log(100)) < math.log(1.3):
        return "unit-change", "a unit change by a factor of 100, as between pence and pounds"
    if has_split:
        return "jump", f"a jump of {move - 1:+.0%} beyond its split; check the ratio and the closes"
    for usual in _USUAL_SPLITS:
        if abs(size - math.log(usual)) < _CLOSE_ENOUGH:
            ratio = f"{usual} for 1" if move < 1 else f"1 for {usual}"
            return "missing-split", f"a split of about {ratio} seems to be missing"
    return "jump", f"a jump of {move - 1:+.0%} that no action explains"
