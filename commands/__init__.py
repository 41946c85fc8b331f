"""What people ask for: use cases, file readers and the command line."""
