"""Commands that record facts."""

from typing import Any

import click

from commands.cli import use_cases
from commands.cli.common import (
    DRY_RUN,
    FORMAT,
    INDEX,
    READ_OPTIONS,
    REPLACE,
    WORKERS,
    argument,
    call,
    command,
    custom,
    finish,
)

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
mends the definition of the index, and needs no date."""


def _record(form: str, kind: str, fields: tuple[str, ...], **given: Any) -> None:
    from commands.readers.typed import Typed

    typed = Typed.from_words([kind, *fields])
    finish(call(use_cases.recording.record, [], given | typed._asdict()), form)


COMMANDS = [
    command(
        "import",
        lambda: use_cases.recording.import_files,
        [
            INDEX,
            argument("files", nargs=-1, required=True, type=click.Path()),
            *REPLACE,
            DRY_RUN,
            *READ_OPTIONS,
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
]
