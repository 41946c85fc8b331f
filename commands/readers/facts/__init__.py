"""The fourth stage turns a table into the entries that it means to one index."""
