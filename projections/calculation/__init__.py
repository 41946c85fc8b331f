"""From facts to shares, divisors and levels: a pure function, exact to the last digit."""

CALCULATOR_VERSION = 1
"""Raise it with any change that moves a digit, so that `verify` can tell that from tampering."""
