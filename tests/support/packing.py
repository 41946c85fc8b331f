"""Tables in the formats that are not text."""

import io
import zipfile

import openpyxl
import polars as pl


def zipped(data):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner", data)
    return packed.getvalue()


def workbook(rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(data)
    return data.getvalue()


def parquet(rows):
    """Return the rows as a Parquet file. The first row is the header."""
    data = io.BytesIO()
    pl.DataFrame(rows[1:], list(rows[0]), orient="row").write_parquet(data)
    return data.getvalue()
