"""Commands that start an index and record facts."""

from typing import Any

import click

from commands.cli.common import (
    DATE_TYPE,
    DIALECT,
    DRY_RUN,
    FORMAT,
    INDEX,
    READING,
    REPLACE,
    WORKERS,
    argument,
    call,
    command,
    custom,
    finish,
    option,
)

_ID = option("--id", "index_id", metavar="ID", text="Instead of the methodology's id.")
_START = option("--start-date", type=DATE_TYPE, text="Instead of the methodology's start date.")

_RECORD_HELP = """Record one fact without a file.

Its fields are NAME=VALUE. With cancel=true and --replace, it is withdrawn.

\b
  price             date instrument close
  rate              date base quote rate
  dividend, split, rights, delisting, halt and every other action:
                    ex_date instrument [amount currency new old price other tax basis treatment ref]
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
  committee         name subjects=price,removal [members=ana,ben quorum rule]
  signer            name key"""


def _record(form: str, kind: str, fields: tuple[str, ...], **given: Any) -> None:
    from commands.readers.typed import Typed

    typed = Typed.from_words([kind, *fields])
    finish(call("recording.record", [], given | typed._asdict()), form)


COMMANDS = [
    command(
        "create",
        "recording.create",
        [argument("methodology", type=click.Path()), _ID, _START, DRY_RUN],
        "Start an index from a TOML file or a shipped guideline's name.",
        "create robo-stox --start-date 2020-03-20",
    ),
    command(
        "load",
        "recording.load",
        [argument("folder", type=click.Path()), _ID, *REPLACE, DRY_RUN, *DIALECT],
        "Create a folder's index and import its files, all or nothing.\n\n"
        "It reads index.toml, and the files called instruments, aliases, prices, fx, actions, "
        "members, reference and signals. If no first composition is given, the rules select.",
        "load examples/harbour",
    ),
    command(
        "import",
        "recording.import_files",
        [
            INDEX,
            argument("files", nargs=-1, required=True, type=click.Path()),
            *REPLACE,
            DRY_RUN,
            *READING,
            *WORKERS,
        ],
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
        "calendar",
        "recording.record_calendar",
        [
            INDEX,
            argument("name"),
            option("--from", "since", type=DATE_TYPE, required=True, text="The first day."),
            option("--to", "through", type=DATE_TYPE, required=True, text="The last day."),
            option("--reason", required=True, text="Why; it is recorded."),
            DRY_RUN,
        ],
        "Record a stretch of a calendar from the installed packages.\n\n"
        "For years that the ledger lacks, or after a package has learnt new holidays. "
        "For a single day, record a closure.",
        "calendar harbour XNYS --from 2030-01-01 --to 2045-12-31 --reason 'a long schedule'",
    ),
]
