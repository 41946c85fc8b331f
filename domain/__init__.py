"""What is true and allowed. Nothing here does I/O."""
