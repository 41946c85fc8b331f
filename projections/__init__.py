"""What follows from the events: the calculation and everything read from it."""
