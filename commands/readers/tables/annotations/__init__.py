"""An annotation is what a file says about its numbers, outside the columns that hold them.

`column_hints` and `title_hints` find annotations in headers, extra columns and titles. The module
of each topic then applies one to the table, defers a check until an index takes the rows, or stops
the import with a question that names the option to settle it. An irrelevant one asks nothing.
"""
