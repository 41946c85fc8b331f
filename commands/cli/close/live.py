"""The command for intraday levels."""

from typing import Any

import click

from commands.cli.common import (
    DATE_TYPE,
    FORMAT,
    INDEX,
    KNOWN_AT,
    argument,
    connect,
    custom,
    option,
)
from commands.cli.output import stream, tell


def _live(ticks: str, form: str, **given: Any) -> None:
    from commands.live import LIVE_COLUMNS, live
    from commands.readers.ticks import lines_of

    with click.open_file(ticks, "rb") as feed:
        stream(LIVE_COLUMNS, live(connect(), ticks=lines_of(feed), on_bad_tick=tell, **given), form)


COMMANDS = [
    custom(
        "live",
        _live,
        [
            INDEX,
            argument("ticks", default="-", type=click.Path(allow_dash=True)),
            option("--date", type=DATE_TYPE, text="By default, that of the first tick."),
            KNOWN_AT,
            FORMAT,
        ],
        "Print intraday levels from ticks in a file or on standard input.\n\n"
        "Ticks are CSV or JSON Lines, with time, instrument and price, or with time, base, quote "
        "and rate. A time without a zone is in the methodology's. Nothing is recorded.",
        "live harbour ticks.csv",
    ),
]
