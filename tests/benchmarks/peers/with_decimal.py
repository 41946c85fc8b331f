"""The rule book's arithmetic and nothing else: decimals, with shares rounded to six places."""

import csv
import sys
from collections import defaultdict
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

history = defaultdict(dict)
with Path(sys.argv[1]).open(newline="") as file:
    file.readline()
    for day, name, close in csv.reader(file):
        history[day][name] = Decimal(close)

shares, quarters = {}, set()
for day, closes in history.items():
    level = sum(count * closes[name] for name, count in shares.items()) if shares else Decimal(100)
    if (quarter := (day[:4], (int(day[5:7]) - 1) // 3)) not in quarters:
        quarters.add(quarter)
        shares = {
            name: (level / len(closes) / close).quantize(Decimal("1e-6"), ROUND_HALF_UP)
            for name, close in closes.items()
        }
print(level)
