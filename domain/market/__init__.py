"""What the market gives: instruments, currencies, calendars, quotes and corporate actions."""
