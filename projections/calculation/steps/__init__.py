"""The rule book's steps: the start, the open, the close, and the rebalance after it."""
