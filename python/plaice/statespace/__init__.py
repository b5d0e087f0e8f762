"""State-space models: a random walk, surplus production, and an age-structured assessment."""

from ._assess import assess
from ._lowestoft import read_stock
from ._random_walk import random_walk
from ._stock import Stock, Survey
from ._surplus import surplus_production

__all__ = ["Stock", "Survey", "assess", "random_walk", "read_stock", "surplus_production"]
