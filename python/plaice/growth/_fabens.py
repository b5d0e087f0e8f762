"""Fabens' (1965) regression of recapture length on release length."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._arguments import Floats
from .._calls import recorded
from .._distributions import Normal
from .._fit import Fit
from .._model import ByName, Model
from .._summary import prediction_table
from .._table import read_table
from ._tag_data import Tags, Time, read_tags, read_times, time_column
from ._tag_start import increment_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def grown(linf: Any, k: Any, release: Any, time: Any) -> Any:
    """The von Bertalanffy length `time` after the length `release`."""
    return release - (linf - release) * np.expm1(-k * time)


def read_releases(data: Any, columns: tuple[str, str]) -> tuple[Floats, Floats]:
    """The release lengths and times to predict from."""
    table = read_table(data)
    return table.non_negative(columns[0]), read_times(table, columns[1])


class FabensFit(Fit):
    """A von Bertalanffy curve from growth increments."""

    _columns: tuple[str, str]

    def predict(self, data: Any, *, level: float = 0.95) -> pd.DataFrame:
        """The mean recapture length, from the same columns of release length and time."""
        mean = grown(self["linf"], self["k"], *read_releases(data, self._columns))
        return prediction_table(self, mean, level=level)

    def plot(self) -> Figure:
        """Growth against release length, and the residuals against time at liberty."""
        from ._tag_plots import plot_increments

        tags = Tags(*(self.estimate(name) for name in ("release", "recapture", "time")))
        return plot_increments(self, tags, self._columns)


@recorded
def fabens(
    data: Any,
    *,
    release: str,
    recapture: str,
    time: Time,
    start: ByName = None,
    fix: ByName = None,
) -> FabensFit:
    """Fit recapture ~ Normal(release + (`linf` - release) (1 - exp(-`k` time)), `sd`).

    It takes release lengths as exact and all fish as alike, and is biased when they are not.
    `time` may be the two columns of release and recapture dates; `k` is then per year.
    """
    tags = read_tags(read_table(data), release, recapture, time)
    m = Model()
    linf, k, sd = (
        m.param(name, value, lower=0)
        for name, value in zip(("linf", "k", "sd"), increment_fit(tags), strict=True)
    )
    mean = grown(linf, k, m.data("release", tags.release), m.data("time", tags.time))
    m.observe("recapture", Normal(mean, sd), tags.recapture)
    return m.fit(start=start, fix=fix)._as(FabensFit, _columns=(release, time_column(time)))
