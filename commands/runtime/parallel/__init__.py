"""Doing one thing to many indices: by pattern, in processes, or on a cluster."""
