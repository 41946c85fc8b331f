"""Two histories side by side, one of which may only be supposed."""
