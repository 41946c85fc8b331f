"""One index to which files are offered, without recording them."""

import io

import pytest

from commands.runtime.connection import Connection
from commands.runtime.write.inputs import entries_of, notes_of, read_files
from domain.diagnostics import Severity
from indexledger import ReadOptions, Refused
from tests.support.desk import fresh_desk

INSTRUMENTS = """
instrument,currency,country,exchange
A,EUR,DE,XETR
P,GBX,GB,
L,GBP,GB,
U,USD,US,
JO,ZAc,ZA,XJSE
TA,ILA,IL,XTAE
ST,SEK,SE,XSTO
TO,CAD,CA,XTSE
NS,INR,IN,XNSE
KS,KRW,KR,XKRX
"""


class Offer:
    """Offers files to one index. A file's lines are separated by ` | `."""

    def __init__(self, connection):
        self.opened, self.notes = connection.open("x"), []

    def entries(self, file, **options):
        (extract,) = read_files([file], ReadOptions(**options))
        self.opened.notes.clear()
        entries = entries_of(self.opened, extract, may_skip_all=False)
        self.notes = [*notes_of([extract]), *self.opened.notes]
        return entries

    def changes(self, lines, **options):
        file = io.BytesIO(lines.replace(" | ", "\n").encode())
        return [entry.change for entry in self.entries(file, **options)]

    def facts(self, lines, **options):
        return "; ".join(f"{c.kind} {c.summary()}" for c in self.changes(lines, **options))

    def refusal(self, lines, code=None, **options):
        """Return the first problem of a file that must be refused, with that code if given."""
        with pytest.raises(Refused) as refused:
            self.changes(lines, **options)
        assert code in (None, refused.value.code), str(refused.value)
        return refused.value.diagnostics[0]

    def noted(self, code):
        return [each for each in self.notes if each.code == code]

    @property
    def warnings(self):
        return [each for each in self.notes if each.severity is Severity.WARNING]


@pytest.fixture(scope="module")
def offer():
    with fresh_desk() as desk:
        desk.load("date,A\n2024-03-04,100", instruments=INSTRUMENTS)
        desk.ok("load in --id y")
        with Connection(desk.folder / desk.ledger) as connection:
            yield Offer(connection)
