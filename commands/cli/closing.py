"""Commands of the trading day and its close."""

from typing import Any

import click

from commands.cli.common import (
    DATE,
    DATE_TYPE,
    DRY_RUN,
    FORMAT,
    INDEX,
    KNOWN_AT,
    PERIOD,
    WORKERS,
    argument,
    command,
    connect,
    custom,
    flag,
    option,
    out,
)
from commands.cli.output import stream, tell


def _live(ticks: str, form: str, **given: Any) -> None:
    from commands.live import LIVE_COLUMNS, live
    from commands.readers.ticks import lines_of

    with click.open_file(ticks, "rb") as feed:
        stream(LIVE_COLUMNS, live(connect(), ticks=lines_of(feed), on_bad_tick=tell, **given), form)


COMMANDS = [
    command(
        "check",
        "publishing.check",
        [INDEX, *PERIOD, flag("--all", "everything", text="Non-members as well."), KNOWN_AT],
        "Show the data warnings of the unpublished days; open ones give exit status 1.",
        "check harbour",
    ),
    command(
        "publish",
        "publishing.publish",
        [
            INDEX,
            option("--through", type=DATE_TYPE, required=True, text="The last day to publish."),
            option("--accept", metavar="REASON", text="Let the open data warnings pass."),
            out("A folder for that day's files.", required=False),
            DRY_RUN,
            *WORKERS,
        ],
        "Record the levels up to a day as official.\n\nINDEX may be a pattern such as 'eu-*'.",
        "publish harbour --through 2024-03-28 --out daily",
    ),
    command(
        "files",
        "publishing.files",
        [INDEX, DATE, out("The folder."), KNOWN_AT],
        "Write a day's files for index users, or write them again as known then.",
        "files harbour 2024-03-28 --out daily --known-at v140",
    ),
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
