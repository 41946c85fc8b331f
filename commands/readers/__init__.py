"""The reader takes every kind of file through four stages. `file_reader` is its entry point.

1. `file_bytes`: a path, an archive or a frame becomes bytes, a `Payload`.
2. `cells`: bytes of any format become a header and rows of text, a `Grid`.
3. `tables`: a grid of any layout becomes a `Table` under our column names, in one dialect.
4. `facts`: a table becomes the entries that it means to one index.
"""
