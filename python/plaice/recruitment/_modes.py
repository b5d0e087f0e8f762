"""Each stock's conditional mode, and the curves linearised there."""

from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._fit import Fit
from .._model import Model
from ..meta._blocks import standard_errors
from ..meta._estimates import Quantity
from ..meta._robust import Loss
from ._curves import Curve
from ._knees import likeliest_effects
from ._population import MEANS, Population, Settings, Values, declare, off_the_bounds
from ._stocks import Stocks

#: A finite difference, in standard errors.
_NUDGE = 1e-3


class Linearisation(NamedTuple):
    #: Stocks x (log alpha, log rmax).
    modes: Floats
    residuals: Floats
    #: Rows x the derivatives of the log median in log alpha and log rmax.
    slopes: Floats


def joint_fit(
    stocks: Stocks, settings: Settings, values: Values, free: list[str], loss: Loss
) -> Fit:
    """Minimise rho of the errors and of the effects (5.36), over these and the `free` means."""
    effects = likeliest_effects(stocks, settings.curve, Population(**values))
    m = Model()
    population = declare(m, off_the_bounds(values))
    z = m.random("z", start=effects)
    log_alpha, log_rmax = population.at(z)
    curve, codes = settings.curve.rounded(), stocks.codes
    log_median = curve.log_median(log_alpha[codes], log_rmax[codes], stocks.log_spawners)
    m.add(-loss.rho((stocks.log_recruits - log_median) / population.sd))
    m.add(-loss.rho(z))
    # Far out, a robust rho is straight or level; this keeps the Hessian positive definite there.
    m.add(-1e-8 * z * z)
    m.report("modes", np.stack([log_alpha, log_rmax], axis=1))
    return m.fit(fix=held(values, free), reml=free)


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


def _prediction_covariances(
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


def stock_modes(
    stocks: Stocks,
    settings: Settings,
    values: Values,
    of_means: Floats,
    line: Linearisation | None = None,
) -> tuple[Floats, Floats]:
    """The modes and their covariances. `of_means` is the covariance of the two means."""
    if line is None:
        modes = joint_fit(stocks, settings, values, [], settings.loss).estimate("modes")
        line = Lineariser(stocks, settings.curve).at(modes)
    population = Population(**values)
    return line.modes, _prediction_covariances(stocks, line, population, settings.loss, of_means)


def stock_quantities(stocks: Stocks, modes: Floats, covariances: Floats) -> dict[str, Quantity]:
    return {
        f"stock_{name}": Quantity(mode, se, (stocks.labels,))
        for name, mode, se in zip(MEANS, modes.T, standard_errors(covariances).T, strict=True)
    }


def modes_with_full_errors(
    stocks: Stocks, settings: Settings, values: Values, covariance: Floats
) -> tuple[Floats, Floats]:
    """The modes and their covariances H^-1 + J V J', with V that of all the parameters."""
    joint = joint_fit(stocks, settings, values, [], Loss())
    modes = joint.estimate("modes")
    if settings.curve.name == "hockey_stick":
        # A mode may sit on a corner, whose curvature says nothing about its error.
        line = Lineariser(stocks, settings.curve).at(modes)
        errors = stock_modes(stocks, settings, values, np.zeros((2, 2)), line)[1]
    else:
        a, b = joint["modes"][:, 0], joint["modes"][:, 1]
        first, second, both = (joint.se(x) ** 2 for x in (a, b, a + b))
        shared = (both - first - second) / 2
        errors = np.array([[first, shared], [shared, second]]).transpose(2, 0, 1)
    if np.isnan(covariance[:2, :2]).any():
        return modes, np.nan * errors
    # A parameter at its bound is held there. J is applied by moving along each root of V.
    point, free = np.array(list(values.values())), covariance.diagonal() > 0
    for root in np.linalg.cholesky(covariance[np.ix_(free, free)]).T:
        step = np.zeros(len(point))
        step[free] = _NUDGE * root
        up, down = (
            joint.refit(fix=dict(zip(values, at, strict=True))).estimate("modes")
            for at in (point + step, point - step)
        )
        change = (up - down) / (2 * _NUDGE)
        errors += change[:, :, None] * change[:, None, :]
    return modes, errors
