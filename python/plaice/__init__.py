"""Fast, trustworthy fitting of random-effects models."""

import importlib as _importlib
from types import ModuleType as _ModuleType

from . import _shapes, _ufuncs  # noqa: F401  (they register NumPy's functions)
from ._compare import compare
from ._distributions import (
    AR1,
    GMRF,
    AutoRegressive,
    Beta,
    BetaBinomial,
    Binomial,
    Cauchy,
    Censored,
    ConwayMaxwellPoisson,
    Dirichlet,
    DirichletMultinomial,
    Exponential,
    Gamma,
    Logistic,
    LogNormal,
    Mixture,
    Multinomial,
    MultivariateNormal,
    NegativeBinomial,
    Normal,
    Poisson,
    RandomWalk,
    Separable,
    SkewNormal,
    StudentT,
    Truncated,
    Tweedie,
    Weibull,
    ZeroInflated,
)
from ._errors import ConvergenceWarning, DataError, ModelError, PlaiceError
from ._fit import Fit
from ._linalg import expm, root
from ._model import Model
from ._read_data import read_data
from ._reductions import logsumexp
from ._storage import load

__version__ = "0.1.0"

__all__ = [
    "AR1",
    "GMRF",
    "AutoRegressive",
    "Beta",
    "BetaBinomial",
    "Binomial",
    "Cauchy",
    "Censored",
    "ConvergenceWarning",
    "ConwayMaxwellPoisson",
    "DataError",
    "Dirichlet",
    "DirichletMultinomial",
    "Exponential",
    "Fit",
    "Gamma",
    "LogNormal",
    "Logistic",
    "Mixture",
    "Model",
    "ModelError",
    "Multinomial",
    "MultivariateNormal",
    "NegativeBinomial",
    "Normal",
    "PlaiceError",
    "Poisson",
    "RandomWalk",
    "Separable",
    "SkewNormal",
    "StudentT",
    "Truncated",
    "Tweedie",
    "Weibull",
    "ZeroInflated",
    "compare",
    "expm",
    "load",
    "logsumexp",
    "read_data",
    "root",
]


def __getattr__(name: str) -> _ModuleType:
    """The ready-made models load on first use, since they bring pandas."""
    if name in ("growth", "recruitment", "meta", "transfer", "statespace"):
        return _importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
