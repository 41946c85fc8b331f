"""One reader for every kind of file: bytes, then cells, then a long table, then entries."""
