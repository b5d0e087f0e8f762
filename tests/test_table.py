"""Reading frames, dicts and files, and the errors that name column and row."""

import numpy as np
import pandas as pd
import plaice as pl
import polars
import pytest
from numpy.testing import assert_array_equal
from plaice._table import read_table

COLUMNS = {
    "stock": ["Río Sur", "North Bay", "Río Sur"],
    "age": [1, 2, 10],
    "length": [12.5, None, 1040.25],
    "tagged": [True, False, True],
}
CSV = "stock,age,length,tagged\nRío Sur,1,12.5,true\nNorth Bay,2,,no\nRío Sur,10,1040.25,1\n"


def assert_is_the_sample(table):
    codes, labels = table.groups("stock")
    assert (codes.tolist(), labels.tolist()) == ([1, 0, 1], ["North Bay", "Río Sur"])
    assert table.whole_numbers("age").tolist() == table.groups("age").labels.tolist() == [1, 2, 10]
    assert_array_equal(table.positive("length", missing=True), [12.5, np.nan, 1040.25])
    assert table.booleans("tagged").tolist() == [True, False, True]


def from_file(tmp_path, content):
    path = tmp_path / "fish.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path)


@pytest.mark.parametrize(
    "make",
    [
        dict,
        pd.DataFrame,
        polars.DataFrame,
        polars.LazyFrame,
        lambda columns: pd.DataFrame(columns).convert_dtypes(),
        lambda columns: pd.DataFrame(columns).astype("category"),
    ],
)
def test_every_container_gives_the_same_columns(make):
    assert_is_the_sample(read_table(make(COLUMNS)))


@pytest.mark.parametrize(
    "content",
    [
        CSV,
        CSV.encode("utf-8-sig"),
        CSV.encode("utf-16"),
        CSV.encode("utf-16-be"),
        CSV.replace("\n", "\r\n"),
        CSV.replace("\n", "\r"),
        CSV.replace(",", "\t"),
        CSV.replace(",", " | "),
        CSV.replace(",", ";"),
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace("12.5", '"12,5"').replace("1040.25", '"1040,25"'),
        CSV.replace(",,", ",NA,").replace("\n", ",\n"),
        CSV.replace("Río Sur", "Ri\u0301o\xa0Sur", 1),
        "sep=;\n" + CSV.replace(",", ";"),
        "Survey of 1990,,,\n\n# lengths in mm\n" + CSV + ",,,\n\n",
        'stock age  length tagged\n "Río Sur" 1 12.5 T\n"North Bay" 2 NA F\n"Río Sur" 10 1040.25 T',
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert_is_the_sample(from_file(tmp_path, content))


def test_a_legacy_code_page_is_read_with_a_warning(tmp_path):
    with pytest.warns(RuntimeWarning, match="Windows-1252"):
        assert_is_the_sample(from_file(tmp_path, CSV.encode("cp1252")))


def test_labels_that_differ_only_as_text_stay_apart(tmp_path):
    table = from_file(tmp_path, "fish,x\n1.1,0\n1.10,0\n")
    assert table.groups("fish").labels.tolist() == ["1.1", "1.10"]


@pytest.mark.parametrize(
    ("values", "method", "message"),
    [
        ([1.0, -2.0], "positive", 'column "x" must be positive; row 1 is -2.0'),
        ([0, -1], "non_negative", "not be negative; row 1 is -1"),
        ([1, np.inf], "numbers", "finite; row 1 is inf"),
        ([1, None], "numbers", "row 1 is missing"),
        (np.ma.array([1, 2], mask=[0, 1]), "numbers", "row 1 is missing"),
        ([1, "long"], "numbers", 'row 1 is "long"'),
        (pd.to_datetime(["2020-01-01"]), "numbers", "hold numbers; row 0"),
        (pd.to_timedelta([3], "D"), "numbers", "hold numbers; row 0"),
        ([1, 2.5], "whole_numbers", "whole numbers; row 1 is 2.5"),
        ([1, 2], "booleans", "true or false; row 1 is 2"),
        (["a", np.nan], "groups", "row 1 is missing"),
        ([1.0, np.nan], "groups", "row 1 is missing"),
        ([1, 2, "3?"], "values", r'row 2 is "3\?"'),
        ([1, "3?"], "values", r'row 1 is "3\?"'),
        ([[1, 2], [3, 4]], "numbers", "must be a vector"),
        ([], "numbers", "no rows"),
    ],
)
def test_errors_name_the_row(values, method, message):
    with pytest.raises(pl.DataError, match=message):
        getattr(read_table({"x": values}), method)("x")


def test_errors_give_a_frames_own_index():
    with pytest.raises(pl.DataError, match=r"row 1 \(index 40\)"):
        read_table(pd.DataFrame({"x": [1, -1]}, index=[7, 40])).positive("x")


def test_wrong_data_are_explained(tmp_path):
    with pytest.raises(pl.DataError, match='Did you mean "length"'):
        read_table(COLUMNS).numbers("Lenght")
    with pytest.raises(pl.DataError, match='"b" has 1 rows, but "a" has 2'):
        read_table({"a": [1, 2], "b": [1]})
    with pytest.raises(pl.DataError, match="not list"):
        read_table([1, 2])
    with pytest.raises(pl.DataError, match="Cannot read"):
        read_table(tmp_path / "absent.csv")


def test_numbers_are_a_copy():
    source = np.array([1.0, 2.0])
    read_table({"x": source}).numbers("x")[0] = 9
    assert source[0] == 1
