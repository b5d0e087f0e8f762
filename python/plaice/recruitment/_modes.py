"""Each stock's conditional mode, and the curves linearised there."""

from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._fit import Fit
from .._model import Model
from ..meta._robust import Loss
from ._curves import Curve
from ._population import Population, Settings, Values, declare, rough_estimates
from ._stocks import Stocks


class Linearisation(NamedTuple):
    #: Stocks x (log alpha, log rmax).
    modes: Floats
    residuals: Floats
    #: Rows x the derivatives of the log median in log alpha and log rmax.
    slopes: Floats


def joint_fit(
    stocks: Stocks, settings: Settings, values: Values, free: list[str], loss: Loss
) -> Fit:
    """Minimise rho of the errors plus rho of the effects (5.36), over these and the `free` means."""
    rough, effects = rough_estimates(stocks, settings)
    m = Model()
    population = declare(m, rough)
    z = m.random("z", start=effects)
    log_alpha, log_rmax = population.at(z)
    curve, codes = settings.curve.rounded(), stocks.codes
    log_median = curve.log_median(log_alpha[codes], log_rmax[codes], stocks.log_spawners)
    m.add(-loss.rho((stocks.log_recruits - log_median) / population.sd))
    m.add(-loss.rho(z))
    # Far out, a robust rho is straight or level; this keeps the Hessian positive definite there.
    m.add(-1e-8 * z * z)
    m.report("modes", np.stack([log_alpha, log_rmax], axis=1))
    return m.fit(start=values, fix=held(values, free), reml=free)


def held(values: Values, free: list[str]) -> Values:
    return {name: value for name, value in values.items() if name not in free}


class Lineariser:
    def __init__(self, stocks: Stocks, curve: Curve) -> None:
        self._stocks, self._curve = stocks, curve.rounded()
        # Each term has one parameter, so the gradient of the sum is every row's own derivative.
        m = Model()
        m.add(-self._curve.log_shape(m.param("z", np.zeros(len(stocks.codes)))))
        self._objective = m.objective(threads=1)

    def at(self, modes: Floats) -> Linearisation:
        log_alpha, log_rmax = modes[self._stocks.codes].T
        z = log_alpha - log_rmax + self._stocks.log_spawners
        slope = self._objective.value_and_grad(z)[1]
        residuals = self._stocks.log_recruits - log_rmax - self._curve.log_shape(z)
        return Linearisation(modes, residuals, np.column_stack([slope, 1 - slope]))


def prediction_covariances(
    stocks: Stocks, line: Linearisation, population: Population, loss: Loss, of_means: Floats
) -> Floats:
    """Each stock's 2 x 2 error in the linearised model, with the sds taken as known.

    It is P + J V J', with P the conditional covariance, V that of the means, and J = I - P A the
    modes' derivative in the means, where A is the information in the stock's data.
    """
    weights = loss.weights(line.residuals / population.sd) / population.sd**2
    information = np.zeros((len(stocks.labels), 2, 2))
    np.add.at(
        information, stocks.codes, np.einsum("r,ri,rj->rij", weights, line.slopes, line.slopes)
    )
    factor = population.factor()
    conditional = factor @ np.linalg.inv(np.eye(2) + factor.T @ information @ factor) @ factor.T
    shift = np.eye(2) - conditional @ information
    return conditional + shift @ of_means @ shift.transpose(0, 2, 1)
