"""The response, the daily covariate and the scale, checked and matched by year."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._arguments import Floats, as_numbers
from .._errors import DataError
from .._table import Table, read_table
from ._dates import Dated


class Yearly(NamedTuple):
    """A row for each year. `years` is None where rows are known only by position."""

    values: Floats
    years: np.ndarray | None
    columns: np.ndarray | None


@dataclass(frozen=True)
class Series:
    """`covariates` is daily, or [scale, scale * daily]. Each year has at least one response."""

    response: Floats
    covariates: Floats
    years: np.ndarray
    sites: np.ndarray
    days: np.ndarray
    named_days: bool
    layout: Dated | None

    @property
    def scaled(self) -> bool:
        return self.covariates.shape[1] > len(self.days)

    @cached_property
    def seen(self) -> np.ndarray:
        return ~np.isnan(self.response)


def read_series(response: Any, daily: Any, scale: Any, layout: Dated | None) -> Series:
    responses = _yearly("response", response)
    if layout is not None and responses.years is None:
        raise DataError('With dates, response needs its years: as its index, or a column "year".')
    dailies, scales, years = _matched(responses, daily, scale, layout)
    if np.isinf(responses.values).any():
        year, site = np.argwhere(np.isinf(responses.values))[0]
        raise DataError(f"response is infinite in year {years[year]}, column {site}.")
    used = np.flatnonzero(~np.isnan(responses.values).all(1))
    used = used[np.argsort(years[used], kind="stable")]
    days = _days(dailies)
    series = Series(
        response=responses.values[used],
        covariates=_covariates(dailies.values, scales, years, days, used),
        years=years[used],
        sites=np.arange(responses.values.shape[1])
        if responses.columns is None
        else responses.columns,
        days=days,
        named_days=dailies.columns is not None,
        layout=layout,
    )
    _require_enough(series)
    return series


def new_covariates(series: Series, daily: Any, scale: Any) -> tuple[Floats, np.ndarray]:
    """The covariates of other years, laid out as the fit's were, and those years."""
    if (scale is not None) != series.scaled:
        raise DataError(f"The model was fitted with{'' if series.scaled else 'out'} a scale.")
    if series.layout is not None:
        wanted = None if scale is None else _yearly("scale", scale).years
        dailies = Yearly(*series.layout.wide(daily, wanted))
    else:
        dailies = _yearly("daily", daily, vector_is_year=len(series.days) > 1)
    days = _days(dailies)
    if len(days) != len(series.days):
        raise DataError(f"daily has {len(days)} days, but the fit has {len(series.days)}.")
    if series.named_days and dailies.columns is not None:
        for found, wanted_day in zip(days.astype(str), series.days.astype(str), strict=True):
            if found != wanted_day:
                raise DataError(f"daily has the day {found} where the fit has {wanted_day}.")
    scales, years = _with_scale({"daily": dailies}, scale)
    return _covariates(dailies.values, scales, years, days, np.arange(len(years))), years


def _days(dailies: Yearly) -> np.ndarray:
    return np.arange(1, dailies.values.shape[1] + 1) if dailies.columns is None else dailies.columns


def _matched(
    responses: Yearly, daily: Any, scale: Any, layout: Dated | None
) -> tuple[Yearly, Floats | None, np.ndarray]:
    """daily, scale and the years, in the order of the response's rows."""
    if layout is None or responses.years is None:
        tables = {"response": responses, "daily": _yearly("daily", daily)}
    else:
        # A year without a response needs no covariate.
        used = ~np.isnan(responses.values).all(1)
        if not used.any():
            raise DataError("response has no values.")
        values, _, days = layout.wide(daily, responses.years[used])
        every = np.full((len(responses.values), len(days)), np.nan)
        every[used] = values
        tables = {"response": responses, "daily": Yearly(every, responses.years, days)}
    scales, years = _with_scale(tables, scale)
    return tables["daily"], scales, years


def _with_scale(tables: dict[str, Yearly], scale: Any) -> tuple[Floats | None, np.ndarray]:
    """Add the scale, and put every table in the order of the first that names its years."""
    if scale is not None:
        tables["scale"] = _yearly("scale", scale)
        if (columns := tables["scale"].values.shape[1]) != 1:
            raise DataError(f"scale must have one value for each year, not {columns}.")
    first = next((name for name, t in tables.items() if t.years is not None), next(iter(tables)))
    count, named = len(tables[first].values), tables[first].years
    years = np.arange(count) if named is None else named
    for name, table in tables.items():
        if table.years is None:
            if len(table.values) != count:
                raise DataError(f"{first} has {count} years, but {name} has {len(table.values)}.")
            continue
        rows = pd.Index(table.years).get_indexer(pd.Index(years))
        if (rows < 0).any():
            raise DataError(f"{name} lacks years that {first} has: {_listed(years[rows < 0])}.")
        if len(table.years) > count:
            extra = np.delete(table.years, rows)
            raise DataError(f"{first} lacks years that {name} has: {_listed(extra)}.")
        tables[name] = table._replace(values=table.values[rows], years=years)
    return (None if scale is None else tables["scale"].values), years


def _listed(labels: np.ndarray) -> str:
    more = f" and {len(labels) - 8} more" if len(labels) > 8 else ""
    return ", ".join(map(str, labels[:8])) + more


def _yearly(what: str, data: Any, vector_is_year: bool = False) -> Yearly:
    if isinstance(data, pd.Series):
        data = data.to_frame().T if vector_is_year else data.to_frame()
    polars = type(data).__module__.startswith("polars") and hasattr(data, "columns")
    if polars or isinstance(data, pd.DataFrame | Table | Mapping | str | os.PathLike):
        found = _of_table(what, data)
    else:
        values = as_numbers(what, data)
        if values.ndim == 1:
            values = values[None] if vector_is_year else values[:, None]
        found = Yearly(values, None, None)
    if found.values.ndim != 2 or found.values.size == 0:
        raise DataError(f"{what} must have a row for each year, not shape {found.values.shape}.")
    if found.years is not None and (twice := pd.Index(found.years).duplicated()).any():
        hint = " For a long table, give date=, value= and window=." if what == "daily" else ""
        raise DataError(f"{what} has more than one row for year {found.years[twice][0]}.{hint}")
    return found


def _of_table(what: str, data: Any) -> Yearly:
    """Years come from a column "year", or else from an index that is not just the row numbers."""
    try:
        table = read_table(data)
        year = next((name for name in table.columns if str(name).strip().lower() == "year"), None)
        names = [name for name in table.columns if name != year]
        values = np.array([table.numbers(name, missing=True) for name in names]).T
        years = None if year is None else table.whole_numbers(year)
    except DataError as error:
        raise DataError(f"In {what}: {error}") from None
    framed = isinstance(data, pd.DataFrame)
    if year is None and framed and not data.index.equals(pd.RangeIndex(len(data))):
        years = np.asarray(getattr(data.index, "year", data.index))
    return Yearly(values, years, None if names == list(range(len(names))) else np.array(names))


def _covariates(
    daily: Floats, scale: Floats | None, years: np.ndarray, days: np.ndarray, rows: np.ndarray
) -> Floats:
    daily, years = daily[rows], years[rows]
    if (gaps := ~np.isfinite(daily)).any():
        year, day = np.argwhere(gaps)[0]
        raise DataError(
            f"daily has a gap in year {years[year]}, day {days[day]}: it is {daily[year, day]} "
            f"({gaps.sum()} values are not finite)."
        )
    if scale is None:
        return daily
    scale = scale[rows]
    if (gaps := ~np.isfinite(scale[:, 0])).any():
        raise DataError(f"scale is missing or infinite in year {_listed(years[gaps])}.")
    return np.hstack([scale, scale * daily])


def _require_enough(series: Series) -> None:
    years, sites = series.response.shape
    least = sites + series.scaled + 2
    if years < least:
        raise DataError(
            f"There are too few years for the sites: {sites} sites need at least {least} years "
            f"with a response, but there are {years}."
        )
    together = series.seen.T @ series.seen.astype(int)
    for site, count, values in zip(
        series.sites, together.diagonal(), series.response.T, strict=True
    ):
        if count < least:
            raise DataError(
                f"Site {site} has too few years: {count}, where {sites} sites need {least} each."
            )
        if np.nanmin(values) == np.nanmax(values):
            raise DataError(f"The response at site {site} is the same in every year.")
    if together.min() < 3:
        one, other = series.sites[np.argwhere(together < 3)[0]]
        raise DataError(f"Sites {one} and {other} share too few years to show their covariance.")
