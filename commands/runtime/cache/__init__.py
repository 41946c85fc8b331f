"""What saves work between commands. Deleting it changes no answer."""
