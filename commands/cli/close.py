"""Commands of the trading day and its close."""

from typing import Any

import click

from commands.cli import use_cases
from commands.cli.options import (
    ANY_INDEX,
    DATE,
    DRY_RUN,
    FORMAT,
    INDEX,
    KEY,
    KNOWN_AT,
    PERIOD,
    READ_OPTIONS,
    REPLACE,
    VARIANT,
    WORKERS,
    argument,
    call,
    command,
    connect,
    custom,
    date_option,
    finish,
    flag,
    option,
    out,
    path_argument,
)
from commands.cli.output import print_message, stream
from commands.cli.status_table import fit_on_one_screen

_RECORD_HELP = """Record one fact without a file.

Its fields are NAME=VALUE. With cancel=true and --replace, it is withdrawn.

\b
  price             date instrument close
  rate              date base quote rate
  dividend, split, rights, delisting, halt and every other action:
                    ex_date instrument [amount currency new old price other tax basis treatment ref]
  replacement       ex_date instrument other
  addition          ex_date instrument [shares | weight]
  share-change      ex_date instrument [shares | new old]
  reinstatement     ex_date instrument
  determined-price  date instrument price
  volume            date instrument volume
  signal            date name value
  reference         date instrument, and any other fields
  rebalance         date members=A,B [weights=0.6,0.4 | shares=100,250] [selection_date]
  instrument        instrument currency [country exchange listing_country name isin date]
  alias             alias instrument [date until]
  closure           date calendar [session=closed|half|full]
  disruption        date [until]
  termination       date
  amendment         date, and methodology keys such as withholding.US=0.15
  history           date variant level
  committee         name subjects=price,removal [members=ana,ben quorum rule]
  signer            name key

Until the first publication, an amendment such as start_level=1000 or variants.NTR.currency=USD
changes the definition of the index, and needs no date."""


def _record(form: str, kind: str, fields: tuple[str, ...], **given: Any) -> None:
    from commands.readers.manual_entry import ManualEntry

    typed = ManualEntry.from_words([kind, *fields])
    finish(call(use_cases.recording.record, given | typed._asdict()), form)


def _status(form: str, **given: Any) -> None:
    rows = call(use_cases.status.status, given)
    finish(fit_on_one_screen(rows) if form == "table" and len(rows) > 1 else rows, form)


def _live(ticks: str, form: str, **given: Any) -> None:
    from commands.live import LIVE_COLUMNS, live
    from commands.readers.ticks import read_lines

    with click.open_file(ticks, "rb") as source:
        rows = live(connect(), ticks=read_lines(source), on_bad_tick=print_message, **given)
        stream(LIVE_COLUMNS, rows, form)


_FILES = path_argument("files", nargs=-1, required=True)
_THROUGH = date_option("--through", text="The last day. By default, that of the newest close.")
_NEXT_OPEN = flag("--next-open", text="Show them after the next open's adjustments.")
_ALL = flag("--all", "everything", text="Check non-members as well.")


COMMANDS = [
    command(
        "import",
        lambda: use_cases.recording.import_files,
        [INDEX, _FILES, *REPLACE, DRY_RUN, *READ_OPTIONS, *WORKERS],
        "Record files of closes, rates, actions, members and more.\n\n"
        "INDEX may be a pattern such as 'eu-*', and a file may be - for standard input.",
        "import harbour prices.csv actions.xlsx",
        "import harbour stooq.csv --instrument AAPL --column close=Zamkniecie",
    ),
    custom(
        "record",
        _record,
        [INDEX, argument("kind"), argument("fields", nargs=-1), *REPLACE, DRY_RUN, FORMAT],
        _RECORD_HELP,
        "record harbour dividend ex_date=2024-04-03 instrument=KEEL amount=0.45",
    ),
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
        [INDEX, _THROUGH, *REPLACE, KEY, DRY_RUN, *WORKERS],
        "Run every selection that is due, the first one included.\n\n"
        "With --replace, stale selections are run again too.",
        "backtest smart-cars",
    ),
    custom(
        "status",
        _status,
        [ANY_INDEX, KNOWN_AT, *WORKERS, FORMAT],
        "Show each index's head, and what would stop its publication.\n\n"
        "A table of several indices fits one screen, and lists those that are not ready first.",
        "status harbour",
        "status 'eu-*'",
    ),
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
        [INDEX, DATE, VARIANT, _NEXT_OPEN, KNOWN_AT, *WORKERS],
        "Show the holdings behind a day's level.",
        "holdings harbour 2024-03-15 --next-open",
    ),
    command(
        "explain",
        lambda: use_cases.levels.explain,
        [INDEX, DATE, VARIANT, KNOWN_AT],
        "Explain a day's level step by step, from the previous level.",
        "explain harbour 2024-02-15 --variant NTR",
    ),
    command(
        "check",
        lambda: use_cases.publishing.check,
        [INDEX, *PERIOD, _ALL, KNOWN_AT, *WORKERS],
        "Show the data warnings of the unpublished days; open ones give exit status 1.",
        "check harbour",
    ),
    command(
        "publish",
        lambda: use_cases.publishing.publish,
        [
            INDEX,
            date_option("--through", required=True, text="The last day to publish."),
            option("--accept", metavar="REASON", text="Accept the open data warnings."),
            out("A folder for that day's files.", required=False),
            DRY_RUN,
            *WORKERS,
        ],
        "Record the levels up to a day as official.\n\nINDEX may be a pattern such as 'eu-*'.",
        "publish harbour --through 2024-03-28 --out daily",
    ),
    command(
        "files",
        lambda: use_cases.publishing.files,
        [
            INDEX,
            DATE,
            out("The folder."),
            KNOWN_AT,
            date_option("--to", "through", text="Also every later day up to this one."),
            *WORKERS,
        ],
        "Write a day's files for index users, as known now or at an earlier revision.",
        "files harbour 2024-03-28 --out daily --known-at v140",
    ),
    custom(
        "live",
        _live,
        [
            INDEX,
            argument("ticks", default="-", type=click.Path(allow_dash=True)),
            date_option("--date", text="The day. By default, that of the first tick."),
            KNOWN_AT,
            FORMAT,
        ],
        "Print intraday levels from ticks in a file or on standard input.\n\n"
        "Ticks are CSV or JSON Lines, with time, instrument and price, or with time, base, quote "
        "and rate. A time without a zone is in the methodology's. Nothing is recorded.",
        "live harbour ticks.csv",
    ),
]
