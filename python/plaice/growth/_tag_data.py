"""Reading tag returns."""

from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._errors import DataError
from .._table import Table

#: The column of times at liberty, or the columns of release and recapture dates.
Time = str | tuple[str, str]

_FEWEST_TAGS = 3
_DAYS_IN_A_YEAR = 365.25


class Tags(NamedTuple):
    release: Floats
    recapture: Floats
    time: Floats
    #: 1 where the recapture length has the extra error.
    measurer: Floats | None = None


def read_tags(
    table: Table, release: str, recapture: str, time: Time, measurer: str | None = None
) -> Tags:
    """Fish that shrank are kept, and so are those caught again at once."""
    lengths = table.positive(release), table.positive(recapture)
    times = read_times(table, time)
    if len({release, recapture, str(time)}) < 3:
        raise DataError("release, recapture and time must be three different columns.")
    if len(table) < _FEWEST_TAGS:
        raise DataError(f"Growth needs at least {_FEWEST_TAGS} tags, but there are {len(table)}.")
    if not times.any():
        raise DataError(
            f'column "{time_column(time)}" is 0 in every row, so the data show no growth'
        )
    if np.array_equal(*lengths):
        raise DataError(f'column "{recapture}" equals "{release}" in every row, so nothing grew')
    extra = None if measurer is None else table.booleans(measurer).astype(float)
    return Tags(*lengths, times, extra)


def read_times(table: Table, time: Time) -> Floats:
    """From dates, they are in years."""
    if not isinstance(time, tuple | list):
        times = table.numbers(time)
        table.require(time, times >= 0, "not be negative, which is a recapture before release")
        return times
    if len(time) != 2:
        raise DataError(f"time must be one column, or two columns of dates, not {time!r}.")
    released, recaptured = table.dates(*time)
    table.require(time[1], recaptured >= released, f'not be earlier than "{time[0]}"')
    return (recaptured - released).astype(np.float64) / _DAYS_IN_A_YEAR


def time_column(time: Time) -> str:
    """The column from which `predict` reads times."""
    return "time" if isinstance(time, tuple | list) else time
