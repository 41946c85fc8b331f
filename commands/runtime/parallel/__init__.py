"""Running one task on many indices: by pattern, in processes, or on a cluster."""
