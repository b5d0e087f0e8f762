"""Profile likelihoods."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._arguments import Floats, confidence_level
from ._bootstrap import element_names
from ._errors import ModelError, warn
from ._intervals import likelihood_drop
from ._progress import progress_bar

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ._fit import Fit

_CLEAR_GAIN = 1e-3
_MOST_PANELS = 48


class Profile:
    """The least nll at each of a range of values of a quantity, element by element.

    `limits` has the interval's lower and upper ends on its last axis.
    """

    def __init__(self, fit: Fit, name: Any, level: float, steps: int) -> None:
        array = fit._array(name)
        self.level = confidence_level(level)
        self._names, self._least = element_names(fit, name), fit.nll
        self._rise = likelihood_drop(level)
        with progress_bar(fit._progress, "Profiling") as show:
            found = _core.profile(fit._core, array, self._rise, steps, fit._threads, show)
        self._curves = [(values, nll) for values, nll, _, _ in found]
        self.limits: Floats = np.array([ends[2:] for ends in found]).reshape(*array.shape, 2)
        for element, (values, nll, lower, upper) in zip(self._names, found, strict=True):
            if nll.min() < fit.nll - _CLEAR_GAIN:
                warn(
                    f"The profile found a better fit, with nll {nll.min():.4f} at {element} = "
                    f"{values[nll.argmin()]:.6g}. Fit again from there."
                )
            if np.isnan([lower, upper]).any():
                warn(f"The profile of {element} could not be followed to its limit, which is NaN.")

    def __repr__(self) -> str:
        ends = zip(self._names, self.limits.reshape(-1, 2), strict=True)
        lines = [f"{name}: {lower:.6g} to {upper:.6g}" for name, (lower, upper) in ends]
        return "\n".join([f"{100 * self.level:g}% profile intervals", *lines])

    def summary(self) -> pd.DataFrame:
        """A row for each point: the element's `name`, its `value`, and the `nll` there."""
        import pandas as pd

        rows = [
            (name, value, nll)
            for name, curve in zip(self._names, self._curves, strict=True)
            for value, nll in zip(*curve, strict=True)
        ]
        return pd.DataFrame(rows, columns=["name", "value", "nll"])

    def plot(self) -> Figure:
        """The rise in nll for each element, with the interval marked."""
        from ._diagnostic_plots import plot_profiles

        if not 0 < len(self._names) <= _MOST_PANELS:
            raise ModelError(f"A plot shows 1 to {_MOST_PANELS} profiles, not {len(self._names)}.")
        rises = [(values, nll - self._least) for values, nll in self._curves]
        return plot_profiles(self._names, rises, self.limits.reshape(-1, 2), self._rise, self.level)
