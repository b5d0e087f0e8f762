"""The marginal likelihood as a function, for other optimisers and samplers."""

from typing import Any

from . import _core
from ._arguments import Floats, as_numbers
from ._catalogue import Catalogue
from ._errors import ModelError
from ._expression import shaped


class Objective:
    """The negative log-likelihood of the free parameters, on their unconstrained scale.

    `x0` is the start and `names` says which element is which. The value is infinite wherever the
    likelihood is not finite.
    """

    def __init__(self, core: _core.Objective, catalogue: Catalogue, jacobian: bool) -> None:
        self._core, self._catalogue, self._jacobian = core, catalogue, jacobian
        self.x0: Floats = core.start
        self.names: list[str] = core.names

    def _point(self, x: Any) -> Floats:
        point = as_numbers("x", x, ModelError)
        if point.ndim > 1 or point.size != len(self.names):
            raise ModelError(
                f"x has shape {point.shape}, but there are {len(self.names)} parameters."
            )
        return point

    def value(self, x: Any) -> float:
        return self._core.evaluate(self._point(x), False, self._jacobian)[0]

    def value_and_grad(self, x: Any) -> tuple[float, Floats]:
        """The value and its exact gradient."""
        return self._core.evaluate(self._point(x), True, self._jacobian)

    def natural(self, x: Any) -> dict[str, Any]:
        """The parameters by name, on their natural scale, fixed elements included."""
        values = self._core.natural(self._point(x))
        return {
            name: shaped(values[entry.number], entry.shape)
            for name, entry in self._catalogue.items()
            if entry.number in values
        }
