"""A long table of dated values, as years x days."""

import datetime
import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import Floats
from .._errors import DataError, ModelError
from .._table import read_table

_PLAIN_YEAR = 2002  # neither it nor the year before is a leap year


@dataclass(frozen=True)
class Dated:
    """The columns of a long table, and the first and last day of each year's window."""

    date: str
    value: str
    window: tuple[Any, Any]

    def wide(self, data: Any, years: np.ndarray | None) -> tuple[Floats, np.ndarray, np.ndarray]:
        """The values, the years and the days. Without `years`, every window that has a value."""
        table = read_table(data)
        dates = pd.DatetimeIndex(table.dates(self.date)[0])
        values = table.numbers(self.value, missing=True)
        table.require(self.date, ~dates.duplicated(), "hold each date once")
        known = pd.Series(values, dates)
        if years is None:
            near = np.arange(dates.year.min(), dates.year.max() + 2)
            years = near[[known.reindex(self._days(int(year))).notna().any() for year in near]]
            if len(years) == 0:
                raise DataError(f"daily has no value in the window {self.window}.")
        elif years.dtype.kind not in "iu" or not ((years > 1) & (years < 9999)).all():
            raise DataError(f"With dates, the response's years must be calendar years: {years[:5]}")
        rows = [self._row(known, year) for year in years]
        return np.array(rows), years, np.arange(1, len(rows[0]) + 1) + self._offset()

    def _by_number(self) -> bool:
        return all(isinstance(day, numbers.Integral) for day in self.window)

    def _offset(self) -> int:
        return int(self.window[0]) - 1 if self._by_number() else 0

    def _days(self, year: int) -> pd.DatetimeIndex:
        """A window that crosses the new year belongs to the year in which it ends."""
        if self._by_number():
            new_year = datetime.date(year, 1, 1)
            first, last = (new_year + datetime.timedelta(int(day) - 1) for day in self.window)
        else:
            first, last = (datetime.date.fromisoformat(f"{year:04}-{day}") for day in self.window)
            first = first.replace(year=year - (first > last))
        return pd.date_range(first, last)

    def _row(self, known: pd.Series, year: int) -> Floats:
        days = self._days(year)
        values = known.reindex(days).to_numpy(copy=True)
        if np.isnan(values).any():
            gaps = days[np.isnan(values)]
            raise DataError(
                f'daily has a gap in year {year}: "{self.value}" has no value on {gaps[0].date()} '
                f"({len(gaps)} of {len(days)} days are missing)."
            )
        leap = np.flatnonzero((days.month == 2) & (days.day == 29))
        if self._by_number() or len(leap) == 0:
            return values
        values[leap - 1] = (values[leap - 1] + values[leap]) / 2
        return np.delete(values, leap)


def dated(date: Any, value: Any, window: Any) -> Dated | None:
    """The checked description of a long table, or None if none of its keywords is given."""
    given = [argument is not None for argument in (date, value, window)]
    if not any(given):
        return None
    if not all(given):
        raise ModelError("A long table needs all of date=, value= and window=.")
    try:
        first, last = window
        layout = Dated(date, value, (first, last))
        valid = 1 <= first <= last <= 365 if layout._by_number() else True
        valid = valid and len(layout._days(_PLAIN_YEAR)) > 0
    except (TypeError, ValueError, OverflowError):
        valid = False
    if not valid:
        raise ModelError(
            "window must be a first and last day, such as ('03-01', '04-30') or (1, 120), that "
            f"every year has, not {window!r}."
        )
    return layout
