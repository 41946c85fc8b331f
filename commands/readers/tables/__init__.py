"""The third stage: from cells in any layout to a table under our names, in one dialect."""
