"""These modules parse what files write: numbers, dates, codes, headers and phrases."""
