"""An index's stream of events, and the state that they add up to."""
