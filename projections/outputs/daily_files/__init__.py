"""What index users receive for a day. The same revision always gives the same bytes."""
