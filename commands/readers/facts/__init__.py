"""The fourth stage: from a table to the entries that it means to one index."""
