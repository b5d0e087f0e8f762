"""The methods that take each stock's data to be normal: Lindstrom-Bates and SPML.

They differ in how they get the mean and covariance: by linearising the curve at the stock's mode,
or by averaging it over a sample of effects (Barrowman 2000, 5.2.1, 5.2.5 and 5.3).
"""

from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats
from .._errors import ModelError
from .._fit import Fit
from .._model import Model
from ..meta._blocks import Blocks
from ..meta._robust import Loss
from ._modes import Linearisation, Lineariser, held, joint_fit
from ._population import MEANS, Settings, Values, declare, rough_estimates, values_of
from ._samples import normal_sample
from ._stocks import Stocks

_MOST_ITERATIONS, _UNDAMPED, _TOLERANCE = 100, 10, 1e-6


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
    m: Model, stocks: Stocks, blocks: Blocks, residuals: Any, loadings: Any, sd: Any, loss: Loss
) -> Any:
    """Add the objective for residuals of covariance A A' + sd^2 I, and return its factor."""
    factor = blocks.factor(loadings, sd * sd)
    whitened, log_scales = blocks.whiten(factor, residuals)
    terms = loss.terms(whitened, log_scales)
    m.add(-terms)
    m.report("whitened", whitened)
    m.report("stock_terms", np.bincount(stocks.codes, terms))
    return factor


def _regular(values: Values) -> Values:
    """A start away from the bounds, which a search would not leave."""
    sds = {name: max(value, 0.02) for name, value in values.items() if name.startswith("sd_")}
    return (
        values | sds | {name: np.clip(values[name], -0.95, 0.95) for name in {"rho"} & set(values)}
    )


def spml(stocks: Stocks, settings: Settings, start: Values) -> Solution:
    """Minimise 5.25, or 5.39 if robust."""
    blocks, first = Blocks(stocks.codes), rough_estimates(stocks, settings)[0]
    sample = normal_sample(settings.sample, settings.points, settings.seed)
    for loss in settings.loss.stages():
        m = Model()
        population = declare(m, first)
        draws = settings.curve.log_median(*population.at(sample), stocks.log_spawners[:, None])
        mean = draws.mean(axis=1)
        loadings = blocks.spread((draws - mean[:, None]) / np.sqrt(len(sample)))
        residuals = blocks.spread(stocks.log_recruits - mean)
        _add_marginal(m, stocks, blocks, residuals, loadings, population.sd, loss)
        fit = m.fit(start=start, fix=settings.fix)
        first, start = _regular(values_of(fit)), {}
    return Solution(fit)


def _linear_model(
    stocks: Stocks, settings: Settings, first: Values, loss: Loss, data: dict[str, Floats]
) -> Model:
    """5.18 or 5.19, or 5.37 if robust: pseudo-data w ~ Normal(X beta, X D X' + sd^2 I)."""
    m, blocks = Model(), Blocks(stocks.codes)
    population = declare(m, first)
    slopes, pseudo_data = (blocks.spread(m.data(name, values)) for name, values in data.items())
    means = np.stack(population[:2])
    root = np.stack(population._replace(log_alpha=0.0, log_rmax=0.0).at(np.eye(2)))
    residuals = pseudo_data - np.sum(slopes * means, axis=2)
    factor = _add_marginal(m, stocks, blocks, residuals, slopes @ root, population.sd, loss)
    whitened = np.linalg.solve(factor, slopes).reshape(-1, 2)
    information = whitened.T @ whitened  # X' V^-1 X
    m.report("information", information)
    free = [k for k, name in enumerate(MEANS) if settings.is_free(name)]
    if settings.reml and free:
        m.add(-np.linalg.slogdet(information[free][:, free] / (2 * np.pi)).logabsdet / 2)
    return m


def lindstrom_bates(stocks: Stocks, settings: Settings, start: Values) -> Solution:
    """Alternate between the modes and the linear mixed model about them, to a fixed point."""
    rough = rough_estimates(stocks, settings)[0]
    if unknown := (set(start) | set(settings.fix)) - set(rough):
        raise ModelError(f'Nothing is named "{unknown.pop()}". The model has: {", ".join(rough)}.')
    values = rough | start | {n: v for n, v in settings.fix.items() if not settings.is_free(n)}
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
            model = _linear_model(stocks, settings, _regular(values), loss, data)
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
