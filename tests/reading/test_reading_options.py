"""Dates, labels and missing values, and the options as the models receive them."""

import datetime

import numpy as np
import pandas as pd
import plaice as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def days(*texts, **reading):
    return pl.read_data({"d": list(texts)}, **reading).dates("d")[0].astype(str).tolist()


@pytest.mark.parametrize(
    "written",
    [
        "1998-03-21",
        "1998/3/21",
        "19980321",
        19980321,
        "1998-03-21T23:30:00+02:00",
        "21/03/1998",
        "21.3.1998 14:05",
        "3/21/1998 2:05:00 PM",
        "3/21/98",
        "21-Mar-98",
        "21MAR1998",
        "21st March 1998",
        "March 21, 1998",
        datetime.date(1998, 3, 21),
        np.datetime64("1998-03-21T10"),
        pd.Timestamp("1998-03-21 23:00", tz="UTC"),
    ],
)
def test_dates_in_their_usual_spellings(written):
    assert days(written) == ["1998-03-21"]


def test_the_order_of_a_date_is_proven_or_given():
    assert days("01/02/2024", "13/02/2024") == ["2024-02-01", "2024-02-13"]
    assert days("01/02/2024", "02/13/2024") == ["2024-01-02", "2024-02-13"]
    assert days("01/02/2024", date_order="mdy") == ["2024-01-02"]
    assert days("19-03-12", date_order="ymd") == ["2019-03-12"]
    assert days("21/03/62") == ["1962-03-21"]
    with pytest.raises(pl.DataError, match=r'row 1 is "01/02/2024".*date_order="dmy" or "mdy"'):
        days("03/03/2024", "01/02/2024")
    with pytest.raises(pl.DataError, match='date_order="dmy" or "ymd"'):
        days("19-03-12")
    with pytest.raises(pl.DataError, match='in one order, "dmy"; row 2'):
        days("13/02/2024", "14/02/2024", "02/15/2024")


@pytest.mark.parametrize("written", ["2023-02-29", "March 1998", "45000", "1998.25", "1 Foo 1998"])
def test_what_is_no_date_is_refused(written):
    with pytest.raises(pl.DataError, match="must hold dates"):
        days(written)


@pytest.fixture(scope="module")
def tags():
    rng = np.random.default_rng(3)
    released = pd.Timestamp("2001-01-01") + pd.to_timedelta(rng.integers(0, 900, 40), "D")
    at_liberty = rng.integers(100, 1500, 40)
    age, linf, time = rng.lognormal(0.7, 0.3, 40), rng.normal(100, 6, 40), at_liberty / 365.25
    lengths = linf * -np.expm1(-0.3 * np.array([age, age + time])) + rng.normal(0, 1, (2, 40))
    caught = released + pd.to_timedelta(at_liberty, "D")
    dates = {"out": released.strftime("%d/%m/%Y"), "back": caught.strftime("%d/%m/%Y")}
    return pd.DataFrame({"l1": lengths[0], "l2": lengths[1], "years": time, **dates})


@pytest.mark.parametrize("model", ["fabens", "james", "tag_recapture"])
def test_dates_stand_in_for_time_at_liberty(tags, model, tmp_path):
    tags.to_csv(tmp_path / "tags.csv", sep=";", decimal=",")
    fit = getattr(pl.growth, model)
    dated = fit(tmp_path / "tags.csv", release="l1", recapture="l2", time=("out", "back"))
    timed = fit(tags, release="l1", recapture="l2", time="years")
    assert dated.estimate("k") == timed.estimate("k")
    if model != "tag_recapture":
        expected = timed.predict({"l1": [50], "years": [2]})
        assert_allclose(dated.predict({"l1": [50], "time": [2]}), expected)


def test_a_recapture_cannot_come_first(tags):
    with pytest.raises(pl.DataError, match='"out" must not be earlier than "back"; row 0'):
        pl.growth.fabens(tags, release="l1", recapture="l2", time=("back", "out"))


@pytest.mark.parametrize("odd", ["BIG BEEF", "Big Beef.", "Big  Beef", "\uff22ig Beef"])
def test_labels_that_are_nearly_the_same_need_a_decision(odd):
    data = {"river": [odd, "Big Beef", " Big Beef ", "Snow"]}
    with pytest.raises(pl.DataError, match=r'row 0 .* Other rows have "Big Beef".*similar_labels'):
        pl.read_data(data).groups("river")
    codes, labels = pl.read_data(data, similar_labels="merge").groups("river")
    assert (codes.tolist(), labels.tolist()) == ([0, 0, 0, 1], ["Big Beef", "Snow"])
    assert len(pl.read_data(data, similar_labels="keep").groups("river").labels) == 3


def test_missing_values_in_their_usual_spellings():
    spellings = ["", "NA", "na", "N/A", "#N/A", "NaN", "NULL", "None", ".", "-", "?", None]
    values = pl.read_data({"x": [*spellings, "1"]}).numbers("x", missing=True)
    assert_array_equal(values, [np.nan] * len(spellings) + [1])
    labels = ["-", "Nan", "None"]
    assert pl.read_data({"x": labels}, drop_missing="x").values("x").tolist() == labels


def test_missing_replaces_the_usual_spellings():
    data = {"ocean": ["NA", "SA", "SA"], "text": ["-999.0", "", "1"], "number": [-999, 2, 1]}
    table = pl.read_data(data, missing=[-999])
    assert table.groups("ocean").labels.tolist() == ["NA", "SA"]
    assert_array_equal(table.numbers("text", missing=True), [np.nan, np.nan, 1])
    assert_array_equal(table.numbers("number", missing=True), [np.nan, 2, 1])


def test_rows_are_dropped_on_request_counted_and_keep_their_numbers(tmp_path):
    path = tmp_path / "studies.csv"
    path.write_text("y,v,note\n1,1,\nNA,1,\n3,,\n5,1,\n6,-2,x\n")
    with pytest.warns(RuntimeWarning, match="Left out 2 of 5 rows .* first is line 3"):
        data = pl.read_data(path, drop_missing=["y", "v"])
    assert (len(data), data.dropped, data.columns) == (3, 2, ["y", "v", "note"])
    with pytest.raises(pl.DataError, match="must be positive; line 6 "):
        pl.meta.pool(data, effect="y", variance="v")
    with pytest.raises(pl.DataError, match='Every row lacks a value in "x"'):
        pl.read_data({"x": [None]}, drop_missing=["x"])


@pytest.mark.parametrize(
    "reading",
    [
        {"decimal": ";"},
        {"date_order": "day"},
        {"similar_labels": True},
        {"header_row": 0},
        {"separator": "||"},
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"drop_missing": True},
        {"sheet": "Fish"},
    ],
    ids=str,
)
def test_a_wrong_option_is_named(reading):
    with pytest.raises(pl.PlaiceError, match=next(iter(reading))):
        pl.read_data({"x": [1]}, **reading)
