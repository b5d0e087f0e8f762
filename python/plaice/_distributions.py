"""The distributions. Their mathematics is in the core; these classes hold the arguments."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _core
from ._arguments import as_seed, as_shape
from ._errors import ModelError
from ._expression import Expression, graph_of, lift, numbers_of


class Distribution:
    """Arguments are numbers, arrays or expressions, and broadcast against each other."""

    _pattern: _core.FieldPattern | None = None

    def __init__(
        self, family: str, parts: Sequence[Distribution] = (), /, **arguments: Any
    ) -> None:
        for part in parts:
            require_distribution(part, f"Each part of {family}")
        self._family, self._parts = family, list(parts)
        graphs = [graph_of(arguments.values()), *(part._graph for part in parts)]
        self._graph: _core.Graph | None = next((graph for graph in graphs if graph), None)
        home = self._graph or _core.Graph()
        arrays = [lift(home, value, f"{family}'s {name}") for name, value in arguments.items()]
        # Without variables it may serve many models, and so keeps its own copy of the numbers.
        self._numbers = [] if self._graph else [_core.evaluate(a).reshape(a.shape) for a in arrays]
        self._built = self._build(home, arrays)

    def _build(self, graph: _core.Graph, arrays: list[_core.Array]) -> _core.Distribution:
        parts = [part._in(graph) for part in self._parts]
        return _core.Distribution(graph, self._family, arrays, parts, self._pattern)

    def _in(self, graph: _core.Graph) -> _core.Distribution:
        if self._graph is not None:
            return self._built
        return self._build(graph, [_core.constant(graph, values) for values in self._numbers])

    def _at(self, method: str, x: Any) -> Any:
        model_graph = self._graph or graph_of([x])
        graph = model_graph or _core.Graph()
        result = getattr(self._in(graph), method)(lift(graph, x, "x"))
        return Expression(result) if model_graph else numbers_of(result)

    def logpdf(self, x: Any) -> Any:
        """The log density or log probability: an expression if x or an argument is one."""
        return self._at("log_density", x)

    def cdf(self, x: Any) -> Any:
        """P(Y <= x). Distributions of vectors have none, and raise a `ModelError`."""
        return self._at("cdf", x)

    def simulate(self, shape: Any = None, *, seed: Any) -> Any:
        """Random values, in the arguments' shape unless `shape` is given."""
        if self._graph is not None:
            raise ModelError("This distribution depends on a model's variables. Use fit.simulate.")
        built = self._in(_core.Graph())
        lengths = built.shape if shape is None else as_shape("shape", shape)
        return numbers_of(built.draw(lengths, as_seed(seed)))

    def __repr__(self) -> str:
        return f"<plaice.{type(self).__name__} of shape {tuple(self._built.shape)}>"


def require_distribution(value: Any, what: str) -> Distribution:
    if not isinstance(value, Distribution):
        raise ModelError(f"{what} must be a distribution, such as pl.Normal(0, 1), not {value!r}.")
    return value


class Normal(Distribution):
    """The normal distribution."""

    def __init__(self, mean: Any, sd: Any) -> None:
        super().__init__("Normal", mean=mean, sd=sd)


class LogNormal(Distribution):
    """log Y is Normal(meanlog, sdlog); the density is that of Y itself."""

    def __init__(self, meanlog: Any, sdlog: Any) -> None:
        super().__init__("LogNormal", meanlog=meanlog, sdlog=sdlog)


class StudentT(Distribution):
    """mean + scale * T, where T is a standard t with `df` degrees of freedom."""

    def __init__(self, df: Any, mean: Any, scale: Any) -> None:
        super().__init__("StudentT", df=df, mean=mean, scale=scale)


class Gamma(Distribution):
    """The gamma distribution, whose mean is shape * scale."""

    def __init__(self, shape: Any, scale: Any) -> None:
        super().__init__("Gamma", shape=shape, scale=scale)


class Beta(Distribution):
    """The beta distribution, whose mean is a / (a + b)."""

    def __init__(self, a: Any, b: Any) -> None:
        super().__init__("Beta", a=a, b=b)


class Weibull(Distribution):
    """P(Y > y) = exp(-(y / scale) ** shape)."""

    def __init__(self, shape: Any, scale: Any) -> None:
        super().__init__("Weibull", shape=shape, scale=scale)


class Exponential(Distribution):
    """The exponential distribution, whose mean is 1 / rate."""

    def __init__(self, rate: Any) -> None:
        super().__init__("Exponential", rate=rate)


class Logistic(Distribution):
    """P(Y <= y) = expit((y - location) / scale)."""

    def __init__(self, location: Any, scale: Any) -> None:
        super().__init__("Logistic", location=location, scale=scale)


class Cauchy(Distribution):
    """The Cauchy distribution, whose quartiles are location -+ scale."""

    def __init__(self, location: Any, scale: Any) -> None:
        super().__init__("Cauchy", location=location, scale=scale)


class SkewNormal(Distribution):
    """Twice the normal density, times ndtr(shape * (y - location) / scale)."""

    def __init__(self, location: Any, scale: Any, shape: Any) -> None:
        super().__init__("SkewNormal", location=location, scale=scale, shape=shape)


class Tweedie(Distribution):
    """Zeros and positive amounts, with variance dispersion * mean ** power; 1 < power < 2."""

    def __init__(self, mean: Any, dispersion: Any, power: Any) -> None:
        super().__init__("Tweedie", mean=mean, dispersion=dispersion, power=power)


class Poisson(Distribution):
    """Counts whose variance is their mean."""

    def __init__(self, mean: Any) -> None:
        super().__init__("Poisson", mean=mean)


class Binomial(Distribution):
    """Successes in n trials. Give the probability `p`, or its `logit` for exact tails."""

    def __init__(self, n: Any, p: Any = None, *, logit: Any = None) -> None:
        if (p is None) == (logit is None):
            raise ModelError("Binomial needs either p or logit, and not both.")
        if logit is None:
            super().__init__("Binomial", n=n, p=p)
        else:
            super().__init__("BinomialLogit", n=n, logit=logit)


class NegativeBinomial(Distribution):
    """Counts with variance mean + mean ** 2 / size."""

    def __init__(self, mean: Any, size: Any) -> None:
        super().__init__("NegativeBinomial", mean=mean, size=size)


class BetaBinomial(Distribution):
    """Binomial counts out of n, whose probability is Beta(a, b)."""

    def __init__(self, n: Any, a: Any, b: Any) -> None:
        super().__init__("BetaBinomial", n=n, a=a, b=b)


class ConwayMaxwellPoisson(Distribution):
    """Counts with exactly this mean, less variable than Poisson's if nu > 1 and more if nu < 1."""

    def __init__(self, mean: Any, nu: Any) -> None:
        super().__init__("ConwayMaxwellPoisson", mean=mean, nu=nu)


class Multinomial(Distribution):
    """Counts over the last axis that sum to n; p sums to 1. Counts need not be whole."""

    def __init__(self, n: Any, p: Any) -> None:
        super().__init__("Multinomial", n=n, p=p)


class DirichletMultinomial(Distribution):
    """Multinomial counts whose probabilities are Dirichlet(alpha)."""

    def __init__(self, n: Any, alpha: Any) -> None:
        super().__init__("DirichletMultinomial", n=n, alpha=alpha)


class Dirichlet(Distribution):
    """Shares over the last axis, with means alpha / sum(alpha)."""

    def __init__(self, alpha: Any) -> None:
        super().__init__("Dirichlet", alpha=alpha)


class MultivariateNormal(Distribution):
    """Normal vectors over the last axis. Missing elements of an observation are marginalised."""

    def __init__(self, mean: Any, cov: Any) -> None:
        super().__init__("MultivariateNormal", mean=mean, cov=cov)


class AR1(Distribution):
    """A stationary series along the last axis, with mean 0 and marginal standard deviation `sd`."""

    def __init__(self, rho: Any, sd: Any) -> None:
        super().__init__("AR1", rho=rho, sd=sd)


class AutoRegressive(Distribution):
    """A stationary series along the last axis: lag 1's coefficient first, `sd` marginal."""

    def __init__(self, coefficients: Any, sd: Any) -> None:
        super().__init__("AutoRegressive", coefficients=coefficients, sd=sd)


class RandomWalk(Distribution):
    """Normal(0, sd) steps along the last axis. The first element has no density."""

    def __init__(self, sd: Any) -> None:
        super().__init__("RandomWalk", sd=sd)


class GMRF(Distribution):
    """A normal field over the last axis, with mean 0 and a sparse, positive definite precision.

    The precision is a sum of SciPy sparse matrices, each times a number or a scalar expression.
    """

    def __init__(self, precision: Any) -> None:
        from ._sparse import precision_entries

        order, rows, columns, values = precision_entries(precision)
        self._pattern = _core.FieldPattern(order, rows, columns)
        super().__init__("GMRF", precision=values)


class Separable(Distribution):
    """A normal array whose covariance is the Kronecker product of one for each of its last axes.

    Each is a `Normal`, `AR1`, `AutoRegressive`, `RandomWalk`, `MultivariateNormal` or `GMRF`
    with a mean of 0. Their standard deviations multiply.
    """

    def __init__(self, *axes: Distribution) -> None:
        super().__init__("Separable", axes)


class Mixture(Distribution):
    """One of the components, chosen by `weights`, whose last axis runs over them and sums to 1."""

    def __init__(self, weights: Any, components: Sequence[Distribution]) -> None:
        if not isinstance(components, Sequence):
            raise ModelError("Mixture's components must be a list of distributions.")
        super().__init__("Mixture", components, weights=weights)


class ZeroInflated(Distribution):
    """Zero with the given probability, and otherwise a value from the distribution."""

    def __init__(self, probability: Any, distribution: Distribution) -> None:
        super().__init__("ZeroInflated", [distribution], probability=probability)


class Truncated(Distribution):
    """The distribution given that lower <= Y <= upper."""

    def __init__(self, distribution: Distribution, lower: Any = None, upper: Any = None) -> None:
        super().__init__("Truncated", [distribution], **_bounds(lower, upper))


class Censored(Distribution):
    """Values beyond a bound are recorded as that bound: `upper` has the mass P(Y >= upper)."""

    def __init__(self, distribution: Distribution, lower: Any = None, upper: Any = None) -> None:
        super().__init__("Censored", [distribution], **_bounds(lower, upper))


def _bounds(lower: Any, upper: Any) -> dict[str, Any]:
    return {
        "lower": -np.inf if lower is None else lower,
        "upper": np.inf if upper is None else upper,
    }
