import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plaice as pl
import pytest
from plaice.meta import repeated_measures
from plaice.meta._robust import Loss
from scipy import integrate, linalg, optimize, stats

RNG = np.random.default_rng(4)
SITE = RNG.permutation(np.repeat(np.arange(6), 10)[3:])
T, N = RNG.uniform(-2, 2, len(SITE)), RNG.integers(1, 5, len(SITE))
Y = RNG.normal(3, 1, 6)[SITE] + RNG.normal(-0.3, 0.5, 6)[SITE] * T + RNG.normal(0, 0.4 / N**0.5)
DATA = pd.DataFrame({"y": Y, "site": SITE, "t": T, "n": N})
COLUMNS = {"response": "y", "study": "site"}
TRENDS = {**COLUMNS, "fixed": "0 + t", "random": "0 + t", "by_study": "1"}
SAME = SITE[:, None] == SITE
X = np.column_stack([T, np.eye(6)[SITE]])


def profiled(x, v, reml):
    information = x.T @ linalg.solve(v, x)
    beta = linalg.solve(information, x.T @ linalg.solve(v, Y))
    nll = -stats.multivariate_normal.logpdf(Y, x @ beta, v)
    return nll + reml * np.linalg.slogdet(information / (2 * np.pi))[1] / 2, beta


@pytest.mark.parametrize("reml", [False, True])
@pytest.mark.parametrize("errors", [{}, {"variance": "separate"}, {"sample_size": "n"}])
def test_random_trends_against_dense_matrices(reml, errors):
    def covariance(q):
        variances = np.exp(2 * q[1:])[SITE if "variance" in errors else 0 * SITE]
        own = np.diag(variances / (N if "sample_size" in errors else 1))
        return np.exp(2 * q[0]) * SAME * np.outer(T, T) + own

    first = -np.ones(7 if "variance" in errors else 2)
    best = optimize.minimize(lambda q: profiled(X, covariance(q), reml)[0], first)
    beta = profiled(X, covariance(best.x), reml)[1]
    fit = repeated_measures(DATA, **TRENDS, reml=reml, **errors)
    assert fit.nll == pytest.approx(best.fun, abs=1e-6)
    assert fit.estimate("study_beta")[:, 0] == pytest.approx(beta[1:], abs=1e-4)
    effects = np.exp(2 * best.x[0]) * np.bincount(
        SITE, T * linalg.solve(covariance(best.x), Y - X @ beta)
    )
    assert fit.estimate("study_effect")[:, 0] == pytest.approx(beta[0] + effects, abs=1e-4)


def test_correlated_intercepts_and_slopes():
    x = np.column_stack([np.ones(len(T)), T])

    def nll(q):
        z = x @ np.array([[q[0], 0], [q[1], q[2]]])
        return profiled(x, SAME * (z @ z.T) + q[3] ** 2 * np.eye(len(T)), True)[0]

    options = {**COLUMNS, "fixed": "t", "random": "t", "correlated": True}
    fit, best = (
        repeated_measures(DATA, **options, reml=True),
        optimize.minimize(nll, [1, 0, 0.5, 0.3]),
    )
    assert fit.nll == pytest.approx(best.fun, abs=1e-6)
    rho = np.sign(best.x[0]) * best.x[1] / np.hypot(*best.x[1:3])
    assert fit.estimate("correlation")[0, 1] == pytest.approx(rho, abs=1e-3)
    wide, plain = (
        repeated_measures(DATA, **options, **more)
        for more in ({"robust": "huber", "tuning": 1e4}, {})
    )
    assert wide.estimate("correlation") == pytest.approx(plain.estimate("correlation"), abs=1e-4)


@pytest.mark.parametrize("loss", [Loss("huber", 2.0), Loss("tukey", 4.0), Loss("tukey", 1.5)])
def test_weights_and_consistency_follow_from_rho(loss):
    r = np.linspace(-9, 9, 36000)
    psi = (loss.rho(r + 1e-6) - loss.rho(r - 1e-6)) / 2e-6
    assert loss.weights(r) * r == pytest.approx(psi, abs=1e-6)
    assert loss.consistency == pytest.approx(integrate.trapezoid(r * psi * stats.norm.pdf(r), r))


def test_the_robust_fit_against_a_dense_cholesky_factor():
    loss = Loss("huber", 1.2)

    def parts(q):
        factor = np.linalg.cholesky(q[7] ** 2 * SAME * np.outer(T, T) + np.diag(q[8] ** 2 / N))
        return linalg.solve(factor, Y - X @ q[:7]), np.log(np.diag(factor))

    best = optimize.minimize(lambda q: loss.terms(*parts(q)).sum(), [0, *[3] * 6, 0.5, 0.5]).x
    fit = repeated_measures(DATA, **TRENDS, sample_size="n", robust="huber", tuning=1.2)
    found = np.hstack([fit.estimate(name) for name in ("beta", "sd_effect", "sd")])
    assert found == pytest.approx([best[0], *abs(best[7:])], abs=1e-4)
    assert fit.weights == pytest.approx(loss.weights(parts(best)[0]), abs=1e-3)


@pytest.mark.parametrize("robust", ["huber", "tukey"])
def test_robust_fits_become_plain_and_resist_an_outlier(robust):
    clean, wide = (
        repeated_measures(DATA, **TRENDS),
        repeated_measures(DATA, **TRENDS, robust=robust, tuning=1e4),
    )
    for name in ("beta", "study_beta", "sd_effect", "sd", "study_effect"):
        assert wide.estimate(name) == pytest.approx(clean.estimate(name), abs=1e-4)
    assert wide.se("beta") == pytest.approx(clean.se("beta"), rel=0.3)
    spoilt = DATA.assign(y=Y + 6 * (DATA.index == 50))
    fit, plain = (
        repeated_measures(spoilt, **TRENDS, robust=robust),
        repeated_measures(spoilt, **TRENDS),
    )
    shifts = [
        abs(f.estimate("study_beta") - clean.estimate("study_beta")).max() for f in (fit, plain)
    ]
    assert shifts[0] < shifts[1] / 2 and fit.weights.argmin() == 50
    assert len(fit.plot().axes) == 6 and len(plain.plot([1, 2]).axes) == 2
    plt.close("all")


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA, {"fixed": "t"}, '"Intercept" is a combination'),
        (DATA, {"random": "1"}, "In random"),
        (DATA, {"robust": "huber", "reml": True}, "no REML"),
        (DATA.assign(n=N - 1), {"sample_size": "n"}, 'column "n" must be positive'),
        (DATA.assign(site=1), {}, "at least 2 studies"),
        (DATA.assign(site=SITE + 9 * (DATA.index == 0)), {"variance": "separate"}, "too few rows"),
        (DATA.assign(y=2 * T), {}, "exactly"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(pl.PlaiceError, match=message):
        repeated_measures(data, **TRENDS | options)
