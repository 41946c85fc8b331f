"""What a file says about its numbers beyond the columns that hold them.

A bracket in a header, a title line and a further column become a `Remark` (`sources`, `titles`,
`labels`). Each topic then rules on it in one of three ways: it is applied to the
table; it becomes a claim, which an index holds against what it knows; or it becomes a question,
which stops the import and names the option that settles it. A remark without bearing asks nothing.
"""

from collections.abc import Iterable

from commands.readers.tables.choices import is_among
from commands.readers.tables.remarks import payments, ratios, rows, series, units
from commands.readers.tables.remarks.remark import Remark
from commands.readers.tables.remarks.rulings import Rulings


def rule_on(table: Rulings, remarks: Iterable[Remark], closes_are_raw: bool = False) -> None:
    """`closes_are_raw` if the headers show it, so that any talk of adjustment is of others."""
    remarks = [
        rows.of_some(table, each)
        for each in remarks
        if not is_among(each.origin, table.options.ignore_columns)
    ]
    units.currencies(table, remarks)
    for remark in remarks:
        units.pair(table, remark)
        units.scale(table, remark)
        units.unread(table, remark)
        ratios.ratio(table, remark)
        series.adjustment(table, remark, closes_are_raw)
        series.series(table, remark)
        payments.second_kinds(table, remark)
        rows.status(table, remark)
        rows.whereabouts(table, remark)
