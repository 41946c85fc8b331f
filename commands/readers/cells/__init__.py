"""The second stage turns bytes of any format into a header and rows of text."""
