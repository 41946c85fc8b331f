import logging
import sys

import pandas
from beacon.data.base import MarketData, ReferenceData
from beacon.data.fetcher import DataFetcher
from beacon.index.calculation import IndexCalculator
from beacon.index.constructor import IndexDefinition
from beacon.index.methodology import EqualWeighted

logging.disable(logging.WARNING)
closes = pandas.read_csv(
    sys.argv[1], header=0, names=["DATE", "IDENTIFIER", "CLOSE"], parse_dates=["DATE"]
)
closes["SHARES_OUTSTANDING"] = 1e6  # It asks for them even under equal weights.
names, first, last = list(closes["IDENTIFIER"].unique()), closes["DATE"].min(), closes["DATE"].max()
listing = {"CURRENCY": "USD", "EXCHANGE": "NYSE", "DATE_FROM": first, "DATE_TO": pandas.NaT}
reference = pandas.DataFrame({"IDENTIFIER": names, "NAME": names} | listing)
data = DataFetcher(MarketData.from_dataframe(closes), ReferenceData.from_dataframe(reference))
start = f"{first:%Y-%m-%d}", 100.0, "USD"
rules = [], EqualWeighted(), "QUARTERLY", "24/5"
index = IndexDefinition("bench", "bench", *start, *rules, universe_identifiers=names)
print(IndexCalculator(index, data).run(end_date=f"{last:%Y-%m-%d}").index_levels.iloc[-1])
