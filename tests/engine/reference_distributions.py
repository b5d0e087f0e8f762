"""The distributions of single numbers, stated again with SciPy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import plaice as pl
from scipy import optimize, special, stats


@dataclass(frozen=True)
class Law:
    """A distribution's log density, P(Y <= x) and P(Y = x)."""

    logpdf: Callable
    cdf: Callable
    mass: Callable

    def below(self, x):
        return self.cdf(x) - self.mass(x)


def continuous(family, *args, **kwargs):
    logpdf, cdf = (partial(at, f, args, kwargs) for f in (family.logpdf, family.cdf))
    return Law(logpdf, cdf, lambda x: np.zeros(np.shape(x)))


def discrete(family, *args):
    return Law(*(partial(at, f, args, {}) for f in (family.logpmf, family.cdf, family.pmf)))


def at(function, args, kwargs, x):
    return function(x, *args, **kwargs)


def tweedie(mean, dispersion, power):
    """The sum of a Poisson number of gamma amounts."""
    count = mean ** (2 - power) / (dispersion * (2 - power))
    shape, scale = (2 - power) / (power - 1), dispersion * (power - 1) * mean ** (power - 1)
    n = np.arange(1, 80)
    weights, none = stats.poisson.pmf(n, count), np.exp(-count)

    def mixed(function, x):
        return function(np.expand_dims(x, -1), n * shape, scale=scale) @ weights

    def logpdf(x):
        with np.errstate(divide="ignore"):
            return np.log(np.where(x == 0, none, mixed(stats.gamma.pdf, x)))

    return Law(
        logpdf, lambda x: none * (x >= 0) + mixed(stats.gamma.cdf, x), lambda x: none * (x == 0)
    )


@cache
def conway_maxwell_poisson(mean, nu):
    counts = np.arange(200)

    def log_masses(log_rate):
        return special.log_softmax(counts * log_rate - nu * special.gammaln(counts + 1))

    log_rate = optimize.brentq(lambda z: np.exp(log_masses(z)) @ counts - mean, -9, 9, xtol=1e-15)
    masses = np.exp(log_masses(log_rate))

    def total(relation, x):
        return relation(counts, np.expand_dims(x, -1)) @ masses

    def logpdf(x):
        with np.errstate(divide="ignore"):
            return np.log(total(np.equal, x))

    return Law(logpdf, partial(total, np.less_equal), partial(total, np.equal))


def skew_normal(location, scale, shape):
    def cdf(x):
        z = (x - location) / scale
        return special.ndtr(z) - 2 * special.owens_t(z, shape)

    law = continuous(stats.skewnorm, shape, location, scale)
    return Law(law.logpdf, cdf, law.mass)


@dataclass(frozen=True)
class Row:
    """`values` are in the support and increasing; bounds are put at the second and the fourth."""

    ours: Callable
    theirs: Callable
    arguments: tuple
    values: tuple

    def __post_init__(self):
        object.__setattr__(self, "values", np.array(self.values, dtype=float))


REAL, POSITIVE, COUNTS = (-1.5, -0.4, 0.3, 1.6, 3), (0.2, 0.7, 1.3, 2.9, 5), (0, 1, 2, 5, 8)

TABLE = {
    "Normal": Row(pl.Normal, partial(continuous, stats.norm), (0.4, 1.3), REAL),
    "LogNormal": Row(
        pl.LogNormal,
        lambda meanlog, sdlog: continuous(stats.lognorm, sdlog, scale=np.exp(meanlog)),
        (0.3, 0.8),
        POSITIVE,
    ),
    "StudentT": Row(pl.StudentT, partial(continuous, stats.t), (3.5, 0.3, 1.2), REAL),
    "Gamma": Row(pl.Gamma, lambda a, s: continuous(stats.gamma, a, scale=s), (2.2, 0.8), POSITIVE),
    "Beta": Row(pl.Beta, partial(continuous, stats.beta), (1.7, 0.8), (0.05, 0.3, 0.5, 0.8, 0.99)),
    "Weibull": Row(
        pl.Weibull, lambda k, s: continuous(stats.weibull_min, k, scale=s), (1.4, 2.0), POSITIVE
    ),
    "Exponential": Row(
        pl.Exponential, lambda rate: continuous(stats.expon, scale=1 / rate), (0.6,), POSITIVE
    ),
    "Logistic": Row(pl.Logistic, partial(continuous, stats.logistic), (0.3, 0.9), REAL),
    "Cauchy": Row(pl.Cauchy, partial(continuous, stats.cauchy), (-0.4, 0.9), REAL),
    "SkewNormal": Row(pl.SkewNormal, skew_normal, (-0.4, 1.5, 1.8), REAL),
    "Tweedie": Row(pl.Tweedie, tweedie, (1.8, 1.2, 1.4), (0, 0.7, 1.3, 2.9, 5)),
    "Poisson": Row(pl.Poisson, partial(discrete, stats.poisson), (2.7,), COUNTS),
    "Binomial": Row(partial(pl.Binomial, 8), partial(discrete, stats.binom, 8), (0.35,), COUNTS),
    "Binomial by logit": Row(
        lambda logit: pl.Binomial(8, logit=logit),
        lambda logit: discrete(stats.binom, 8, special.expit(logit)),
        (-0.6,),
        COUNTS,
    ),
    "NegativeBinomial": Row(
        pl.NegativeBinomial,
        lambda mean, size: discrete(stats.nbinom, size, size / (size + mean)),
        (2.7, 1.6),
        COUNTS,
    ),
    "BetaBinomial": Row(
        partial(pl.BetaBinomial, 8), partial(discrete, stats.betabinom, 8), (1.4, 2.3), COUNTS
    ),
    "ConwayMaxwellPoisson": Row(
        pl.ConwayMaxwellPoisson, conway_maxwell_poisson, (2.7, 0.7), COUNTS
    ),
}


def truncated(row, lower, upper):
    def theirs(*arguments):
        law = row.theirs(*arguments)
        dropped = law.below(lower)
        kept = law.cdf(upper) - dropped
        return Law(
            lambda x: law.logpdf(x) - np.log(kept),
            lambda x: np.clip((law.cdf(x) - dropped) / kept, 0, 1),
            lambda x: law.mass(x) / kept * (x >= lower) * (x <= upper),
        )

    values = row.values[(row.values >= lower) & (row.values <= upper)]
    return Row(lambda *a: pl.Truncated(row.ours(*a), lower, upper), theirs, row.arguments, values)


def censored(row, lower, upper):
    def theirs(*arguments):
        law = row.theirs(*arguments)
        ends = np.array([law.cdf(lower), 1 - law.below(upper)])
        return Law(
            lambda x: np.select([x == lower, x == upper], np.log(ends), law.logpdf(x)),
            lambda x: np.select([x < lower, x >= upper], [0, 1], law.cdf(x)),
            lambda x: np.select([x == lower, x == upper], ends, law.mass(x)),
        )

    values = row.values[1:4]
    return Row(lambda *a: pl.Censored(row.ours(*a), lower, upper), theirs, row.arguments, values)


def zero_inflated(row):
    def theirs(p, *arguments):
        law = row.theirs(*arguments)

        def mass(x):
            return p * (x == 0) + (1 - p) * law.mass(x)

        return Law(
            lambda x: np.where(x == 0, np.log(mass(0.0)), np.log1p(-p) + law.logpdf(x)),
            lambda x: p * (x >= 0) + (1 - p) * law.cdf(x),
            mass,
        )

    def ours(p, *arguments):
        return pl.ZeroInflated(p, row.ours(*arguments))

    return Row(ours, theirs, (0.25, *row.arguments), np.union1d(row.values, [0]))


def mixture(row):
    """Of the distribution and another of its family."""

    def components(make, arguments):
        return [make(*arguments), make(*(0.85 * a for a in arguments))]

    def theirs(w, *arguments):
        a, b = components(row.theirs, arguments)
        return Law(
            lambda x: np.logaddexp(np.log(w) + a.logpdf(x), np.log1p(-w) + b.logpdf(x)),
            lambda x: w * a.cdf(x) + (1 - w) * b.cdf(x),
            lambda x: w * a.mass(x) + (1 - w) * b.mass(x),
        )

    def ours(w, *arguments):
        return pl.Mixture([w, 1 - w], components(row.ours, arguments))

    return Row(ours, theirs, (0.3, *row.arguments), row.values)


def _compounds(name, row):
    lower, upper = row.values[[1, 3]]
    return {
        f"Truncated {name}": truncated(row, lower, upper),
        f"Censored {name}": censored(row, lower, upper),
        f"ZeroInflated {name}": zero_inflated(row),
        f"Mixture of {name}": mixture(row),
    }


COMPOUNDS = {
    **{key: made for name, row in TABLE.items() for key, made in _compounds(name, row).items()},
    "Poisson without zeros": truncated(TABLE["Poisson"], 1, np.inf),
    "Poisson between fractions": truncated(TABLE["Poisson"], 0.5, 5.5),
    "Normal below a bound": truncated(TABLE["Normal"], -np.inf, 0.3),
    "Tweedie from zero": truncated(TABLE["Tweedie"], 0, 2.9),
    "Hurdle": zero_inflated(truncated(TABLE["NegativeBinomial"], 1, np.inf)),
    "Truncated mixture": truncated(mixture(TABLE["Gamma"]), 0.7, 2.9),
    "Truncated zero-inflated": truncated(zero_inflated(TABLE["Normal"]), -0.4, 1.6),
    "Censored zero-inflated": censored(zero_inflated(TABLE["Poisson"]), 1, 5),
}
