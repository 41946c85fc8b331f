"""What a variant holds, and what that is worth."""
