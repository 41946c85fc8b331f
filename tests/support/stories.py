"""A small index for the tests of workflows. It holds 0.5 A and 1 B."""

PRICES = """
date,A,B
2024-03-04,100,50
2024-03-05,110,50
2024-03-06,120,55
2024-03-07,118,56
"""
LEVELS = ["100.00", "105.00", "115.00", "115.00"]
DIVIDEND = "--fact 'dividend ex_date=2024-03-05 instrument=A amount=10'"
WITH_DIVIDEND = ["100.00", "111.11", "121.67", "121.56"]  # With 0.555556 A.


def publish_three_days(desk, rules=""):
    desk.load(PRICES, rules)
    desk.ok("publish x --through 2024-03-06")
    return desk
