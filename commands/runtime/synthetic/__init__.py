"""Invented markets, on which any methodology can be tried."""
