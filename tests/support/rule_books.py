"""A shipped guideline with a few invented stocks, whose reference data is given."""

PASSING = {
    "market_cap": 5_000_000_000,
    "adtv_1m": 9_000_000,
    "adtv_3m": 9_000_000,
    "adtv_6m": 9_000_000,
    "free_float": 0.5,
    "total_return_12m": 0.1,
    "restricted": "false",
    "picked": "true",
}


def names(prefix, count):
    return [f"{prefix}{n:03}" for n in range(1, count + 1)]


def ranked(prefix, count, group, largest=900, **fields):
    """Return stocks of one group, with capitalisations from `largest` billions down by one."""
    return {
        name: {"group": group, "market_cap": (largest - n) * 10**9, **fields}
        for n, name in enumerate(names(prefix, count))
    }


def begin(desk, guideline, start, stocks, currency="USD", exchange="XNYS"):
    desk.ok(f"create {guideline} --id x --start-date {start}")
    rows = "".join(f"\n{name},{currency},US,{exchange}" for name in stocks)
    desk.give(f"instrument,currency,country,exchange{rows}")


def give_reference_data(desk, date, stocks):
    """Import reference data. A field that is left out gets a value that passes every screen."""
    rows = [{"date": date, "instrument": n, **PASSING, **fields} for n, fields in stocks.items()]
    desk.give("\n".join(",".join(map(str, row)) for row in [rows[0], *(r.values() for r in rows)]))


def select(desk, date):
    """Run a selection, and return the members' weights and every candidate's reason."""
    rows = desk.rows(f"select x {date}")
    weights = {row["instrument"]: row["weight"] for row in rows if row["selected"]}
    return weights, {row["instrument"]: row["reason"] for row in rows}
