"""The result of fitting a model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Floats, Shape, as_seed, one_of, whole_number
from ._bootstrap import Bootstrap, laplace_bias, run_bootstrap
from ._catalogue import Catalogue, Entry
from ._errors import ConvergenceWarning, ModelError, warn
from ._expression import Expression, graph_of, lift, shaped
from ._intervals import normal_quantile
from ._pickling import State, fit_state, restore_fit
from ._profile import Profile
from ._progress import progress_bar
from ._reportable import Reportable

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas as pd
    from matplotlib.figure import Figure
    from scipy.sparse import csc_array

Special = TypeVar("Special", bound="Fit")

_KINDS = ("prediction", "sampling", "zheng_cadigan", "conditional")  # in the core's order


class Fit(Reportable):
    """Estimates and their errors. Nothing changes a fit once it is made.

    Wherever a method takes a name, it also takes any expression in the model's variables.
    """

    def __init__(
        self, core: _core.Fit, catalogue: Catalogue, threads: int, progress: bool | None
    ) -> None:
        self._core, self._catalogue = core, catalogue
        self._threads, self._progress = threads, progress

    def _as(self, kind: type[Special], **attributes: Any) -> Special:
        """A copy of the given class, such as a ready-made model's, with other attributes."""
        copy = object.__new__(kind)
        copy.__dict__.update(self.__dict__, **attributes)
        if "_core" in attributes and "_call" in copy.__dict__:
            copy.__dict__["_refitted"] = True  # the call no longer gives this fit
        return copy

    @property
    def _estimator(self) -> str:
        return "REML" if self._core.reml else "Maximum likelihood"

    def _plain(self) -> Fit:
        """Without a ready-made model's additions."""
        return Fit(self._core, self._catalogue, self._threads, self._progress)

    def _data_fingerprint(self) -> Floats:
        """Numbers that agree between fits of the same data, in any order."""
        arrays = _arrays(self._catalogue.with_role("observation"))
        values = self._core.estimate(arrays, False, self._threads)
        weights = self._core.estimate(_core.weights(self._core), False, self._threads)
        return np.r_[np.sort(values[~np.isnan(values)]), np.sort(weights[weights != 1])]

    def _fixed_fingerprint(self) -> Floats:
        """Numbers that agree between REML fits with the same fixed part."""
        return _core.fixed_part(self._core)

    def __getstate__(self) -> State:
        return fit_state(self)

    def __setstate__(self, state: State) -> None:
        restore_fit(self, state)

    def _warned(self) -> Self:
        if not self.converged:
            warn(" ".join(["The fit did not converge.", *self.diagnose()]), ConvergenceWarning)
        return self

    @property
    def nll(self) -> float:
        """The negative marginal log-likelihood, with all constants and any penalties."""
        return self._core.nll

    @property
    def aic(self) -> float:
        return 2 * self.nll + 2 * self._core.parameter_count

    @property
    def converged(self) -> bool:
        """Whether the Newton decrement is small and the Hessian positive definite, bounds apart."""
        return self._core.converged

    @property
    def max_gradient(self) -> float:
        """The largest absolute element of the gradient, on the unconstrained scale."""
        return float(np.abs(self._core.gradient).max(initial=0))

    def __getitem__(self, name: str) -> Any:
        """A named quantity as an expression, from which to write others."""
        return self._catalogue[name].expression

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._catalogue

    __iter__ = None

    def _array(self, name: Any) -> _core.Array:
        if isinstance(name, str):
            return self._catalogue[name].expression._array
        graph = graph_of([name])
        if graph is None:
            raise ModelError(
                f"Expected a name or an expression in the model's variables, not {name!r}."
            )
        return lift(graph, name)

    def estimate(self, name: str | Expression, *, bias_correct: bool = False) -> Any:
        """A float or an array. Random effects are at their modes.

        `bias_correct` gives the posterior mean instead: by the epsilon method, or by quadrature if
        the fit used it.
        """
        array = self._array(name)
        return shaped(self._core.estimate([array], bool(bias_correct), self._threads), array.shape)

    def se(self, name: str | Expression, *, kind: str = "prediction") -> Any:
        """Standard errors by the delta method: 0 if fixed, NaN at a bound or if undetermined.

        "prediction" is the error of the estimate minus the truth. "sampling" is how the estimate
        varies over new data and new random effects, and "zheng_cadigan" the same by equation 15
        of Zheng and Cadigan (2021). "conditional" takes the parameters as known.
        """
        array = self._array(name)
        variances = self._core.variances([array], _kind_number(kind), self._threads)
        variances[_negative(variances, kind)] = np.nan
        return shaped(np.sqrt(variances), array.shape)

    def cov(self, *names: str | Expression, kind: str = "prediction") -> Floats:
        """The joint covariance of the quantities, flattened, in the order given."""
        if not names:
            raise ModelError("cov needs at least one name or expression.")
        arrays = [self._array(name) for name in names]
        size = sum(_core.size_of(array.shape) for array in arrays)
        matrix = self._core.covariance(arrays, _kind_number(kind), self._threads).reshape(
            size, size
        )
        negative = _negative(matrix.diagonal(), kind)
        matrix[negative], matrix[:, negative] = np.nan, np.nan
        return matrix

    def labels(self, name: str | Expression, axis: int = 0) -> NDArray[Any]:
        """The ages, years or other labels along an axis; 0..n-1 if none were given."""
        shape = self._array(name).shape
        if not isinstance(axis, int | np.integer) or not -len(shape) <= axis < len(shape):
            raise ModelError(f"axis {axis!r} is out of range for {name!r}, of shape {shape}.")
        given = self._catalogue[name].labels[axis] if isinstance(name, str) else None
        return np.arange(shape[axis]) if given is None else given.copy()

    def confint(
        self,
        name: str | Expression,
        *,
        level: float = 0.95,
        method: str = "wald",
        n: int = 1000,
        seed: Any = None,
    ) -> Floats:
        """Lower and upper limits, on the last axis.

        A bounded parameter's "wald" limits are made on its unconstrained scale and mapped back.
        A "profile" limit that the data do not set is the bound, or infinity. "bootstrap" takes
        percentiles of `n` replicates.
        """
        array = self._array(name)
        z = normal_quantile(level)
        if one_of("method", method, ["wald", "profile", "bootstrap"]) == "profile":
            return Profile(self, name, level, steps=2).limits
        if method == "bootstrap":
            replicates = run_bootstrap(self, n, seed, None, keep_finished=False)
            if failed := (~replicates.converged).sum():
                warn(f"{failed} of {n} replicates did not converge. See fit.bootstrap.")
            return replicates.confint(name, level=level)
        limits = self._core.wald_limits([array], z, self._threads).reshape(*array.shape, 2)
        if isinstance(name, str) and self._catalogue[name].role == "correlation":
            free = ~np.eye(array.shape[0], dtype=bool)
            rho = self.estimate(name)[free][:, None]
            limits[free] = np.tanh(np.arctanh(rho) + (limits[free] - rho) / (1 - rho**2))
        return limits

    def profile(self, name: str | Expression, *, level: float = 0.95) -> Profile:
        """The profile likelihood of each element of a quantity that has no random effects."""
        return Profile(self, name, level, steps=8)

    def precision(self) -> csc_array:
        """The joint precision on the unconstrained scale: free parameters, then random effects.

        A parameter held at its bound has an infinite diagonal.
        """
        from scipy.sparse import csc_array

        size, rows, columns, values = _core.precision(self._core, self._threads)
        return csc_array((values, (rows, columns)), shape=(size, size))

    def sample(self, n: int, *, seed: Any) -> dict[str, Floats]:
        """Parameters, effects and reports at `n` draws from the normal with that precision."""
        count = whole_number("n", n, 1)
        entries = self._catalogue.with_role("parameter", "correlation", "effect", "report")
        rows = _core.draws(self._core, as_seed(seed), count, _arrays(entries), self._threads)
        return _by_name(entries, rows, (count,))

    def residuals(self, name: str, *, kind: str = "response", seed: Any = None) -> Any:
        """An observation less its mean ("response"), that over its sd ("pearson"), or "osa".

        One-step-ahead residuals are independent standard normals if the model is right. They are
        randomised by `seed` for counts, and NaN while the prediction is improper.
        """
        entry = self._catalogue[name] if isinstance(name, str) else None
        if entry is None or entry.role != "observation" or entry.number is None:
            raise ModelError(f"{name!r} is not an observation, so it has no residuals.")
        if one_of("kind", kind, ["response", "pearson", "osa"]) == "osa":
            values = _core.one_step_residuals(
                self._core, entry.number, as_seed(seed), self._threads
            )
        else:
            mean, variance = _core.fitted_moments(self._core, entry.number, self._threads)
            values = self._core.data(entry.number) - mean
            with np.errstate(invalid="ignore", divide="ignore"):
                values = values / np.sqrt(variance) if kind == "pearson" else values
        return shaped(values, entry.shape)

    def plot_residuals(
        self, name: str | None = None, *, kind: str = "osa", seed: Any = None
    ) -> Figure:
        """Residuals in order and against normal quantiles; by default the first observation's."""
        from ._diagnostic_plots import plot_residuals

        name = name or next(iter(self._catalogue.with_role("observation")), "")
        return plot_residuals(self, name, kind, self.residuals(name, kind=kind, seed=seed))

    def simulate(self, *, seed: Any, random: str = "new") -> dict[str, Any]:
        """New observations and random effects by name; `random="fitted"` keeps the effects.

        Missing values stay missing. An effect with no prior keeps its fitted value.
        """
        new = one_of("random", random, ["new", "fitted"]) == "new"
        entries = self._catalogue.with_role("effect", "observation")
        values = _core.simulate(self._core, as_seed(seed), new, _arrays(entries), self._threads)
        return _by_name(entries, values, ())

    def bootstrap(self, n: int, *, seed: Any, executor: Executor | None = None) -> Bootstrap:
        """Simulate and refit `n` times, on all threads or on the executor's workers.

        The result depends on the seed alone. Ctrl-C keeps the replicates that have finished.
        """
        return run_bootstrap(self, n, seed, executor, keep_finished=True)

    def check_laplace(self, n: int, *, seed: Any) -> pd.DataFrame:
        """The `bias` that the approximation gives each parameter, from `n` simulated scores.

        `bias_se` is the simulation's own error, and `p_value` tests for no bias.
        """
        return laplace_bias(self, n, seed)

    def refit(
        self,
        data: Mapping[str, Any] | None = None,
        *,
        start: Mapping[str, Any] | None = None,
        fix: Mapping[str, Any] | None = None,
    ) -> Self:
        """A new fit, from these estimates, without building the model again.

        `data` maps observations and `m.data` arrays to values of the same shape. The options stay,
        and `fix` adds to the earlier one.
        """
        arrays, options = self._catalogue.data(data), self._catalogue.options(start, fix)
        with progress_bar(self._progress, "Fitting") as show:
            core = self._core.refit(arrays, options, self._threads, show)
        return self._as(type(self), _core=core)._warned()

    def diagnose(self) -> list[str]:
        """What is wrong with the fit, and what to try. Empty if nothing is."""
        from ._diagnosis import with_labels

        return with_labels(self, self._core.diagnose())

    def summary(self) -> pd.DataFrame:
        """A row for each element of the parameters and reported quantities."""
        from ._summary import summary_table

        return summary_table(self)

    def plot(self) -> Figure:
        """The estimates with their 95% intervals."""
        from ._plots import plot_estimates

        return plot_estimates(self)

    def __repr__(self) -> str:
        from ._summary import summary_text

        return summary_text(self)


def _arrays(entries: dict[str, Entry]) -> list[_core.Array]:
    return [entry.expression._array for entry in entries.values()]


def _by_name(entries: dict[str, Entry], values: Floats, leading: Shape) -> dict[str, Any]:
    """Splits rows that hold the entries' elements one after another."""
    ends = np.cumsum([0] + [entry.expression.size for entry in entries.values()])
    rows = values.reshape(*leading, ends[-1])
    return {
        name: shaped(rows[..., start:end].ravel(), leading + entry.shape)
        for (name, entry), start, end in zip(entries.items(), ends, ends[1:], strict=False)
    }


def _kind_number(kind: Any) -> int:
    return _KINDS.index(one_of("kind", kind, _KINDS))


def _negative(variances: Floats, kind: str) -> NDArray[np.bool_]:
    negative = variances < 0
    if negative.any():
        warn(
            f'{negative.sum()} "{kind}" variances are below zero, the first at element '
            f"{negative.argmax()}, and are given as NaN. The normal approximation is poor there."
        )
    return negative
