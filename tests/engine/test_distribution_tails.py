"""Log densities and log tails where the plain formulas overflow or cancel."""

import finite_differences as fd
import mpmath as mp
import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats


def log_choose(n, k):
    return mp.loggamma(n + 1) - mp.loggamma(k + 1) - mp.loggamma(n - k + 1)


def log_beta(a, b):
    return mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)


def tweedie(x, mean, dispersion, power):
    count = mean ** (2 - power) / (dispersion * (2 - power))
    shape, scale = (2 - power) / (power - 1), dispersion * (power - 1) * mean ** (power - 1)
    peak = int(x ** (2 - power) / (dispersion * (2 - power)))
    reach = 30 + 15 * int(mp.sqrt(peak))
    terms = (
        DENSITIES[pl.Poisson](n, count) + DENSITIES[pl.Gamma](x, n * shape, scale)
        for n in range(max(1, peak - reach), peak + reach)
    )
    return mp.log(mp.fsum(map(mp.exp, terms)))


DENSITIES = {
    pl.Normal: lambda x, m, s: mp.log(mp.npdf(x, m, s)),
    pl.LogNormal: lambda x, m, s: mp.log(mp.npdf(mp.log(x), m, s) / x),
    pl.StudentT: lambda x, df, m, s: (
        -log_beta(df / 2, 0.5)
        - mp.log(s * mp.sqrt(df))
        - (df + 1) / 2 * mp.log1p(((x - m) / s) ** 2 / df)
    ),
    pl.Gamma: lambda x, a, s: (a - 1) * mp.log(x) - x / s - a * mp.log(s) - mp.loggamma(a),
    pl.Beta: lambda x, a, b: (a - 1) * mp.log(x) + (b - 1) * mp.log1p(-x) - log_beta(a, b),
    pl.Weibull: lambda x, k, s: mp.log(k / s) + (k - 1) * mp.log(x / s) - (x / s) ** k,
    pl.Logistic: lambda x, m, s: -mp.log(4 * s * mp.cosh((x - m) / s / 2) ** 2),
    pl.Cauchy: lambda x, m, s: -mp.log(mp.pi * s * (1 + ((x - m) / s) ** 2)),
    pl.SkewNormal: lambda x, m, s, a: mp.log(2 * mp.npdf(x, m, s) * mp.ncdf(a * (x - m) / s)),
    pl.Tweedie: tweedie,
    pl.Poisson: lambda x, m: x * mp.log(m) - m - mp.loggamma(x + 1),
    pl.Binomial: lambda x, n, p: log_choose(n, x) + x * mp.log(p) + (n - x) * mp.log1p(-p),
    pl.NegativeBinomial: lambda x, m, k: (
        log_choose(x + k - 1, x) - k * mp.log1p(m / k) - x * mp.log1p(k / m)
    ),
    pl.BetaBinomial: lambda x, n, a, b: (
        log_choose(n, x) + log_beta(a + x, b + n - x) - log_beta(a, b)
    ),
}

# The family, x, and the arguments.
EXTREMES = [
    (pl.Normal, 1e3, 0, 1e-3),
    (pl.LogNormal, 1e-300, 2, 0.5),
    (pl.StudentT, 2, 1e15, 0, 1),
    (pl.StudentT, 1e100, 3, 0, 1),
    (pl.StudentT, 0.5, 1e-8, 0, 1),
    (pl.Gamma, 1.000001, 1e12, 1e-12),
    (pl.Gamma, 1e-300, 1e-5, 2),
    (pl.Gamma, 1e5, 2, 1),
    (pl.Beta, 1e-300, 0.01, 3),
    (pl.Beta, 1e-12, 2, 1e12),
    (pl.Beta, 0.3, 3e5, 7e5),
    (pl.Weibull, 1e-200, 3, 1),
    (pl.Weibull, 1.01, 500, 1),
    (pl.Logistic, -2000, 0, 1),
    (pl.Logistic, 2000, 0, 1),
    (pl.Cauchy, 1e100, 0, 1),
    (pl.SkewNormal, -10, 0, 1, 20),
    (pl.Tweedie, 500, 400, 0.1, 1.5),
    (pl.Tweedie, 1e-8, 2, 1, 1.2),
    (pl.Tweedie, 3, 2, 1, 1.01),
    (pl.Tweedie, 3, 2, 1, 1.99),
    (pl.Poisson, 1e5, 1e5),
    (pl.Poisson, 3, 1e-100),
    (pl.Binomial, 3, 1e15, 1e-15),
    (pl.Binomial, 5e4, 1e5, 0.5),
    (pl.NegativeBinomial, 7, 3, 1e15),
    (pl.NegativeBinomial, 7, 3, 1e-12),
    (pl.NegativeBinomial, 1e5, 1e5, 2),
    (pl.BetaBinomial, 3, 10, 1e14, 2e14),
    (pl.BetaBinomial, 3, 10, 1e-10, 2e-10),
]


def exact(family, x, arguments):
    return DENSITIES[family](mp.mpf(x), *map(mp.mpf, arguments))


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(60):
        yield


@pytest.mark.parametrize("case", EXTREMES, ids=lambda case: f"{case[0].__name__}{case[1:]}")
def test_density_and_gradient_at_extremes(case):
    family, x, *arguments = case
    assert_allclose(family(*arguments).logpdf(x), float(exact(family, x, arguments)), rtol=1e-9)

    m = pl.Model()  # the slope in the log of the last argument
    m.observe("y", family(*arguments[:-1], arguments[-1] * np.exp(m.param("t", 0.0))), x)
    ends = (
        exact(family, x, [*arguments[:-1], arguments[-1] * mp.exp(t)])
        for t in (mp.mpf("1e-20"), mp.mpf("-1e-20"))
    )
    expected = float(mp.fsub(*ends) / mp.mpf("2e-20"))
    assert_allclose(-m.objective().value_and_grad([0])[1], expected, rtol=1e-7, atol=1e-8)


def summed(family, arguments, side, bound):
    """A row for a tail of counts that ends, or falls fast, within 20 of its bound."""
    last = bound + 20 if family is pl.Poisson else arguments[0]
    counts = range(bound + 1) if side == "lower" else range(bound, last + 1)

    def expected():
        return mp.log(mp.fsum(mp.exp(exact(family, x, arguments)) for x in counts))

    return family, arguments, side, bound, expected


def log_integral(family, arguments, start, unit):
    """Of a tail that falls off over a few units from its start."""
    top = exact(family, start, arguments)
    nodes = [start + unit * mp.mpf(k) for k in (0, 1, 4, 16, 64)]
    with mp.workdps(20):
        return top + mp.log(
            abs(mp.quad(lambda x: mp.exp(exact(family, x, arguments) - top), nodes))
        )


# The family, its arguments, the side, the bound, and the log probability.
TAILS = [
    (pl.Normal, (0, 1), "upper", 40, lambda: mp.log(mp.ncdf(-40))),
    (pl.Normal, (0, 1), "lower", -1e4, lambda: mp.log(mp.ncdf(-1e4))),
    (pl.Normal, (0, 1), "lower", 9, lambda: mp.log(mp.ncdf(9))),
    (pl.LogNormal, (0, 1), "lower", 1e-30, lambda: mp.log(mp.ncdf(mp.log(1e-30)))),
    (pl.StudentT, (4, 0, 1), "upper", 1e100, lambda: mp.log(3) - 4 * mp.log(1e100)),
    (pl.StudentT, (1e12, 0, 1), "upper", 2, lambda: mp.log(mp.ncdf(-2))),
    (pl.Gamma, (2.5, 1), "upper", 2000, lambda: mp.log(mp.gammainc(2.5, 2000) / mp.gamma(2.5))),
    (pl.Gamma, (300, 1), "lower", 1, lambda: mp.log(mp.gammainc(300, 0, 1) / mp.gamma(300))),
    (pl.Gamma, (1e-5, 1), "upper", 0.1, lambda: mp.log(mp.gammainc(1e-5, 0.1) / mp.gamma(1e-5))),
    (pl.Gamma, (1e6, 1), "upper", 1.001e6, lambda: stats.gamma.logsf(1.001e6, 1e6)),
    (pl.Beta, (500, 2), "lower", 0.01, lambda: mp.log(mp.betainc(500, 2, 0, 0.01, True))),
    (pl.Beta, (2, 500), "upper", 0.875, lambda: mp.log(mp.betainc(500, 2, 0, 0.125, True))),
    (pl.Weibull, (2, 1), "upper", 100, lambda: -1e4),
    (pl.Weibull, (2, 1), "lower", 1e-100, lambda: 2 * mp.log(1e-100)),
    (pl.Weibull, (200, 1), "lower", 0.01, lambda: 200 * mp.log(0.01)),
    (pl.Exponential, (2,), "upper", 1000, lambda: -2000),
    (pl.Exponential, (2,), "lower", 1e-50, lambda: mp.log(2e-50)),
    (pl.Logistic, (0, 1), "upper", 900, lambda: -900),
    (pl.Cauchy, (0, 1), "upper", 1e50, lambda: -mp.log(mp.pi * 1e50)),
    (
        pl.SkewNormal,
        (0, 1, 3),
        "lower",
        -15,
        lambda: log_integral(pl.SkewNormal, (0, 1, 3), -15, -0.007),
    ),
    (pl.SkewNormal, (0, 1, 3), "upper", 40, lambda: mp.log(2 * mp.ncdf(-40))),
    summed(pl.Poisson, (2,), "upper", 300),
    summed(pl.Poisson, (2000,), "lower", 2),
    summed(pl.Binomial, (900, 0.1), "upper", 898),
    summed(pl.Binomial, (900, 0.9), "lower", 1),
    summed(pl.BetaBinomial, (50, 1, 1e9), "upper", 49),
    (pl.NegativeBinomial, (2, 1e15), "lower", 1, lambda: mp.log(3) - 2),
    (pl.NegativeBinomial, (2, 1e15), "upper", 6, lambda: stats.poisson.logsf(5, 2)),
    (pl.NegativeBinomial, (1, 1), "upper", 5000, lambda: -5000 * mp.log(2)),
    (pl.ConwayMaxwellPoisson, (2, 1), *summed(pl.Poisson, (2,), "upper", 300)[2:]),
    (pl.ConwayMaxwellPoisson, (2000, 1), *summed(pl.Poisson, (2000,), "lower", 2)[2:]),
    (pl.Tweedie, (2, 1, 1.5), "lower", 0, lambda: -2 * mp.sqrt(2)),
]


@pytest.mark.parametrize("case", TAILS, ids=lambda case: f"{case[0].__name__}{case[1:4]}")
def test_censored_far_in_a_tail(case):
    family, arguments, side, bound, expected = case
    m = pl.Model()
    last = arguments[-1] * np.exp(m.param("t", 0.0))
    m.observe("y", pl.Censored(family(*arguments[:-1], last), **{side: bound}), bound)
    objective = m.objective()
    value, gradient = objective.value_and_grad([0])
    assert_allclose(-value, float(expected()), rtol=1e-8)
    slope = fd.slope(lambda t: objective.value([t]), 1e-4)
    assert_allclose(gradient, slope, rtol=1e-4, atol=1e-6 * abs(value))


@pytest.mark.parametrize(
    ("distribution", "x", "expected"),
    [
        (pl.Poisson(0), [0, 1], [0, -np.inf]),
        (pl.NegativeBinomial(0, 2), [0, 1], [0, -np.inf]),
        (pl.Binomial(3, 0), [0, 1], [0, -np.inf]),
        (pl.Binomial(3, 1), [3, 2], [0, -np.inf]),
        (pl.Binomial(0, 0.3), 0, 0),
        (pl.Binomial(3, logit=np.inf), [3, 2], [0, -np.inf]),
        (pl.Binomial(3, logit=-np.inf), [0, 1], [0, -np.inf]),
        (pl.ZeroInflated(0, pl.Poisson(2)), [0, 1], [-2, np.log(2) - 2]),
        (pl.ZeroInflated(1, pl.Poisson(2)), [0, 1], [0, -np.inf]),
        (pl.Mixture([1, 0], [pl.Poisson(2), pl.Poisson(5)]), 0, -2),
        (pl.Truncated(pl.Poisson(1e-30), lower=1), [0, 1], [-np.inf, 0]),
        (pl.Truncated(pl.Normal(0, 1), 40, 41), 40.5, stats.truncnorm.logpdf(40.5, 40, 41)),
        (pl.Truncated(pl.Poisson(2), 3, 3), 3, 0),
        (pl.DirichletMultinomial(3, [1e15, 2e15]), [1, 2], np.log(4 / 9)),
    ],
    ids=repr,
)
def test_limits(distribution, x, expected):
    assert_allclose(distribution.logpdf(x), expected, rtol=1e-11, atol=1e-13)
