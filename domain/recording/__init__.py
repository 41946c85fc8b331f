"""The checks on a submission: what is new, what it supersedes, and whether it is consistent."""
