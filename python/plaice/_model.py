"""Stating a model."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _core
from ._arguments import as_numbers, as_shape, broadcast, thread_count, whole_number
from ._catalogue import Catalogue, Entry, Labels, Role, checked_labels
from ._distributions import Distribution, require_distribution
from ._errors import ModelError
from ._expression import Expression, lift
from ._fit import Fit
from ._objective import Objective
from ._pickling import State, model_state, restore
from ._progress import progress_bar
from ._storage import save

ByName = Mapping[str, Any] | None


class Model:
    """Parameters, random effects and data, and the densities that link them."""

    def __init__(self) -> None:
        self._adopt(_core.Model(), Catalogue())

    def _adopt(self, core: _core.Model, catalogue: Catalogue) -> None:
        self._core, self._graph, self._catalogue = core, core.graph, catalogue

    @classmethod
    def _from(cls, core: _core.Model, catalogue: Catalogue) -> "Model":
        model = cls()
        model._adopt(core, catalogue)
        return model

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which `plaice.load`, C++ and C all read."""
        save(self, path)

    def __getstate__(self) -> State:
        return model_state(self._core, self._catalogue)

    def __setstate__(self, state: State) -> None:
        self._adopt(*restore(state)[:2])

    def _keep(self, name: str, role: Role, array: _core.Array, labels: Labels) -> Any:
        number = None if role == "report" else self._core.variable_count - 1
        self._catalogue[name] = entry = Entry(role, Expression(array), number, labels)
        return entry.expression

    def param(
        self, name: str, start: Any, *, lower: Any = None, upper: Any = None, labels: Any = None
    ) -> Any:
        """Fixed effects to estimate, shaped as `start`, which lies strictly within the bounds."""
        self._catalogue.require_new(name)
        values = as_numbers(f'The start of "{name}"', start, ModelError)
        shape = values.shape
        low = broadcast(f'The lower bound of "{name}"', -np.inf if lower is None else lower, shape)
        high = broadcast(f'The upper bound of "{name}"', np.inf if upper is None else upper, shape)
        axes = checked_labels(name, labels, shape)
        return self._keep(name, "parameter", self._core.parameter(name, values, low, high), axes)

    def correlation(self, name: str, size: int) -> Any:
        """A correlation matrix to estimate: always positive definite, and at first the identity."""
        self._catalogue.require_new(name)
        order = whole_number(f'The size of "{name}"', size, 1)
        return self._keep(name, "correlation", self._core.correlation(name, order), (None, None))

    def random(self, name: str, shape: Any = None, *, start: Any = 0.0, labels: Any = None) -> Any:
        """Random effects, which are integrated out. Without `shape` they take that of `start`.

        An effect with no density has a flat weight of 1.
        """
        self._catalogue.require_new(name)
        what = f'The start of "{name}"'
        values = as_numbers(what, start, ModelError)
        if shape is not None:
            values = broadcast(what, values, as_shape(f'the shape of "{name}"', shape))
        axes = checked_labels(name, labels, values.shape)
        return self._keep(name, "effect", self._core.random(name, values), axes)

    def data(self, name: str, values: Any) -> Any:
        """An array that `refit` may replace. Plain arrays in expressions are constants."""
        self._catalogue.require_new(name)
        array = as_numbers(f'"{name}"', values)
        return self._keep(name, "data", self._core.data(name, array), (None,) * array.ndim)

    def prior(self, effects: Any, distribution: Distribution) -> None:
        """The density of random effects, or of some of them. On a parameter it is a penalty.

        The subject may be any expression; no Jacobian is added for it.
        """
        built = require_distribution(distribution, "A prior")._in(self._graph)
        self._core.prior(lift(self._graph, effects, "A prior's subject"), built)

    def observe(
        self,
        name: str,
        distribution: Distribution,
        values: Any,
        *,
        weights: Any = None,
        labels: Any = None,
    ) -> None:
        """The density of data. NaN is a missing value; `weights` multiply each log density."""
        self._catalogue.require_new(name)
        built = require_distribution(distribution, f'The distribution of "{name}"')._in(self._graph)
        array = as_numbers(f'"{name}"', values)
        axes = checked_labels(name, labels, array.shape)
        factors = (
            None if weights is None else lift(self._graph, weights, f'The weights of "{name}"')
        )
        self._keep(name, "observation", self._core.observe(name, built, array, factors), axes)

    def add(self, log_density: Any) -> None:
        """Any other term of the log density. An array is summed."""
        self._core.add(lift(self._graph, log_density, "A log density"))

    def report(self, name: str, expression: Any, *, labels: Any = None) -> None:
        """Name a derived quantity, so that fits give its estimate and standard error."""
        self._catalogue.require_new(name)
        array = lift(self._graph, expression, f'"{name}"')
        if array.graph is not self._graph:
            raise ModelError(f'"{name}" uses a variable of another model.')
        self._keep(name, "report", array, checked_labels(name, labels, array.shape))

    def fit(
        self,
        *,
        start: ByName = None,
        fix: ByName = None,
        tie: ByName = None,
        reml: Sequence[str] | None = None,
        quadrature: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Fit:
        """Maximise the likelihood, with the random effects integrated out.

        `start` and `fix` map names to values; in `fix`, NaN leaves an element free. `tie` maps
        names to labels, and elements with one label share a value. `reml` lists parameters to
        integrate out. `quadrature` is the number of adaptive Gauss-Hermite nodes for each
        dimension of a block of effects; the default is Laplace's method. `threads` defaults to all
        processors and changes no digit. `progress` defaults to a bar on a terminal.

        A fit that did not converge is returned with a `ConvergenceWarning`.
        """
        options = self._catalogue.options(start, fix, tie, reml, quadrature)
        count = thread_count(threads)
        with progress_bar(progress, "Fitting") as show:
            core = _core.Fit(self._core, options, count, show)
        return Fit(core, Catalogue(self._catalogue), count, progress)._warned()

    def objective(
        self,
        *,
        jacobian: bool = False,
        start: ByName = None,
        fix: ByName = None,
        tie: ByName = None,
        reml: Sequence[str] | None = None,
        quadrature: int | None = None,
        threads: int | None = None,
        progress: bool | None = None,
    ) -> Objective:
        """The function that `fit` minimises, with the same options.

        `jacobian=True` subtracts the log-Jacobian of the bounds' transform, as samplers need.
        """
        options = self._catalogue.options(start, fix, tie, reml, quadrature)
        core = _core.Objective(self._core, options, thread_count(threads))
        return Objective(core, Catalogue(self._catalogue), bool(jacobian))
