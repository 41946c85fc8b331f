"""Seeded markets as folders to load: equal weights, set again on each quarter's first weekday."""

import numpy as np

CURRENCIES = ("USD", "EUR", "JPY", "CHF", "GBP")
METHODOLOGY = """
id = "bench"
name = "Benchmark (invented)"
formula = "{formula}"
start_date = {start}
start_level = 100
[rounding]
level = 6
shares = {shares}
[withholding]
US = 0.30
"""
VARIANT = '[[variants]]\nid = "{0}"\ncurrency = "USD"\nreturns = "{0}"\n'


class Market:
    def __init__(self, names, days):
        rng = np.random.default_rng(42)
        self.names = [f"S{number:04}" for number in range(names)]
        self.days = np.busday_offset("2006-01-02", np.arange(days)).astype(str).tolist()
        first = rng.uniform(20, 200, names)
        moves = rng.normal(0.0001, 0.008, (days, 1)) + rng.normal(0, 0.012, (days, names))
        moves[0] = 0
        self.closes = first * np.exp(moves.cumsum(axis=0))
        self.rates = np.exp(rng.normal(0, 0.002, (days, 4)).cumsum(axis=0)) * [1.2, 0.01, 1.1, 1.5]
        quarters = {(day[:4], (int(day[5:7]) - 1) // 3): day for day in reversed(self.days)}
        self.rebalance_days = sorted(quarters.values())

    def lay_out(self, folder, formula="standard", shares=6, eventful=False, last=None):
        """Write the folder. `eventful` adds five currencies, three variants and dividends."""
        folder.mkdir(parents=True, exist_ok=True)
        rules = METHODOLOGY.format(formula=formula, start=self.days[0], shares=shares)
        returns = ("price", "net", "gross") if eventful else ("price",)
        (folder / "index.toml").write_text(rules + "".join(map(VARIANT.format, returns)))
        self.write_closes(folder / "prices.csv", range(len(self.days))[:last])
        quoted = ((name, CURRENCIES[n % 5 * eventful], "US") for n, name in enumerate(self.names))
        write(folder / "instruments.csv", "instrument,currency,country", quoted)
        members = ((day, name) for day in self.rebalance_days for name in self.names)
        write(folder / "members.csv", "date,instrument", members)
        if eventful:
            write(folder / "fx.csv", "date,base,quote,rate", self._rates())
            write(folder / "actions.csv", "ex_date,instrument,kind,amount", self._dividends())
        return folder

    def write_closes(self, file, rows):
        with file.open("w") as out:
            out.write("date,instrument,close\n")
            for row in rows:
                day, closes = (
                    self.days[row],
                    zip(self.names, self.closes[row].tolist(), strict=True),
                )
                out.write("".join(f"{day},{name},{close:.4f}\n" for name, close in closes))

    def _rates(self):
        for day, rates in zip(self.days, self.rates.tolist(), strict=True):
            for currency, rate in zip(CURRENCIES[1:], rates, strict=True):
                yield day, currency, "USD", f"{rate:.6f}"

    def _dividends(self):
        """Yield quarterly dividends, staggered so that every day has some."""
        for column, name in enumerate(self.names):
            for row in range(1 + column % 65, len(self.days), 65):
                amount = self.closes[row - 1, column] / 200
                yield self.days[row], name, "dividend", f"{amount:.6f}"


def write(file, header, rows):
    file.write_text(header + "".join(f"\n{','.join(row)}" for row in rows) + "\n")
