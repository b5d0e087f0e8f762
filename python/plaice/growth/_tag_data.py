"""Reading tag returns."""

from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._errors import DataError
from .._table import Table

_FEWEST_TAGS = 3


class Tags(NamedTuple):
    release: Floats
    recapture: Floats
    time: Floats
    #: 1 where the recapture length has the extra error.
    measurer: Floats | None = None


def read_tags(
    table: Table, release: str, recapture: str, time: str, measurer: str | None = None
) -> Tags:
    """Fish that shrank are kept, and so are those caught again at once."""
    lengths = table.positive(release), table.positive(recapture)
    times = read_times(table, time)
    if len({release, recapture, time}) < 3:
        raise DataError("release, recapture and time must be three different columns.")
    if len(table) < _FEWEST_TAGS:
        raise DataError(f"Growth needs at least {_FEWEST_TAGS} tags, but there are {len(table)}.")
    if not times.any():
        raise DataError(f'column "{time}" is 0 in every row, so the data show no growth')
    if np.array_equal(*lengths):
        raise DataError(f'column "{recapture}" equals "{release}" in every row, so nothing grew')
    extra = None if measurer is None else table.booleans(measurer).astype(float)
    return Tags(*lengths, times, extra)


def read_times(table: Table, column: str) -> Floats:
    times = table.numbers(column)
    table.require(column, times >= 0, "not be negative, which is a recapture before release")
    return times
