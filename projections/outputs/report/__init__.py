"""Self-contained HTML pages. Floats appear here only as the positions of lines on a chart."""
