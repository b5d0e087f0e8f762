"""Meta-analysis: pooled effects, 2 x 2 tables, combined likelihoods and repeated measures."""

from ._curves import Density, Likelihood
from ._efron import combine_likelihoods
from ._mushroom import mushroom_plot
from ._odds_ratios import odds_ratios
from ._pool import pool
from ._profile import profile_likelihood
from ._raindrops import raindrop_plot
from ._repeated import repeated_measures
from ._tables import log_odds_ratios, table_likelihoods

__all__ = [
    "Density",
    "Likelihood",
    "combine_likelihoods",
    "log_odds_ratios",
    "mushroom_plot",
    "odds_ratios",
    "pool",
    "profile_likelihood",
    "raindrop_plot",
    "repeated_measures",
    "table_likelihoods",
]
