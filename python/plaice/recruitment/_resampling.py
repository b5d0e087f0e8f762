"""Five ways to resample many stocks (Barrowman 2000, 5.2.7)."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arguments import Floats, one_of, whole_number
from .._draws import random_generator
from .._errors import ConvergenceWarning, DataError, ModelError, PlaiceError, UnknownNameError, warn
from .._intervals import jackknife_se
from .._progress import progress_bar
from .._starts import quietly
from ._methods import solve
from ._population import Settings, Values, values_of
from ._samples import normal_sample
from ._stocks import Stocks

Draws = Callable[[Floats], Floats]

_BOOTSTRAPS = ("parametric", "marginal", "marginal_stocks")
_REPLICATES, _MOMENT_POINTS = 200, 2500


class Resampling:
    """`table` has the estimates from each replicate, and `converged` says which are sound.

    The jackknife's rows are labelled by the stock left out. The multihalver's are in pairs of
    complementary halves.
    """

    def __init__(
        self, scheme: str, fitted: Values, table: pd.DataFrame, converged: NDArray[np.bool_]
    ) -> None:
        self._scheme, self._fitted, self.table, self.converged = scheme, fitted, table, converged

    def estimate(self, name: str) -> Floats:
        """One value for each replicate."""
        if name not in self._fitted:
            raise UnknownNameError(f'"{name}" is not one of {", ".join(self._fitted)}.')
        return self.table[name].to_numpy(copy=True)

    def se(self, name: str) -> float:
        """From the replicates that converged. The jackknife needs them all."""
        values = np.where(self.converged, self.estimate(name), np.nan)
        if self._scheme == "jackknife":
            return float(jackknife_se(values))
        if self._scheme == "multihalver":
            return float(np.sqrt(pd.Series((values[::2] - values[1::2]) ** 2 / 4).mean()))
        return float(pd.Series(values).std())

    def summary(self) -> pd.DataFrame:
        """The original estimates with the resampling errors."""
        errors = {name: self.se(name) for name in self._fitted}
        return pd.DataFrame({"estimate": self._fitted, "se": errors})

    def __repr__(self) -> str:
        counts = f"{self.converged.sum()} of {len(self.converged)} fits converged"
        return f"{self._scheme}: {counts}\n\n{self.summary()}"


def resample(
    stocks: Stocks,
    settings: Settings,
    fitted: Values,
    draws: Draws,
    scheme: str,
    n: int | None,
    seed: Any,
    executor: Executor | None,
    progress: bool | None,
) -> Resampling:
    one_of("scheme", scheme, [*_BOOTSTRAPS, "jackknife", "multihalver"])
    if np.isnan(stocks.log_recruits).any():
        raise DataError("Resampling needs recruits in every row, but a refit has left some out.")
    if scheme in _BOOTSTRAPS:
        count = whole_number("n", _REPLICATES if n is None else n, 2)
        rng = random_generator(seed)
        if scheme == "parametric":
            sets = [_parametric(stocks, draws, fitted["sd"], rng) for _ in range(count)]
        else:
            marginal = Marginal(stocks, draws, fitted["sd"])
            sets = [marginal.draw(rng, scheme == "marginal_stocks") for _ in range(count)]
        index: pd.Index = pd.RangeIndex(count, name="replicate")
    elif n is not None:
        raise ModelError(f"The {scheme} sets its own number of fits, so it takes no n.")
    elif scheme == "jackknife":
        if len(stocks.labels) < 3:
            raise DataError("The jackknife needs at least 3 stocks.")
        sets = [stocks.rows(stocks.codes != k) for k in range(len(stocks.labels))]
        index = pd.Index(stocks.labels, name="left out")
    else:
        sets = [stocks.rows(kept) for kept in halves(stocks)]
        sides = [range(len(sets) // 2), ["left", "right"]]
        index = pd.MultiIndex.from_product(sides, names=["halving", "half"])

    outcomes = []
    # Threads share the warning filters, so only this one may change them.
    with quietly(), progress_bar(progress, "Resampling", len(sets)) as show:
        for outcome in (map if executor is None else executor.map)(partial(_fit, settings), sets):
            outcomes.append(outcome)
            if show is not None:
                show(len(outcomes), np.nan)
    table = pd.DataFrame([values for values, _ in outcomes], index, list(fitted), dtype=float)
    converged = np.array([sound for _, sound in outcomes])
    if not converged.all():
        effect = "it has no errors" if scheme == "jackknife" else "the errors leave them out"
        message = (
            f"{(~converged).sum()} of {len(sets)} resampled fits did not converge, so {effect}."
        )
        warn(message, ConvergenceWarning)
    return Resampling(scheme, fitted, table, converged)


def _fit(settings: Settings, stocks: Stocks) -> tuple[Values, bool]:
    try:
        solution = solve(stocks, settings, {})
    except PlaiceError:
        return {}, False
    return values_of(solution.fit), solution.converged


def _parametric(stocks: Stocks, draws: Draws, sd: float, rng: np.random.Generator) -> Stocks:
    effects = rng.standard_normal((len(stocks.labels), 1, 2))
    return stocks._replace(log_recruits=rng.normal(draws(effects[stocks.codes])[:, 0], sd))


class Marginal:
    """Each stock's marginal mean, the Cholesky factor L of its covariance, and L^-1 (y - mean)."""

    def __init__(self, stocks: Stocks, draws: Draws, sd: float) -> None:
        self._stocks, sample = stocks, draws(normal_sample("spiral", _MOMENT_POINTS))
        self._rows = [np.flatnonzero(stocks.codes == k) for k in range(len(stocks.labels))]
        self.mean, self.factors = sample.mean(axis=1), []
        self.residuals = np.empty(len(sample))
        for rows in self._rows:
            covariance = np.cov(sample[rows], bias=True) + sd**2 * np.eye(len(rows))
            self.factors.append(np.linalg.cholesky(covariance))
            deviations = stocks.log_recruits[rows] - self.mean[rows]
            self.residuals[rows] = np.linalg.solve(self.factors[-1], deviations)
        self.residuals -= self.residuals.mean()

    def draw(self, rng: np.random.Generator, new_stocks: bool) -> Stocks:
        """A stock that is drawn twice counts as two."""
        count = len(self._rows)
        chosen = rng.integers(count, size=count) if new_stocks else np.arange(count)
        rows = [self._rows[k] for k in chosen]
        errors = [
            self.factors[k] @ rng.choice(self.residuals[own], len(own))
            for k, own in zip(chosen, rows, strict=True)
        ]
        joined = np.concatenate(rows)
        return self._stocks._replace(
            log_spawners=self._stocks.log_spawners[joined],
            log_recruits=self.mean[joined] + np.concatenate(errors),
            codes=np.repeat(np.arange(count), [len(own) for own in rows]),
            labels=self._stocks.labels[chosen],
        )


def halves(stocks: Stocks) -> Iterator[NDArray[np.bool_]]:
    """The rows of each left half, then of its right half.

    Within a stock, neighbours in spawners are paired, and an odd row out is in both halves. Which
    of a pair goes left follows a Hadamard matrix, so that any two pairs agree in half the halvings.
    """
    order = np.lexsort([stocks.log_spawners, stocks.codes])
    codes = stocks.codes[order]
    rank = np.arange(len(codes)) - np.searchsorted(codes, codes)
    seconds = np.flatnonzero(rank % 2 == 1)
    if len(seconds) == 0:
        raise DataError("The multihalver needs a stock with at least 2 rows.")
    columns = np.arange(len(seconds))
    for row in range(1 << (len(seconds) - 1).bit_length()):
        odd = (np.bitwise_count(row & columns) % 2).astype(int)  # Sylvester's construction
        for dropped in (seconds - odd, seconds - 1 + odd):
            kept = np.ones(len(codes), dtype=bool)
            kept[order[dropped]] = False
            yield kept
