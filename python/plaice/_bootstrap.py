"""Simulation loops: simulate from a fit, and fit again."""

from __future__ import annotations

import concurrent.futures as futures
import math
import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Floats, as_seed, confidence_level, whole_number
from ._errors import ModelError, warn
from ._expression import Expression
from ._intervals import normal_quantile
from ._progress import progress_bar
from ._starts import quietly
from ._summary import element_labels, summarised_names

if TYPE_CHECKING:
    import pandas as pd

    from ._fit import Fit

#: A replicate's number, its encoded estimates (empty if it failed), and whether it converged.
Outcome = tuple[int, bytes, bool]

_ESTIMATE, _TRUTH, _VARIANCE, _WALD_LIMITS = range(4)  # the core's measures
_MOST_BATCHES, _SMALLEST_BATCH = 64, 8


class Bootstrap:
    """The fits of data simulated from one fit. A replicate that failed has NaN estimates.

    `converged` has a Boolean for each replicate. `replicates` has their numbers, in which there are
    gaps only if the run was interrupted.
    """

    def __init__(self, fit: Fit, seed: float, outcomes: list[Outcome]) -> None:
        self._fit, self._seed = fit, seed
        ordered = sorted(outcomes)
        self._estimates = [estimates for _, estimates, _ in ordered]
        self.replicates: NDArray[np.int_] = np.array([each[0] for each in ordered], dtype=int)
        self.converged: NDArray[np.bool_] = np.array([each[2] for each in ordered], dtype=bool)
        #: By row, the data and estimates of replicates whose highest peak was not the nearest.
        self._elsewhere: dict[int, tuple[dict[str, Any], dict[str, Any]]] = {}

    def __len__(self) -> int:
        return len(self._estimates)

    def __repr__(self) -> str:
        return f"<plaice bootstrap of {len(self)} replicates, {self.converged.sum()} converged>"

    def _measure(self, name: Any, measure: int, z: float = 0.0) -> Floats:
        fit, array = self._fit, self._fit._array(name)
        numbers = self.replicates.tolist()
        rows = _core.measure_replicates(
            fit._core, self._seed, numbers, self._estimates, [array], measure, z, fit._threads
        )
        shape = (*array.shape, *([2] if measure == _WALD_LIMITS else []))
        rows = rows.reshape(len(self), math.prod(shape))
        for row, (data, start) in self._elsewhere.items() if measure != _TRUTH else ():
            options = fit._catalogue.options(start, None)
            core = fit._core.refit(fit._catalogue.data(data), options, 1, None)
            if measure == _ESTIMATE:
                rows[row] = core.estimate([array], False, 1)
            elif measure == _VARIANCE:
                rows[row] = core.variances([array], 0, 1)
            else:
                rows[row] = core.wald_limits([array], z, 1)
        return rows.reshape(len(self), *shape)

    def _search_every_peak(self, show: Callable[..., None] | None) -> None:
        """Fit again by the fit's own `refit`. An interruption drops the rows not yet reached."""
        fit, row = self._fit, 0
        try:
            data, near = (
                {name: self.estimate(name) for name in fit._catalogue.with_role(role)}
                for role in ("observation", "parameter")
            )
            while row < len(self):
                if self._estimates[row]:
                    own = {name: values[row] for name, values in data.items()}
                    with quietly():
                        best = fit.refit(own)
                    found = {name: best._plain().estimate(name) for name in near}
                    small = 1e-6 * max(np.abs(values).max() for values in found.values())
                    if not all(np.allclose(found[n], near[n][row], 1e-4, small) for n in near):
                        self._elsewhere[row], self.converged[row] = (own, found), best.converged
                row += 1
                if show:
                    show(row, math.nan)
        finally:
            self.replicates, self.converged = self.replicates[:row], self.converged[:row]
            del self._estimates[row:]

    def estimate(self, name: str | Expression) -> Floats:
        """A row for each replicate."""
        return self._measure(name, _ESTIMATE)

    def se(self, name: str | Expression) -> Floats:
        """Each replicate's own standard errors."""
        return np.sqrt(self._measure(name, _VARIANCE))

    def truth(self, name: str | Expression) -> Floats:
        """What each replicate was simulated with; random effects are new in each."""
        return self._measure(name, _TRUTH)

    def confint(self, name: str | Expression, *, level: float = 0.95) -> Floats:
        """Percentile limits, on the last axis, over the replicates that did not fail.

        A quantity with random effects has a new true value in each replicate. Its limits are the
        estimate less the percentiles of the replicates' errors.
        """
        tail = (1 - confidence_level(level)) / 2
        values = self.estimate(name)
        if _core.has_effects(self._fit._core, self._fit._array(name)):
            values = self._fit.estimate(name) - (values - self.truth(name))
        usable = values[[bool(estimates) for estimates in self._estimates]]
        if len(usable) == 0:
            raise ModelError("No replicate could be fitted, so there are no bootstrap limits.")
        return np.moveaxis(np.quantile(usable, [tail, 1 - tail], axis=0), 0, -1)

    def summary(self, *names: str, level: float = 0.95) -> pd.DataFrame:
        """Bias, spread, mean standard error and Wald coverage, over the converged replicates.

        There is a row for each element of the named quantities: by default the parameters and
        reports. `sd` is that of the estimate less its truth. `mean_se` and `coverage` are over the
        replicates that have a standard error, whose count is `n`.
        """
        import pandas as pd

        fit, z = self._fit, normal_quantile(level)
        tables = []
        for name in names or summarised_names(fit):
            rows = element_names(fit, name)
            limits = self._measure(name, _WALD_LIMITS, z)
            truth, estimate, se, lower, upper = (
                pd.DataFrame(values.reshape(len(self), len(rows))[self.converged], columns=rows)
                for values in (
                    *(self.truth(name), self.estimate(name), self.se(name)),
                    *(limits[..., 0], limits[..., 1]),
                )
            )
            errors = estimate - truth
            covered = ((lower <= truth) & (truth <= upper)).astype(float).where(se.notna())
            columns = {"truth": truth.mean(), "mean": estimate.mean(), "bias": errors.mean()}
            columns |= {"sd": errors.std(), "mean_se": se.mean(), "coverage": covered.mean()}
            tables.append(pd.DataFrame(columns | {"n": se.count()}))
        return pd.concat(tables) if tables else pd.DataFrame()


def element_names(fit: Fit, name: Any) -> list[str]:
    """`name[label, label]` for each element; an expression is called "value"."""
    if isinstance(name, str):
        labels = element_labels(fit, name)
    else:
        labels = [", ".join(map(str, at)) for at in np.ndindex(fit._array(name).shape)]
        name = "value"
    return [f"{name}[{label}]" if label else name for label in labels]


def _check_simulation(fit: Fit) -> None:
    if not fit._catalogue.with_role("observation"):
        raise ModelError("There are no data to simulate: the model has no observe() statement.")
    if unsimulated := _core.unsimulated(fit._core):
        warn(f"The simulation takes no account of {', '.join(unsimulated)}, though each fit does.")


def _run_batch(stored_fit: bytes, seed: float, first: int, count: int) -> list[Outcome]:
    outcomes: list[Outcome] = []
    _core.fit_replicates(pickle.loads(stored_fit)._core, seed, first, count, outcomes, 1, None)
    return outcomes


def _run_on_executor(
    fit: Fit,
    seed: float,
    n: int,
    executor: Any,
    outcomes: list[Outcome],
    show: Callable[..., None] | None,
) -> None:
    _core.fit_replicates(fit._core, seed, 0, 0, [], 1, None)  # refuses a model it cannot simulate
    stored = pickle.dumps(fit._plain())
    size = max(_SMALLEST_BATCH, math.ceil(n / _MOST_BATCHES))
    waiting: dict[futures.Future[list[Outcome]], int] = {}
    lost: dict[int, BaseException] = {}

    def collect(seconds: float) -> None:
        futures.wait(waiting, seconds, futures.FIRST_COMPLETED)
        for done in [future for future in waiting if future.done()]:  # wait omits some cancelled
            first = waiting.pop(done)
            if (
                error := futures.CancelledError() if done.cancelled() else done.exception()
            ) is None:
                outcomes.extend(done.result())
            else:
                lost[first] = error

    try:
        for first in range(0, n, size):
            try:
                future = executor.submit(_run_batch, stored, seed, first, min(size, n - first))
                waiting[future] = first
            except RuntimeError as error:  # a pool refuses all work once a process has died
                lost[first] = error
        while waiting:
            collect(0.2)
            if show:
                show(len(outcomes), math.nan)
    finally:
        collect(0)
        for future in waiting:
            future.cancel()
    if lost:
        cause = next(iter(lost.values()))
        warn(f"The executor lost {len(lost)} batches, which now run here: {cause!r}")
    for first in lost:
        _core.fit_replicates(
            fit._core, seed, first, min(size, n - first), outcomes, fit._threads, None
        )


def run_bootstrap(fit: Fit, n: Any, seed: Any, executor: Any, keep_finished: bool) -> Bootstrap:
    count, key = whole_number("n", n, 1, 10_000_000), as_seed(seed)
    if executor is not None and not hasattr(executor, "submit"):
        raise ModelError(f"executor must be a concurrent.futures executor, not {executor!r}.")
    _check_simulation(fit)
    outcomes: list[Outcome] = []
    tolerated = [KeyboardInterrupt] if keep_finished else []
    with suppress(*tolerated), progress_bar(fit._progress, "Bootstrap", count) as show:
        if executor is None:
            _core.fit_replicates(fit._core, key, 0, count, outcomes, fit._threads, show)
        else:
            _run_on_executor(fit, key, count, executor, outcomes, show)
    result = Bootstrap(fit, key, outcomes)
    if getattr(fit, "_has_several_peaks", False):
        with suppress(*tolerated), progress_bar(fit._progress, "Other peaks", len(result)) as show:
            result._search_every_peak(show)
    if len(result) < count:
        warn(f"The bootstrap was interrupted. It keeps {len(result)} of {count} replicates.")
    return result


def laplace_bias(fit: Fit, n: Any, seed: Any) -> pd.DataFrame:
    import pandas as pd
    from scipy import stats

    count = whole_number("n", n, 2, 10_000_000)
    _check_simulation(fit)
    parameters = fit._catalogue.with_role("parameter", "correlation")
    names = [name for name, entry in parameters.items() if entry.number not in fit._core.reml]
    if not names:
        raise ModelError("There is no parameter whose bias could be checked.")
    arrays = [fit._array(name) for name in names]
    rows = [row for name in names for row in element_names(fit, name)]
    with progress_bar(fit._progress, "Simulating", count) as show:
        found = _core.newton_steps(fit._core, as_seed(seed), count, arrays, fit._threads, show)
    steps = pd.DataFrame(found.reshape(count, len(rows)), columns=rows)
    if failed := steps.isna().any(axis=1).sum():
        warn(f"{failed} of {count} simulations have no finite likelihood, and are left out.")
    se = np.concatenate([np.ravel(fit.se(name)) for name in names])
    table = pd.DataFrame({"bias": steps.mean(), "bias_se": steps.sem()})
    table[np.isnan(se)] = np.nan
    table.insert(0, "estimate", fit._core.estimate(arrays, False, fit._threads))
    table.insert(1, "se", se)
    table["p_value"] = 2 * stats.t.sf((table["bias"] / table["bias_se"]).abs(), count - failed - 1)
    return table
