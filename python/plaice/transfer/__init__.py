"""A yearly response at several sites, explained by smooth daily weights on a covariate."""

from ._baselines import almon, geometric
from ._mixed import compare_structures, mixed
from ._penalized import penalized
from ._result import TransferFit

__all__ = ["TransferFit", "almon", "compare_structures", "geometric", "mixed", "penalized"]
