"""The result of a method that does not maximise one likelihood."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arguments import Floats
from .._errors import ConvergenceWarning, warn
from .._intervals import log_scale_limits, wald_limits
from .._reportable import Reportable
from .._results import fresh, look_up, summary_of
from .._summary import COLUMNS


class Quantity(NamedTuple):
    estimate: Any
    se: Any
    #: An array for each axis.
    labels: tuple[NDArray[Any], ...] = ()
    #: Whether its interval is made on the log scale.
    positive: bool = False


class Estimates(Reportable):
    """Named estimates and their errors. `nll` is NaN where the method has no likelihood."""

    def __init__(
        self,
        title: str,
        quantities: dict[str, Quantity],
        converged: bool,
        notes: Iterable[str] = (),
        nll: float = np.nan,
    ) -> None:
        self._title, self._quantities, self._notes = title, quantities, list(notes)
        self.converged, self.nll = converged, nll

    def _warned(self) -> Self:
        if not self.converged:
            warn(" ".join(["The fit did not converge.", *self.diagnose()]), ConvergenceWarning)
        return self

    def _quantity(self, name: str) -> Quantity:
        return look_up(self._quantities, name)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._quantities

    def estimate(self, name: str) -> Any:
        """A float or an array."""
        return fresh(self._quantity(name).estimate)

    def se(self, name: str) -> Any:
        """Standard errors: 0 if fixed, NaN at a bound or if undetermined."""
        return fresh(self._quantity(name).se)

    def labels(self, name: str, axis: int = 0) -> NDArray[Any]:
        """The studies, stocks or terms along an axis."""
        return self._quantity(name).labels[axis].copy()

    def confint(self, name: str, *, level: float = 0.95) -> Floats:
        """Wald limits, on the last axis; a positive parameter's are made on the log scale."""
        estimate, se, _, positive = self._quantity(name)
        limits = (log_scale_limits if positive else wald_limits)(estimate, se, level)
        return np.clip(limits, -1, 1) if name in ("rho", "correlation") else limits

    def diagnose(self) -> list[str]:
        """What is wrong with the fit. Empty if nothing is."""
        return list(self._notes)

    def summary(self) -> pd.DataFrame:
        """A row for each element of each quantity, with 95% limits."""
        return summary_of(self, {name: each.labels for name, each in self._quantities.items()})

    def __repr__(self) -> str:
        heading = f"{self._title}: {'converged' if self.converged else 'NOT CONVERGED'}"
        if np.isfinite(self.nll):
            heading += f"\nnll {self.nll:.4f}"
        table = self.summary()[list(COLUMNS)].to_string(float_format="{:.5g}".format, max_rows=40)
        return "\n\n".join([heading, table, *(f"- {note}" for note in self.diagnose())])
