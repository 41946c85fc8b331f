import bt
from closes import wide_closes

steps = bt.algos.RunQuarterly, bt.algos.SelectAll, bt.algos.WeighEqually, bt.algos.Rebalance
strategy = bt.Strategy("equal", [step() for step in steps])
backtest = bt.Backtest(strategy, wide_closes(), integer_positions=False, progress_bar=False)
backtest.run()  # bt.run would add statistics, which the others do not calculate.
print(backtest.strategy.prices.iloc[-1])
