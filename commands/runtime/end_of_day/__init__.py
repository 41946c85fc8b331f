"""The evening: whether a day can be published, and sending its files."""
