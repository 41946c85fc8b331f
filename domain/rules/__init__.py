"""The content of a rule book: the methodology, and the compositions and decisions under it."""
