"""What a rule book says: the methodology, and the compositions and determinations under it."""
