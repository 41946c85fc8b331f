"""The long file of closes, as the peers that work on a wide table want it."""

import sys

import pandas


def wide_closes():
    long = pandas.read_csv(sys.argv[1], parse_dates=["date"])
    return long.pivot(index="date", columns="instrument", values="close")
