"""Data warnings: what an experienced operator would question before publishing.

A day is judged by its own calculation. The facts before it are looked up only for a suspect.
"""

from projections.review.checks.runner import open_warnings, warnings_on_all, warnings_on_members
from projections.review.checks.warning import MISSING_CLOSE, STALE_RATE, DataWarning, is_accepted

__all__ = [
    "MISSING_CLOSE",
    "STALE_RATE",
    "DataWarning",
    "is_accepted",
    "open_warnings",
    "warnings_on_all",
    "warnings_on_members",
]
