"""A random walk observed with error (Zheng and Cadigan 2021)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arguments import whole_number
from .._calls import recorded
from .._distributions import Normal
from .._errors import DataError
from .._fit import Fit
from .._intervals import wald_limits
from .._model import ByName, Model
from .._plots import draw_band, draw_points, new_figure, plain, whole_ticks
from .._starts import fits_from
from .._summary import COLUMNS, estimates
from .._table import read_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LEVELS = 10**7


class RandomWalkFit(Fit):
    _columns: tuple[str, str]
    _times: np.ndarray

    def predict(self, data: Any, *, level: float = 0.95) -> pd.DataFrame:
        """The level at each row's time. Each step past the last level adds its variance."""
        table, times, time = read_table(data), self.labels("level"), self._columns[0]
        wanted = table.whole_numbers(time, least=int(times[0]))
        at, steps = np.minimum(wanted, times[-1]) - times[0], np.maximum(wanted - times[-1], 0)
        estimate = self.estimate("level")[at]
        se = np.sqrt(self.se("level")[at] ** 2 + steps * self.estimate("sd_level") ** 2)
        columns = np.column_stack([estimate, se, wald_limits(estimate, se, level)])
        return pd.DataFrame(columns, columns=list(COLUMNS))

    def plot(self) -> Figure:
        """The level with its 95% interval, and the data."""
        figure, (ax,) = new_figure(size=(6.4, 3.6))
        draw_points(ax, self._times, self.estimate("value"))
        draw_band(ax, self.labels("level"), estimates(self, "level"))
        ax.set(xlabel=plain(self._columns[0]), ylabel=plain(self._columns[1]))
        whole_ticks(ax)
        return figure


@recorded
def random_walk(
    data: Any,
    *,
    value: str,
    time: str,
    forecast: int = 0,
    start: ByName = None,
    fix: ByName = None,
) -> RandomWalkFit:
    """Estimate a `level` for every whole time from the first to `forecast` steps past the last.

    The first level is Normal(`start`, `sd_level`), each later one Normal(the previous, `sd_level`),
    and each value Normal(its level, `sd`). A time may have any number of rows, and values may be
    missing.
    """
    table = read_table(data)
    values, times = table.numbers(value, missing=True), table.whole_numbers(time)
    seen = ~np.isnan(values)
    if len(np.unique(times[seen])) < 2 or np.ptp(values[seen]) == 0:
        raise DataError(f'column "{value}" needs values that differ, at two times or more')
    count = int(np.ptp(times)) + 1 + whole_number("forecast", forecast, 0)
    if count > _MOST_LEVELS:
        raise DataError(f'column "{time}" spans {count:,} steps; count it in a longer unit')
    in_order = values[seen][np.argsort(times[seen], kind="stable")]
    step = np.sqrt(np.mean(np.diff(in_order) ** 2))

    m = Model()
    first = m.param("start", in_order[0])
    sd_level, sd = m.param("sd_level", step, lower=0), m.param("sd", step, lower=0)
    levels = m.random("level", count, start=in_order.mean(), labels=times.min() + np.arange(count))
    m.prior(levels[0], Normal(first, sd_level))
    m.prior(levels[1:], Normal(levels[:-1], sd_level))
    m.observe("value", Normal(levels[times - times.min()], sd), values)
    # A short series can have an optimum with a rough level, and another with a flat one.
    starts = [{"sd_level": a * step, "sd": b * step} for a, b in [(0.7, 0.4), (0.05, 0.7)]]
    best = fits_from(m, starts, start, fix)[0]
    return best._as(RandomWalkFit, _columns=(time, value), _times=times)._warned()
