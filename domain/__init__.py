"""An index's facts, rules and state, and the decisions on them. Nothing here does I/O."""
