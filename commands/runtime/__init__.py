"""What the use cases share: the connection, the gate, the cache, workers and rows."""
