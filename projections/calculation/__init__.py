"""From facts to shares, divisors and levels: a pure function, exact to the last digit."""

CALCULATOR_VERSION = 3
"""Raise it with any change that moves a digit, and keep the old way in `compatibility.py`."""
