import numpy as np
import pandas as pd
import plaice as pl
import pytest
from pandas.testing import assert_frame_equal
from plaice.statespace import Stock, Survey, read_stock
from simulated_stock import simulate, stock_of, write_files


@pytest.fixture
def data(tmp_path):
    data = simulate(1)
    data.catch.iloc[3, 1] = np.nan
    data.surveys.append(Survey("egg count", data.ssb[8:], time=0.5, biomass=True))
    write_files(data, tmp_path)
    return data


def commented(text):
    lines = text.split("\n")
    return "\n".join([*lines[:6], "#' x <- 1", "", *lines[6:-2], lines[-2] + " 99 # revised"])


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.replace("\n", " \t\r\n").encode(),
        lambda text: text.replace("\n", "\r").rstrip().encode(),
        lambda text: text.replace(" ", "\t").replace("egg\t", "egg ").encode("utf-8-sig"),
        lambda text: text.encode("latin-1"),
        lambda text: "Sébaste, ".encode("latin-1") + "Île ".encode() + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: ("\n" + text.split("\n", 1)[1]).encode(),
        lambda text: commented(text).encode() if text.count("\n") > 7 else text.encode(),
    ],
)
@pytest.mark.filterwarnings("error")
def test_files_give_the_stock_however_they_were_saved(data, tmp_path, saved):
    for path in list(tmp_path.iterdir()):
        content = saved(path.read_text("utf-8"))
        path.unlink()
        path.with_name(path.name.upper()).write_bytes(content)
    found, expected = read_stock(tmp_path), stock_of(data)
    for name in ["catch", *data.biology]:
        assert_frame_equal(getattr(found, name), getattr(expected, name))
    for one, other in zip(found.surveys, expected.surveys, strict=True):
        assert (one.name, one.time, one.biomass) == (other.name, other.time, other.biomass)
        assert_frame_equal(one.index, other.index)


def replace_line(path, number, text):
    lines = path.read_text("utf-8").split("\n")
    lines[number - 1] = text
    path.write_text("\n".join(lines), "utf-8")


@pytest.mark.parametrize(
    ("file", "number", "text", "message"),
    [
        ("cn.dat", 5, "4", r"Line 5 of .*cn.dat.*layout code"),
        ("cn.dat", 8, "1 2 3", r"Line 8 of .*cn.dat.*expected 5 numbers for the row of 1992"),
        ("cn.dat", 8, "1 2,5 3 4 5", r'Line 8 of .*"2,5" is not a number'),
        ("cn.dat", 3, "1990 2019", r"cn.dat.*ends before the row of 2019"),
        ("cn.dat", 3, "1990 2017", r"Line 34 of .*too many rows"),
        ("nm.dat", 3, "2019 1990", r"Line 3 of .*nm.dat.*first and last year"),
        ("nm.dat", 3, "1990 2018", r"nm.dat.*year 2019, age 1 is missing"),
        ("mo.dat", 6, "0 20 50 100 100", r"mo.dat.*between 0 and 1.*age 2 is 20"),
        ("survey.dat", 4, "1995 2018", r"Line 31 of .*survey.dat.*more rows than years"),
        ("survey.dat", 4, "1995 2020", r'Line 32 of .*"autumn" is not a number'),
        ("survey.dat", 5, "1 1 3 4", r"Line 5 of .*fractions of the year"),
        ("survey.dat", 6, "2 6", r'"spring" has age 6'),
        ("survey.dat", 7, "0 1 1 1 1 1", r"Line 7 of .*effort"),
        ("survey.dat", 3, "autumn", r'Two fleets are named "autumn"'),
    ],
)
def test_an_error_names_the_file_and_the_place(data, tmp_path, file, number, text, message):
    replace_line(tmp_path / file, number, text)
    with pytest.raises(pl.DataError, match=message):
        read_stock(tmp_path)


def test_values_that_are_not_positive_are_missing(data, tmp_path):
    replace_line(tmp_path / "cn.dat", 6, "0 -1 NA 4e+05 5")
    replace_line(tmp_path / "survey.dat", 3, "# spring")
    stock = read_stock(tmp_path)
    np.testing.assert_equal(stock.catch.loc[1990].to_numpy(), [np.nan] * 3 + [4e5, 5])
    assert stock.surveys[0].name == "# spring"


def test_only_some_files_may_be_absent(data, tmp_path):
    (tmp_path / "pf.dat").unlink()
    assert not read_stock(tmp_path).f_before_spawning.to_numpy().any()
    (tmp_path / "nm.dat").unlink()
    with pytest.raises(pl.DataError, match=r"lacks nm\.dat"):
        read_stock(tmp_path)


def test_an_empty_survey_file_is_refused(data, tmp_path):
    (tmp_path / "survey.dat").write_text("")
    with pytest.raises(pl.DataError, match="holds no survey"):
        read_stock(tmp_path)


def test_a_stock_from_tables_with_a_year_column(data):
    table = {"year": data.catch.index, **{f"{a}": v for a, v in data.catch.items()}}
    assert_frame_equal(stock_of(data, pd.DataFrame(table)[::-1]).catch, stock_of(data).catch)
    with pytest.raises(pl.DataError, match="a column for each age"):
        Stock(data.catch.add_prefix("age"), data.surveys, **data.biology)
