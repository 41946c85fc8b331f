"""The second stage: from bytes of any format to a header and rows of text."""
