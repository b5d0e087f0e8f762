"""The methods that take each stock's data to be normal: Lindstrom-Bates and SPML.

They differ in how they get the mean and covariance: by linearising the curve at the stock's mode,
or by averaging it over a sample of effects (Barrowman 2000, 5.2.1, 5.2.5 and 5.3).
"""

from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats
from .._fit import Fit
from .._model import Model
from ..meta._blocks import Blocks
from ..meta._robust import Loss
from ._modes import Linearisation, Lineariser, held, joint_fit
from ._population import (
    MEANS,
    Settings,
    Values,
    declare,
    off_the_bounds,
    rough_estimates,
    values_of,
)
from ._samples import normal_sample
from ._stocks import Stocks

_MOST_ITERATIONS, _UNDAMPED, _TOLERANCE = 100, 10, 1e-6
_SPML_ROUNDING = 0.05


class Solution(NamedTuple):
    #: The last objective that was minimised.
    fit: Fit
    #: Why an iteration failed, if it did.
    trouble: str | None = None
    line: Linearisation | None = None

    @property
    def converged(self) -> bool:
        return self.fit.converged and self.trouble is None


def _add_marginal(
    m: Model, stocks: Stocks, columns: Any, loadings: Any, sd: Any, loss: Loss
) -> Any:
    """Add the objective for the first column, residuals of covariance A A' + sd^2 I.

    Returns the other columns, whitened.
    """
    whitened, log_scales = Blocks(stocks.codes).whiten(loadings, sd * sd, columns)
    terms = loss.terms(whitened[:, 0], log_scales)
    m.add(-terms)
    m.report("whitened", whitened[:, 0])
    m.report("stock_terms", np.bincount(stocks.codes, terms))
    return whitened[:, 1:]


def spml(stocks: Stocks, settings: Settings, start: Values) -> Solution:
    """Minimise 5.25, or 5.39 if robust."""
    first = rough_estimates(stocks, settings)[0]
    sample = normal_sample(settings.sample, settings.points, settings.seed)
    # Each point that crosses a corner would put a kink in the objective.
    curve = settings.curve.rounded(_SPML_ROUNDING)
    for loss in settings.loss.stages():
        m = Model()
        population = declare(m, first)
        draws = curve.log_median(*population.at(sample), stocks.log_spawners[:, None])
        mean = draws.mean(axis=1)
        loadings = (draws - mean[:, None]) / np.sqrt(len(sample))
        residuals = stocks.log_recruits - mean
        _add_marginal(m, stocks, residuals[:, None], loadings, population.sd, loss)
        fit = m.fit(start=start, fix=settings.fix)
        first, start = off_the_bounds(values_of(fit)), {}
    return Solution(fit)


def _linear_model(
    stocks: Stocks, settings: Settings, first: Values, loss: Loss, data: dict[str, Floats]
) -> Model:
    """5.18 or 5.19, or 5.37 if robust: pseudo-data w ~ Normal(X beta, X D X' + sd^2 I)."""
    m = Model()
    population = declare(m, first)
    slopes, pseudo_data = (m.data(name, values) for name, values in data.items())
    means = np.stack(population[:2])
    root = np.stack(population._replace(log_alpha=0.0, log_rmax=0.0).at(np.eye(2)))
    columns = np.concatenate([(pseudo_data - slopes @ means)[:, None], slopes], axis=1)
    whitened = _add_marginal(m, stocks, columns, slopes @ root, population.sd, loss)
    information = whitened.T @ whitened  # X' V^-1 X
    m.report("information", information)
    free = [k for k, name in enumerate(MEANS) if settings.is_free(name)]
    if settings.reml and free:
        m.add(-np.linalg.slogdet(information[free][:, free] / (2 * np.pi)).logabsdet / 2)
    return m


def lindstrom_bates(stocks: Stocks, settings: Settings, start: Values) -> Solution:
    """Alternate between the modes and the linear mixed model about them, to a fixed point."""
    values = rough_estimates(stocks, settings)[0] | start | settings.fix
    for loss in settings.loss.stages():
        solution = _alternate(stocks, settings, values, loss)
        values = values_of(solution.fit)
    return solution


def _alternate(stocks: Stocks, settings: Settings, values: Values, loss: Loss) -> Solution:
    free = [name for name in MEANS if settings.is_free(name)]
    lineariser, joint = (
        Lineariser(stocks, settings.curve),
        joint_fit(stocks, settings, values, free, loss),
    )
    marginal = None
    for iteration in range(_MOST_ITERATIONS):
        line = lineariser.at(joint.estimate("modes"))
        pseudo_data = line.residuals + np.sum(line.slopes * line.modes[stocks.codes], axis=1)
        data = {"slopes": line.slopes, "pseudo_data": pseudo_data}
        if marginal is None:
            model = _linear_model(stocks, settings, off_the_bounds(values), loss, data)
            marginal = model.fit(fix=settings.fix)
        else:
            marginal = marginal.refit(data)
        found = values_of(marginal)
        change = max(abs(found[name] - values[name]) for name in values)
        if change < _TOLERANCE:
            return Solution(marginal, None, line)
        # Shorter steps have the same fixed point, and settle an iteration that swings about it.
        step = 1 if iteration < _UNDAMPED else 0.5
        values = {name: value + step * (found[name] - value) for name, value in values.items()}
        joint = joint.refit(fix=held(values, free))
    assert marginal is not None
    trouble = (
        f"After {_MOST_ITERATIONS} iterations the estimates still moved by {change:.2g}. "
        "Try a smoother curve, or SPML, which needs no linearisation."
    )
    return Solution(marginal, trouble, line)
