"""Stock and recruitment: one stock's curve, or many stocks' as a mixed model."""

from ._multi_stock import multi_stock
from ._one_stock import stock_recruit
from ._profiles import stock_likelihoods
from ._ricker import multi_stock_ricker

__all__ = ["multi_stock", "multi_stock_ricker", "stock_likelihoods", "stock_recruit"]
