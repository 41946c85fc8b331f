"""Market data: instruments, currencies, calendars, quotes and corporate actions."""
