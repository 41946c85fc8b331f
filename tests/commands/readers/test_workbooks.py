"""A workbook is read as someone who opens it sees it."""

import io
import zipfile

import openpyxl
import pytest

from tests.support.advice import advised_options

PRICES = "date,A,B\n2024-03-04,100,50"
HEADER = ["ex_date", "instrument", "kind", "amount", "tax"]
DIVIDENDS = [HEADER, ["2024-03-06", "A", "dividend", 4, 0.1], ["2024-03-06", "B", "dividend", 2, 7]]
SEVEN = '<c r="E3" t="n"><v>7</v></c>'
CLOSES = [["date", "instrument", "close"], ["2024-03-05", "A", 101], ["2024-03-05", "B", 51]]
ERROR = [["what", "value"], ["ratio", "#DIV/0!"]]


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(desk, book, *edits):
    """Each edit replaces a piece of the XML, for what openpyxl does not write."""
    plain, edited = io.BytesIO(), io.BytesIO()
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(edited, "w") as target:
        parts = {name: source.read(name).decode() for name in source.namelist()}
        for old, new in edits:
            assert any(old in xml for xml in parts.values()), old
            parts = {name: xml.replace(old, new) for name, xml in parts.items()}
        for name, xml in parts.items():
            target.writestr(name, xml)
    return desk.file("book.xlsx", edited.getvalue())


@pytest.fixture
def desk(desk):
    desk.load(PRICES)
    return desk


def refusal(desk, file, code, options=""):
    return desk.fails(f"import x {file} {options}").one(code)


def taxes(desk):
    return [dividend.get("tax") for dividend in desk.recorded("dividend")]


@pytest.mark.parametrize(
    ("cell", "error"),
    [
        ('<c r="E3" t="e"><v>#REF!</v></c>', "#REF!"),
        ('<c r="E3" t="e"><f t="shared" si="0"/><v>#REF!</v></c>', "#REF!"),
        ("<c t='e' r='E3'>\n<f t='array' ref='E3'>1/0</f>\n<v>#NUM!</v></c>", "#NUM!"),
        ('<c t="e"><v>#SPILL!</v></c>', "#SPILL!"),
        ('<c r="E3"><f t="shared" si="0"/></c>', None),
        ('<c r="E3"><f t="array" ref="E3">E2</f><v/></c>', None),
    ],
)
def test_a_cell_without_a_value_is_named(desk, cell, error):
    file = saved(desk, book_of(Data=DIVIDENDS), (SEVEN, cell))
    found = refusal(desk, file, "workbook-cell-error" if error else "workbook-formula-empty")
    assert (found.subject, found.values["sheet"], found.values.get("error")) == (
        "E3",
        "Data",
        error,
    )


@pytest.mark.parametrize(
    "cell", ['<c r="E3" t="e"><f>NA()</f><v>#N/A</v></c>', '<c r="E3" t="str"><f>""</f><v/></c>']
)
def test_a_formula_may_say_that_there_is_nothing(desk, cell):
    desk.ok(f"import x {saved(desk, book_of(Data=DIVIDENDS), (SEVEN, cell))}")
    assert taxes(desk) == ["0.1", None]


def test_an_error_in_a_column_of_no_use_is_harmless(desk):
    rows = [[*row, cell] for row, cell in zip(CLOSES, ["change", "#DIV/0!", 1], strict=True)]
    desk.ok(f"import x {saved(desk, book_of(Data=rows))}")
    assert desk.cells()["2024-03-05", "A"] == "101"


def test_only_the_chosen_worksheet_counts(desk):
    book = book_of(Notes=ERROR, Closes=CLOSES)
    book["Notes"]["XFD1000000"] = "far"
    file = saved(desk, book)
    for choice in ("", "--sheet Absent"):
        found = refusal(desk, file, "workbook-sheet-needed", choice)
        assert (found.values["sheets"], advised_options(found)) == (
            ("Notes", "Closes"),
            [("sheet", None)],
        )
    refusal(desk, file, "table-too-large", "--sheet Notes")
    desk.ok(f"import x {file} --sheet Closes")
    assert desk.cells()["2024-03-05", "B"] == "51"


def format_note(desk, book):
    """Return how many rows were read, and the first thing that the summary says of the file."""
    summary = desk.ok(f"import x {saved(desk, book)}").one("file-read").values
    return summary["rows"], summary["details"][0].code, summary["details"][0].values


def test_a_hidden_worksheet_is_passed_over_with_a_word(desk):
    book = book_of(Closes=CLOSES, Notes=ERROR)
    book["Notes"].sheet_state = "hidden"
    assert format_note(desk, book) == (2, "workbook-hidden-sheets", {"hidden": ("Notes",)})


@pytest.mark.parametrize(
    ("header", "value", "shown_as"),
    [
        ("tax", 0.26375, "0%"),
        ("Tax (%)", 0.26375, "0.00%"),
        ("Tax (%)", 0.26375, "#,##0.000\\ %;[Red]-0%"),
        ("Tax (%)", 26.375, '0.0"%"'),
        ("Tax (%)", 26.375, "0.0\\%"),
    ],
)
def test_a_percentage_is_divided_once(desk, header, value, shown_as):
    book = book_of(Data=[[*HEADER[:4], header], [*DIVIDENDS[1][:4], value]])
    book["Data"]["E2"].number_format = shown_as
    desk.ok(f"import x {saved(desk, book)}")
    assert taxes(desk) == ["0.26375"]


def test_a_cell_that_is_merged_down_holds_for_each_row(desk):
    book = book_of(Data=[["Dividends"], HEADER, [], *DIVIDENDS[1:]])
    for cells in ("A1:E1", "A2:A3", "A4:A5", "E4:E5"):
        book["Data"].merge_cells(cells)
    desk.ok(f"import x {saved(desk, book)}")
    assert taxes(desk) == ["0.1", "0.1"]


def test_a_number_that_is_merged_across_columns_is_refused(desk):
    book = book_of(Data=[["date", "A", "B"], ["2024-03-05", 101]])
    book["Data"].merge_cells("B2:C2")
    found = refusal(desk, saved(desk, book), "workbook-merged-number")
    assert (found.subject, found.values["sheet"]) == ("B2:C2", "Data")


def test_flawed_colours_and_a_far_empty_cell_do_no_harm(desk):
    book = book_of(Data=CLOSES)
    book["Data"]["XFD1000000"].number_format = "0%"
    file = saved(desk, book, ('<color theme="1" />', '<color rgb="black"/>'))
    with pytest.raises(ValueError, match="stylesheet"):
        openpyxl.load_workbook(file)
    desk.ok(f"import x {file}")
    assert desk.cells()["2024-03-05", "B"] == "51"


@pytest.mark.parametrize("shown", ['"£"#,##0.00', "[$£-809]0.00", "0.00\\ [$GBP]"])
def test_a_format_that_shows_another_currency_is_questioned(desk, shown):
    book = book_of(One=DIVIDENDS[:2])
    book["One"]["D2"].number_format = shown
    found = refusal(desk, saved(desk, book), "currency-mismatch").values
    assert (found["found"], found["expected"], found["is_certain"]) == ("GBP", "EUR", False)
    book["One"]["D2"].number_format = "#,##0.00 [$€-407]"
    desk.ok(f"import x {saved(desk, book)}")
    assert [dividend["amount"] for dividend in desk.recorded("dividend")] == ["4"]


def test_the_name_of_a_worksheet_counts_as_a_title(desk):
    name = saved(desk, book_of(Adjusted=CLOSES))
    assert advised_options(refusal(desk, name, "series-adjusted")) == [
        ("ignore-column", "Adjusted")
    ]
    desk.ok(f"import x {name} --ignore-column Adjusted")


def test_hidden_rows_are_read_with_a_word(desk):
    book = book_of(One=CLOSES)
    book["One"].row_dimensions[3].hidden = True
    assert format_note(desk, book) == (2, "workbook-hidden-rows", {"count": 1})
