"""Makes the sample of the current format: `python -m tests.formats.sample`.

Run it once for each new format. The samples of earlier formats never change.
"""

import shutil

from domain.state.events import FORMAT_VERSION
from tests.support.desk import fresh_desk
from tests.support.keys import new_signer
from tests.support.places import ROOT

RULES = """
start_divisor = 1000
withholding = { DE = 0.25, US = 0.3 }
disruption = { days = 1 }
rebalance = { extraordinary_days = 1, extraordinary_keeps_insolvent = true }
treatment = { merger_price = "terms", halted_removal = "zero" }
schedule.months = [3]
schedule.selection.offset = -1
schedule.adjustment = { weekday = "friday", nth = 3 }
selection = { rank_by = "score", top = 7, signal = { name = "light", min = 1 } }
[[variants]]
id = "NTR"
currency = "EUR"
returns = "net"
fee = 0.01
reinvest = "close"
start_level = 200
[[variants]]
id = "AR"
underlying = "NTR"
decrement = 0.05
"""
NAMES = "ABCDEFGHIJ"
DAYS = ("04", "05", "06", "07", "08", "11", "12", "13", "14", "15", "18", "19")
ACTIONS = """
ex_date,instrument,kind,amount,new,old,price,other,ref
2024-03-05,A,dividend,1,,,,,DIV-1
2024-03-05,B,special-dividend,2,,,,,
2024-03-05,C,capital-return,3,,,,,
2024-03-06,A,split,,11,10,,,
2024-03-06,B,stock-dividend,,1,20,,,
2024-03-06,C,capital-reduction,,9,10,,,
2024-03-07,A,rights,0.5,1,5,80,,
2024-03-07,B,buyback,,1,10,130,,
2024-03-07,C,spin-off,,1,10,,D,
2024-03-08,D,halt,,,,,,
2024-03-11,D,resume,,,,,,
2024-03-08,E,merger,1,1,1,,A,
2024-03-08,F,takeover,,,,110,,
2024-03-11,G,delisting,,,,,,
2024-03-11,H,nationalisation,,,,50,,
2024-03-12,I,insolvency,,,,,,
2024-03-12,J,removal,,,,,,
"""
FACTS = (
    "amendment start_divisor=2000",
    "reinstatement ex_date=2024-03-13 instrument=J",
    "addition ex_date=2024-03-14 instrument=J weight=0.1",
    "share-change ex_date=2024-03-14 instrument=A new=11 old=10",
    "replacement ex_date=2024-03-14 instrument=B other=F",
    "instrument instrument=C date=2024-03-14 name=Renamed",
    "alias alias=Ä instrument=A date=2024-03-01",
    "volume date=2024-03-04 instrument=A volume=1200",
    "determined-price date=2024-03-12 instrument=B price=101.5",
    "signal date=2024-03-14 name=light value=1",
    "closure calendar=XNYS date=2024-03-13",
    "disruption date=2024-03-13 until=2024-03-13",
    "amendment date=2024-03-06 withholding.DE=0.2",
    "stock-dividend ex_date=2024-03-07 instrument=A new=1 old=50 basis=old",
    "termination date=2024-03-19",
    "price date=2024-03-11 instrument=A cancel=true --replace --reason 'a \"bad\"\tprint'",
    "committee name=oversight subjects=price members=ben",
)


def record_every_kind(desk):
    rows = (
        f"2024-03-{day}" + "".join(f",{100 + (int(day) * n) % 7}.25" for n in range(1, 11))
        for day in DAYS
    )
    desk.load(
        f"date,{','.join(NAMES)}\n" + "\n".join(rows),
        RULES + new_signer(desk, "ben"),
        formula="divisor",
        instruments="instrument,currency,country,exchange\nA,USD,US,XNYS"
        + "".join(f"\n{name},EUR,DE," for name in NAMES[1:]),
        fx="date,EUR/USD\n2024-03-04,1.08\n2024-03-11,1.09",
        actions=ACTIONS,
        history="date,variant,level\n2024-03-01,NTR,199.50",
        reference="date,instrument,score" + "".join(f"\n2024-03-14,{n},{ord(n)}" for n in NAMES),
    )
    desk.ok("retire x --reason 'not yet'")
    desk.ok("retire x --undo --reason 'now'")
    for fact in FACTS:
        desk.ok(f"record x {fact}")
    desk.ok("backtest x")
    desk.ok("publish x --through 2024-03-18 --accept 'an invented market'")
    correction = desk.propose(
        "--fact 'dividend ex_date=2024-03-05 instrument=A amount=20 ref=DIV-1'"
    )
    desk.ok(f"correction approve x {correction} --key ben.key", "ben")
    desk.ok("files x 2024-03-15 --out sent")
    desk.ok(f"correction withdraw x {desk.propose('--retract-after 2024-03-14')}")
    desk.ok(f"correction approve x {desk.propose('--retract-after 2024-03-15')}", "ben")
    desk.ok("publish x --through 2024-03-18 --accept 'an invented market' --out sent")


if __name__ == "__main__":
    folder = ROOT / "tests" / "formats" / str(FORMAT_VERSION)
    folder.mkdir()
    with fresh_desk() as desk:
        record_every_kind(desk)
        desk.ok(f"export x --out {folder / 'stream.jsonl'}")
        shutil.copy(desk.ledger, folder / "ledger.db")
        (folder / "levels.csv").write_text(desk.ok("levels x --format csv").out)
        desk.ok("files x 2024-03-07 --out out --known-at now")
        shutil.copy("out/x_2024-03-07_manifest.json", folder / "manifest.json")
        (folder / "head").write_text(desk.heads()["x"].digest + "\n")
