import numpy as np
import pandas as pd
import plaice as pl
import polars
import pytest
from numpy.testing import assert_allclose
from plaice.transfer import penalized
from simulated_sites import simulate

YEARS = pd.RangeIndex(1981, 2021, name="year")


@pytest.fixture
def frames():
    data = simulate(1)
    response = pd.DataFrame(data.response, YEARS, ["a", "b", "c"])
    daily = pd.DataFrame(data.daily, YEARS, [f"d{day}" for day in range(1, 13)])
    return response, daily, pd.Series(data.scale, YEARS)


def test_tables_are_matched_by_year(frames, tmp_path):
    response, daily, scale = frames
    expected = penalized(response.to_numpy(), daily.to_numpy(), scale=scale.to_numpy())
    daily.to_csv(tmp_path / "daily.csv")
    as_polars = polars.DataFrame(response[::-1].reset_index().to_dict("list"))
    for given in [(response, daily[::-1]), (as_polars, tmp_path / "daily.csv")]:
        fit = penalized(*given, scale=scale.sample(frac=1, random_state=1))
        assert_allclose(fit.estimate("weights"), expected.estimate("weights"))
    assert list(fit.labels("intercept")) == ["a", "b", "c"]
    assert fit.predict(daily[-2:], scale=scale[-2:]).index[0] == (2019, "a")
    with pytest.raises(pl.DataError, match="day d12 where the fit has d1"):
        fit.predict(daily.iloc[:, ::-1], scale=scale)
    with pytest.raises(pl.DataError, match="with a scale"):
        fit.predict(daily)


def with_value(table, where, value):
    table = table.copy()
    table.loc[where] = value
    return table


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r, d, s: (r, d.drop(1990), s), "daily lacks years that response has: 1990"),
        (lambda r, d, s: (r.drop(1991), d, s), "response lacks years that daily has: 1991"),
        (lambda r, d, s: (r, d, s.to_numpy()[1:]), "40 years, but scale has 39"),
        (lambda r, d, s: (r, with_value(d, (1985, "d3"), np.nan), s), "gap in year 1985, day d3"),
        (lambda r, d, s: (r, d, with_value(s, 1999, np.nan)), "scale is missing .* 1999"),
        (lambda r, d, s: (r[:5], d[:5], s[:5]), "too few years for the sites"),
        (lambda r, d, s: (with_value(r, np.s_[1983:, "b"], np.nan), d, s), "Site b has too few"),
        (lambda r, d, s: (r.assign(b=r.a), d, s), "sites that repeat"),
        (lambda r, d, s: (r.assign(b=1.0), d, s), "site b is the same"),
        (lambda r, d, s: (r, d, 0 * s + 2), "constant scale"),
        (lambda r, d, s: (r, 0 * d + 1, s), "does not vary"),
        (lambda r, d, s: (r.assign(b="x"), d, s), 'In response: column "b"'),
        (lambda r, d, s: (pd.concat([r, r[:1]]), d, s), "more than one row for year 1981"),
        (lambda r, d, s: (np.zeros((4, 3, 2)), d, s), "a row for each year"),
    ],
)
def test_bad_data_are_named(frames, change, message):
    response, daily, scale = change(*frames)
    with pytest.raises(pl.DataError, match=message):
        penalized(response, daily, scale=scale)


@pytest.mark.parametrize("smoothing", [-1, np.nan, np.inf, "aic", None, True])
def test_bad_smoothing_is_refused(frames, smoothing):
    with pytest.raises(pl.ModelError, match="smoothing must be"):
        penalized(*frames[:2], smoothing=smoothing)


@pytest.fixture
def flow():
    dates = pd.date_range("1980-01-01", "2021-12-31")
    return pd.Series(
        np.random.default_rng(2).normal(size=len(dates)), dates.rename("date"), name="flow"
    )


def across_leap_day(flow, year):
    late_february = flow[f"{year}-02-28" : f"{year}-03-01"].iloc[:-1].mean()
    return [flow[f"{year}-02-27"], late_february, flow[f"{year}-03-01"], flow[f"{year}-03-02"]]


@pytest.mark.parametrize(
    ("window", "row"),
    [
        (("02-27", "03-02"), across_leap_day),
        (("12-30", "01-02"), lambda flow, year: flow[f"{year - 1}-12-30" : f"{year}-01-02"]),
        ((58, 62), lambda flow, year: flow[str(year)].iloc[57:62]),
    ],
)
def test_a_long_table_equals_the_wide_one(frames, flow, window, row):
    wide = np.array([row(flow, year) for year in YEARS])
    long = flow.reset_index().sample(frac=1, random_state=1)
    fit = penalized(frames[0], long, date="date", value="flow", window=window, smoothing=3)
    expected = penalized(frames[0], wide, smoothing=3)
    assert_allclose(fit.estimate("weights"), expected.estimate("weights"))
    new = fit.predict(flow["2020-10-01":"2021-06-01"].reset_index())
    assert_allclose(new.loc[2021], expected.predict(np.array(row(flow, 2021))))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t[t.date != "1984-03-05"], "gap in year 1984.*1984-03-05"),
        (lambda t: pd.concat([t, t[:1]]), "each date once"),
        (lambda t: t.assign(date=t.date.dt.strftime("%d/%m")), "such as 2024-03-01"),
    ],
)
def test_bad_long_tables_are_named(frames, flow, change, message):
    with pytest.raises(pl.DataError, match=message):
        penalized(
            frames[0],
            change(flow.reset_index()),
            date="date",
            value="flow",
            window=("03-01", "03-09"),
        )


@pytest.mark.parametrize(
    "window", [("02-29", "03-05"), (9, 3), (1, 366), "march", (1, "03-01"), None]
)
def test_bad_windows_are_refused(frames, flow, window):
    with pytest.raises(pl.ModelError, match="window"):
        penalized(frames[0], flow.reset_index(), date="date", value="flow", window=window)
