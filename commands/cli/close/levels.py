"""Commands that show levels, and what made them."""

from commands.cli import use_cases
from commands.cli.common import (
    DATE,
    INDEX,
    KNOWN_AT,
    PERIOD,
    VARIANT,
    WORKERS,
    command,
    flag,
    option,
)

COMMANDS = [
    command(
        "levels",
        lambda: use_cases.levels.levels,
        [
            INDEX,
            VARIANT,
            *PERIOD,
            flag("--as-first-published", text="As published, before any restatement."),
            option("--cache/--no-cache", default=True, text="--no-cache replays from the events."),
            KNOWN_AT,
            *WORKERS,
        ],
        "Show levels: official where published, otherwise calculated.",
        "levels harbour --variant NTR --from 2024-03-01 --format csv",
    ),
    command(
        "holdings",
        lambda: use_cases.levels.holdings,
        [
            INDEX,
            DATE,
            VARIANT,
            flag("--next-open", text="After the next open's adjustments."),
            KNOWN_AT,
            *WORKERS,
        ],
        "Show what made a day's level.",
        "holdings harbour 2024-03-15 --next-open",
    ),
    command(
        "explain",
        lambda: use_cases.levels.explain,
        [INDEX, DATE, VARIANT, KNOWN_AT],
        "Go from the previous level to a day's level, step by step.",
        "explain harbour 2024-02-15 --variant NTR",
    ),
]
