"""Judging what is submitted: what is new, what it supersedes, and whether it fits."""
