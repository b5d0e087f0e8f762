"""Files whose cells have types."""

import datetime
import decimal

import numpy as np
import openpyxl
import pandas as pd
import plaice as pl
import polars
import pytest
from numpy.testing import assert_array_equal
from plaice._reading import options

ROWS = [
    ["river", "weight", "caught", "tagged"],
    ["Río Sur", 1.234, datetime.datetime(2020, 3, 1), True],
    ["Bay", 1 / 8, datetime.datetime(2020, 2, 3, 14, 30), False],
    ["Bay", 987, datetime.datetime(2021, 1, 2), True],
]
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def assert_is_the_sample(table):
    assert table.values("river").tolist() == ["Río Sur", "Bay", "Bay"]
    assert table.numbers("weight").tolist() == [1.234, 0.125, 987]
    assert table.dates("caught")[0].astype(str).tolist() == [
        "2020-03-01",
        "2020-02-03",
        "2021-01-02",
    ]
    assert table.booleans("tagged").tolist() == [True, False, True]


@pytest.mark.parametrize("mark", [None, ".", ","])
def test_a_workbooks_numbers_do_not_depend_on_the_decimal_mark(tmp_path, mark):
    assert_is_the_sample(pl.read_data(workbook(tmp_path, Fish=ROWS), decimal=mark))


def test_a_decorated_sheet_gives_the_same_columns_and_its_own_row_numbers(tmp_path):
    table = [ROWS[0], [None, "kg"], ROWS[1], [], [*ROWS[2], None, "check this"], ROWS[3]]
    rows = [["Survey of 2020"], [], *([None, *row] for row in table), [None, "Total", 988.359]]
    path = workbook(tmp_path, Notes=[["Read me"], ["weight", "whole fish"]], Fish=rows, Empty=[])
    with pytest.warns(RuntimeWarning, match='Row 9 of sheet "Fish"'):
        data = pl.read_data(path)
    assert_is_the_sample(data)
    assert data.row(1).startswith('row 7 of sheet "Fish"')


def test_one_of_several_sheets_must_be_chosen(tmp_path):
    path = workbook(tmp_path, Old=[["x", "y"], [1, 2], [3, 4]], New=ROWS)
    with pytest.raises(pl.DataError, match=r'"Old", "New".*sheet='):
        pl.read_data(path)
    with pytest.raises(pl.DataError, match=r'no sheet "Newer". It has "Old", "New"'):
        pl.read_data(path, sheet="Newer")
    assert_is_the_sample(pl.read_data(path, sheet="new"))


def test_a_sheets_text_errors_and_dates_among_numbers(tmp_path):
    date = datetime.date(2020, 5, 1)  # what Excel makes of 1.5 in some countries
    rows = [["a", "b", "c", "d"], ["12,5", 1, 1, 1], [" 3 ", "#DIV/0!", date, "=1+1"]]
    table = pl.read_data(workbook(tmp_path, Fish=rows))
    assert table.numbers("a").tolist() == [12.5, 3]
    for column, shown in (("b", '"#DIV/0!"'), ("c", '"2020-05-01"'), ("d", "missing")):
        with pytest.raises(pl.DataError, match=f"row 3 of sheet .* is {shown}"):
            table.numbers(column)


def test_a_workbook_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(options, "MOST_WORKBOOK_BYTES", 1000)
    with pytest.raises(pl.DataError, match="1,000 bytes when unpacked"):
        pl.read_data(workbook(tmp_path, Fish=ROWS))


@pytest.mark.parametrize(
    "write",
    [
        lambda path: FRAME.to_parquet(path),
        lambda path: FRAME.set_index("river").to_parquet(path),
        lambda path: FRAME.astype({"river": "category"}).set_axis([4, 9, 2]).to_parquet(path),
        lambda path: polars.from_pandas(FRAME).write_parquet(path),
    ],
)
def test_parquet_is_known_by_its_content(tmp_path, write):
    write(tmp_path / "fish.dat")
    table = pl.read_data(tmp_path / "fish.dat")
    assert sorted(table.columns) == sorted(ROWS[0])
    assert_is_the_sample(table)


def test_parquets_nulls_decimals_and_damage(tmp_path):
    path = tmp_path / "fish.parquet"
    columns = {"n": [1, None], "x": [decimal.Decimal("1.25"), None], "lists": [[1], [2, 3]]}
    polars.DataFrame(columns).write_parquet(path)
    table = pl.read_data(path)
    assert_array_equal(table.numbers("n", missing=True), [1, np.nan])
    assert_array_equal(table.numbers("x", missing=True), [1.25, np.nan])
    with pytest.raises(pl.DataError, match="one value in each row"):
        table.numbers("lists")
    with pytest.raises(pl.DataError, match="has no sheet"):
        pl.read_data(path, sheet="Fish")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(pl.DataError, match="cannot be read as Parquet"):
        pl.read_data(path)
