"""Comparisons of two histories, one of which may be hypothetical."""
