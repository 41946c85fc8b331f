"""Commands for the schedule and the selections."""

from commands.cli import use_cases
from commands.cli.common import (
    DATE,
    DATE_TYPE,
    DRY_RUN,
    INDEX,
    KEY,
    KNOWN_AT,
    PERIOD,
    REPLACE,
    WORKERS,
    command,
    option,
)

COMMANDS = [
    command(
        "schedule",
        lambda: use_cases.selecting.schedule,
        [INDEX, *PERIOD, KNOWN_AT],
        "Show selection and adjustment days, as scheduled and as rolled.",
        "schedule platform-stars --from 2018-11-01 --to 2019-01-31",
    ),
    command(
        "select",
        lambda: use_cases.selecting.select,
        [INDEX, DATE, *REPLACE, KEY, DRY_RUN, *WORKERS],
        "Run the rules for a selection day or the start date.\n\n"
        "Where a committee is in charge of composition, a live day's outcome becomes a proposal.",
        "select smart-cars 2016-10-05 --dry-run",
    ),
    command(
        "backtest",
        lambda: use_cases.selecting.backtest,
        [
            INDEX,
            option("--through", type=DATE_TYPE, text="By default, the newest close."),
            *REPLACE,
            KEY,
            DRY_RUN,
            *WORKERS,
        ],
        "Run every selection that is due, the first one included.\n\n"
        "With --replace, the stale ones are run again too.",
        "backtest smart-cars",
    ),
]
