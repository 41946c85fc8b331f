"""The storage of events: the databases, the mapper, the hash chain and the export format."""
