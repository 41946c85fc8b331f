"""The third stage turns cells in any layout into a table under our names, in one dialect."""
