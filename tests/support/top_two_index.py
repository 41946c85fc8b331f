"""An index of the two largest of four stocks, selected on Tuesday for Thursday 2024-03-07."""

from tests.support.desk import MONDAY

SCHEDULE = """
[schedule]
months = [3, 6, 9, 12]
selection = { offset = -2 }
adjustment = { weekday = "thursday", nth = 1, roll = "previous" }
"""
TOP_TWO = '[selection]\nrank_by = "market_cap"\ntop = 2\nmax_age_days = 400\n'
TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (f"2024-03-0{day}" for day in (5, 6, 7, 8))
REPLACE = "--replace --reason 'it was wrong'"
PRICES = """date,ANT,BEE,MOTH,WASP
    2024-03-04,100,50,20,10
    2024-03-05,101,51,21,11
    2024-03-06,102,50,20,10
    2024-03-07,100,52,21,11
    2024-03-08,103,51,22,10"""


def caps(date, **by_name):
    return "date,instrument,market_cap" + "".join(f"\n{date},{n},{c}" for n, c in by_name.items())


def load_top_two(desk, rules=SCHEDULE + TOP_TWO):
    reference = caps(MONDAY, ANT=400, BEE=300, MOTH=200, WASP=100) if "[selection]" in rules else ""
    members = f"date,instrument\n{MONDAY},ANT\n{MONDAY},BEE"
    return desk.load(PRICES, rules, members=members, reference=reference)
