"""The use cases, the file readers and the command line."""
