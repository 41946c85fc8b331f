"""The cache, which saves work between commands. Deleting it changes no answer."""
