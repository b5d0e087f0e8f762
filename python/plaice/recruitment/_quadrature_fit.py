"""The fit whose stocks were integrated over a grid, and so are not among its variables."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._arguments import Floats
from .._errors import ModelError
from .._fit import Fit
from .._model import ByName
from .._starts import quietly
from ..meta._estimates import Estimates
from ._fitted_curves import Curves, normal_curves
from ._knees import grid_trouble, over_knees
from ._modes import modes_with_full_errors, stock_quantities
from ._multi_stock_results import MultiStockFit
from ._population import checked_values
from ._stocks import Stocks

_BY_STOCK = ("stock_log_alpha", "stock_log_rmax")


def _is_by_stock(name: Any) -> bool:
    return isinstance(name, str) and name in _BY_STOCK


class QuadratureFit(MultiStockFit):
    """Many stocks by exact maximum likelihood. Their modes are found when they are asked for."""

    def _stocks(self) -> Stocks:
        return Stocks(*self._data)

    def _data_fingerprint(self) -> Floats:
        return np.sort(self._stocks().log_recruits)

    def _modes(self) -> tuple[Floats, Floats]:
        values = self._values()
        with quietly():
            return modes_with_full_errors(
                self._stocks(), self._settings(), values, self.cov(*values)
            )

    def _by_stock(self, **unsupported: Any) -> Estimates:
        for option, value in unsupported.items():
            if value not in ("prediction", "wald"):
                self._needs_effects(f"{option}={value!r} for a stock")
        return Estimates("", stock_quantities(self._stocks(), *self._modes()), self.converged)

    def _needs_effects(self, what: str) -> NoReturn:
        raise ModelError(
            f'{what} needs the stocks as random effects: use method="laplace", or give nodes. '
            "This fit's resample method has three bootstraps."
        )

    def _curves(self) -> Curves:
        return normal_curves(*self._modes())

    @property
    def converged(self) -> bool:
        return super().converged and grid_trouble(self) is None

    def diagnose(self) -> list[str]:
        trouble = grid_trouble(self)
        return [trouble] if trouble else super().diagnose()

    def __contains__(self, name: object) -> bool:
        return _is_by_stock(name) or super().__contains__(name)

    def __getitem__(self, name: str) -> Any:
        if _is_by_stock(name):
            self._needs_effects(f'An expression in "{name}"')
        return super().__getitem__(name)

    def estimate(self, name: Any, *, bias_correct: bool = False) -> Any:
        if not _is_by_stock(name):
            return super().estimate(name, bias_correct=bias_correct)
        return (
            super().estimate(f"_mean_{name}") if bias_correct else self._by_stock().estimate(name)
        )

    def se(self, name: Any, **options: Any) -> Any:
        if _is_by_stock(name):
            return self._by_stock(**options).se(name)
        return super().se(name, **options)

    def confint(self, name: Any, *, level: float = 0.95, **options: Any) -> Floats:
        if _is_by_stock(name):
            return self._by_stock(**options).confint(name, level=level)
        return super().confint(name, level=level, **options)

    def labels(self, name: Any, axis: int = 0) -> NDArray[Any]:
        return np.copy(self._stocks().labels) if _is_by_stock(name) else super().labels(name, axis)

    def summary(self) -> pd.DataFrame:
        return pd.concat([super().summary(), self._by_stock().summary()])

    def refit(
        self, data: Mapping[str, Any] | None = None, *, start: ByName = None, fix: ByName = None
    ) -> Self:
        """With a grid that suits the new estimates. The data cannot be replaced."""
        if data:
            self._needs_effects("Replacing the data")
        settings = self._settings()
        settings = settings._replace(
            fix=settings.fix | checked_values("fix", fix, settings.correlated)
        )
        with quietly():
            fit: Fit = over_knees(
                self._stocks(), settings, checked_values("start", start, settings.correlated)
            )
        new = {"_core": fit._core, "_catalogue": fit._catalogue, "_stored": settings.stored()}
        return self._as(type(self), **new)._warned()

    def simulate(self, *args: Any, **options: Any) -> NoReturn:
        self._needs_effects("simulate")

    def bootstrap(self, *args: Any, **options: Any) -> NoReturn:
        self._needs_effects("bootstrap")
