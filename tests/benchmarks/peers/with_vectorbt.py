import numpy
import vectorbt
from closes import wide_closes

closes = wide_closes()
opens_a_quarter = ~closes.index.to_period("Q").duplicated()
targets = numpy.where(opens_a_quarter, 1 / len(closes.columns), numpy.nan)
portfolio = vectorbt.Portfolio.from_orders(
    closes,
    targets.reshape(-1, 1),
    size_type="targetpercent",
    init_cash=100.0,
    cash_sharing=True,
    group_by=True,
    call_seq="auto",
    min_size=0.0,
    freq="1D",
)
print(portfolio.value().iloc[-1])
