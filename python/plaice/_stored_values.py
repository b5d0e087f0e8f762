"""Dates, exact numbers and pandas' types, each as a tag and a tuple of simpler parts."""

import datetime as dt
import sys
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

Parts = tuple[Any, ...]

#: The types of column, other than NumPy's, that keep their type.
_NULLABLE = ("str", "string", "boolean", "Int32", "Int64", "Float32", "Float64")


def taken_apart(value: Any) -> tuple[str, Parts] | None:
    """None for any other type. A time zone is kept as its offset at that time."""
    kind = type(value)
    if kind is dt.date or kind is dt.time or kind is dt.datetime:
        return kind.__name__, (value.isoformat(),)
    if kind is dt.timedelta:
        return "timedelta", (value.days, value.seconds, value.microseconds)
    if kind is complex:
        return "complex", (value.real, value.imag)
    if kind is Decimal:
        return "decimal", (str(value),)
    if kind is Fraction:
        return "fraction", (value.numerator, value.denominator)
    return _pandas_parts(value) if "pandas" in sys.modules else None


def put_together(tag: str, parts: Parts) -> Any:
    if tag.startswith("pandas."):
        return _pandas_value(tag.removeprefix("pandas."), parts)
    makers: dict[str, Callable[..., Any]] = {
        "date": dt.date.fromisoformat,
        "time": dt.time.fromisoformat,
        "datetime": dt.datetime.fromisoformat,
        "timedelta": dt.timedelta,
        "complex": complex,
        "decimal": lambda text: Decimal(_checked(text, str)),
        "fraction": lambda above, below: Fraction(_checked(above, int), _checked(below, int)),
    }
    return makers[tag](*parts)


def _pandas_parts(value: Any) -> tuple[str, Parts] | None:
    import pandas as pd

    if value is pd.NA or value is pd.NaT:
        return ("pandas.na" if value is pd.NA else "pandas.nat"), ()
    if isinstance(value, pd.Timestamp):
        return "pandas.timestamp", (value.to_datetime64(), value.utcoffset())
    if isinstance(value, pd.Timedelta):
        return "pandas.timedelta", (value.to_timedelta64(),)
    if isinstance(value, pd.Period):
        return "pandas.period", (value.ordinal, value.freqstr)
    if isinstance(value, pd.Interval):
        return "pandas.interval", (value.left, value.right, value.closed)
    if isinstance(value, pd.Categorical):
        return "pandas.categorical", (value.codes, value.categories, value.ordered)
    if isinstance(value, pd.api.extensions.ExtensionArray):
        name = str(value.dtype) if str(value.dtype) in _NULLABLE else None
        return "pandas.array", (np.asarray(value.astype(object)), name)
    if isinstance(value, pd.MultiIndex):
        return "pandas.multi_index", tuple(map(value.get_level_values, range(value.nlevels)))
    if isinstance(value, pd.Index):
        return "pandas.index", (_values(value), value.name)
    if isinstance(value, pd.Series):
        return "pandas.series", (_values(value), value.index, value.name)
    if isinstance(value, pd.DataFrame):
        return "pandas.frame", (value.index, value.columns, *(_values(c) for _, c in value.items()))
    return None


def _values(column: Any) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def _pandas_value(tag: str, parts: Parts) -> Any:
    import pandas as pd

    def column(values: Any) -> Any:
        if _checked(values, np.ndarray | pd.api.extensions.ExtensionArray).ndim != 1:
            raise ValueError("a column is not a vector")
        return values

    def series(values: Any, index: Any, name: Any = None) -> Any:
        if len(column(values)) != len(_checked(index, pd.Index)):  # pandas might repeat a value
            raise ValueError("a column does not fit its index")
        return pd.Series(values, index, values.dtype, name)

    def frame(index: Any, names: Any, *columns: Any) -> Any:
        rows = pd.RangeIndex(len(_checked(index, pd.Index)))
        table = pd.DataFrame({k: series(values, rows) for k, values in enumerate(columns)}, rows)
        return table.set_axis(index).set_axis(_checked(names, pd.Index), axis=1)

    def timestamp(time: Any, offset: Any) -> Any:
        stamp = pd.Timestamp(_checked(time, np.datetime64))
        return stamp if offset is None else stamp.tz_localize("UTC").tz_convert(dt.timezone(offset))

    def array(values: Any, name: Any) -> Any:
        if name is not None and name not in _NULLABLE:
            raise ValueError("a column has an unknown type")
        return pd.array(column(values), name)

    makers: dict[str, Callable[..., Any]] = {
        "na": lambda: pd.NA,
        "nat": lambda: pd.NaT,
        "timestamp": timestamp,
        "timedelta": lambda span: pd.Timedelta(_checked(span, np.timedelta64)),
        "period": lambda ordinal, unit: pd.Period(ordinal=ordinal, freq=_checked(unit, str)),
        "interval": pd.Interval,
        "categorical": lambda codes, levels, ordered: pd.Categorical.from_codes(
            column(codes), _checked(levels, pd.Index), ordered
        ),
        "array": array,
        "multi_index": lambda *levels: pd.MultiIndex.from_arrays(
            [_checked(level, pd.Index) for level in levels]
        ),
        "index": lambda values, name: pd.Index(
            column(values), values.dtype, name=name, tupleize_cols=False
        ),
        "series": series,
        "frame": frame,
    }
    return makers[tag](*parts)


def _checked(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError(f"a {type(value).__name__} is out of place")
    return value
