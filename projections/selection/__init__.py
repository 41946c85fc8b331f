"""Which rebalances fall when, and what the rules select for them."""
