"""The result of fitting a model."""

from __future__ import annotations

from collections.abc import Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Floats, confidence_level, one_of
from ._catalogue import Catalogue
from ._errors import ConvergenceWarning, ModelError, warn
from ._expression import Expression, graph_of, lift, shaped
from ._progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Special = TypeVar("Special", bound="Fit")

_KINDS = ("prediction", "sampling", "zheng_cadigan", "conditional")  # in the core's order


class Fit:
    """Estimates and their errors. Nothing changes a fit once it is made.

    Wherever a method takes a name, it also takes any expression in the model's variables.
    """

    def __init__(
        self, core: _core.Fit, catalogue: Catalogue, threads: int, progress: bool | None
    ) -> None:
        self._core, self._catalogue = core, catalogue
        self._threads, self._progress = threads, progress

    def _as(self, kind: type[Special], **attributes: Any) -> Special:
        """A copy of the given class, such as a ready-made model's, with these attributes changed."""
        copy = object.__new__(kind)
        copy.__dict__.update(self.__dict__, **attributes)
        return copy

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
        self, name: str | Expression, *, level: float = 0.95, method: str = "wald"
    ) -> Floats:
        """Lower and upper limits, on the last axis.

        A bounded parameter's Wald limits are made on its unconstrained scale and mapped back.
        """
        array = self._array(name)
        z = NormalDist().inv_cdf((1 + confidence_level(level)) / 2)
        one_of("method", method, ["wald"])
        limits = self._core.wald_limits([array], z, self._threads).reshape(*array.shape, 2)
        if isinstance(name, str) and self._catalogue[name].role == "correlation":
            free = ~np.eye(array.shape[0], dtype=bool)
            rho = self.estimate(name)[free][:, None]
            limits[free] = np.tanh(np.arctanh(rho) + (limits[free] - rho) / (1 - rho**2))
        return limits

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
        return self._core.diagnose()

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
