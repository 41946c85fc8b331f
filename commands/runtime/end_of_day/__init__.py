"""The daily close: checking that a day can be published, and sending its files."""
