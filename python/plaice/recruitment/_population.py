"""The distribution of log alpha and log rmax over stocks, which every mixed method estimates."""

from typing import Any, NamedTuple

import numpy as np

from .._arguments import Floats, as_numbers, one_of
from .._errors import ModelError
from .._fit import Fit
from .._model import ByName, Model
from .._options import by_name
from ..meta._robust import Loss
from ._curves import Curve
from ._stocks import Stocks

MEANS = ("log_alpha", "log_rmax")
Values = dict[str, float]


class Settings(NamedTuple):
    """Everything about a fit but its data."""

    curve: Curve
    method: str
    correlated: bool = False
    reml: bool = False
    loss: Loss = Loss()
    #: 1 for Laplace's method; None for the grid of knees.
    nodes: int | None = 1
    sample: str = "spiral"
    points: int = 400
    seed: int | None = None
    fix: Any = None

    def stored(self) -> tuple[Any, ...]:
        """As plain tuples, which a saved fit can hold."""
        return tuple(self._replace(curve=tuple(self.curve), loss=tuple(self.loss)))  # type: ignore[arg-type]

    @classmethod
    def restored(cls, stored: tuple[Any, ...]) -> "Settings":
        settings = cls(*stored)
        return settings._replace(curve=Curve(*settings.curve), loss=Loss(*settings.loss))

    def is_free(self, name: str) -> bool:
        return name not in self.fix


class Population(NamedTuple):
    """Numbers or expressions. `sd` is that of the errors within a stock."""

    log_alpha: Any
    log_rmax: Any
    sd_log_alpha: Any
    sd_log_rmax: Any
    sd: Any
    rho: Any = 0.0

    def at(self, z: Any) -> tuple[Any, Any]:
        """log alpha and log rmax from independent standard normals, paired on the last axis.

        Written so, the model stays regular when an sd is 0 or the correlation is perfect.
        """
        second = z[..., 1]
        if not isinstance(self.rho, float) or self.rho != 0:
            second = self.rho * z[..., 0] + np.sqrt(1 - self.rho**2) * second
        return self.log_alpha + self.sd_log_alpha * z[
            ..., 0
        ], self.log_rmax + self.sd_log_rmax * second

    def factor(self) -> Floats:
        """The lower Cholesky factor of the covariance, for numbers."""
        return np.array(self._replace(log_alpha=0.0, log_rmax=0.0).at(np.eye(2)))


def declare(m: Model, first: Values) -> Population:
    """The parameters; there is a `rho` if `first` has one."""
    means = [m.param(name, first[name]) for name in MEANS]
    sds = [m.param(name, first[name], lower=0) for name in ("sd_log_alpha", "sd_log_rmax", "sd")]
    rho = [m.param("rho", first["rho"], lower=-1, upper=1)] if "rho" in first else []
    return Population(*means, *sds, *rho)


def values_of(fit: Fit) -> Values:
    return {name: fit.estimate(name) for name in Population._fields if name in fit}


def rough_estimates(stocks: Stocks, settings: Settings) -> tuple[Values, Floats]:
    """Starts for the parameters and for the standardised effects, in whatever units.

    Each stock takes the best of a few knees, with a penalty on those far from its own spawners.
    """
    x, y, codes = stocks.log_spawners, stocks.log_recruits, stocks.codes
    typical, offsets = stocks.means(x), np.linspace(-3, 3, 13)
    levels, squares = np.empty((2, len(offsets), len(typical)))
    for k, offset in enumerate(offsets):
        implied = y - settings.curve.log_shape(x - typical[codes] - offset)
        levels[k] = stocks.means(implied)
        squares[k] = np.bincount(codes, (implied - levels[k][codes]) ** 2)
    variance = max(squares.min(axis=0).sum() / max(len(x) - 1.5 * len(typical), len(x) / 4), 1e-4)
    best = np.argmin(squares / variance + offsets[:, None] ** 2, axis=0)
    log_rmax = levels[best, np.arange(len(typical))]
    each = np.column_stack([log_rmax - typical - offsets[best], log_rmax])
    means, sds = each.mean(axis=0), np.hypot(each.std(axis=0), 0.1)
    first = dict(zip(Population._fields, [*means, *sds, np.sqrt(variance)], strict=False))
    return first | ({"rho": 0.0} if settings.correlated else {}), (each - means) / sds


def off_the_bounds(values: Values) -> Values:
    """A start away from the bounds, which a search would not leave."""
    sds = {name: max(value, 0.02) for name, value in values.items() if name.startswith("sd_")}
    return (
        values | sds | {name: np.clip(values[name], -0.95, 0.95) for name in {"rho"} & set(values)}
    )


def checked_values(option: str, given: ByName, correlated: bool) -> Values:
    """Values for some of the parameters. A NaN is as good as none."""
    names, values = Population._fields[: None if correlated else -1], {}
    for name, value in by_name(option, given).items():
        one_of(f"Each name in {option}", name, names)
        number = as_numbers(f'{option}["{name}"]', value, ModelError)
        low, high = (-1, 1) if name == "rho" else (0 if name.startswith("sd") else -np.inf, np.inf)
        if number.shape or np.isinf(number) or number < low or number > high:
            raise ModelError(
                f'{option}["{name}"] must be a number in ({low}, {high}), not {value!r}.'
            )
        if not np.isnan(number):
            values[name] = float(number)
    return values
