import pickle

import numpy as np
import pandas as pd
import plaice as pl
import pytest
from plaice.recruitment import multi_stock, multi_stock_ricker
from plaice.recruitment._samples import normal_sample
from scipy import linalg, optimize, stats
from simulated_stocks import (
    CURVES,
    MANY,
    huber,
    log_bh,
    median,
    newton_step,
    simulate,
    values,
)

DATA = simulate(1)
RIVERS = [(rows.s.values, np.log(rows.r.values)) for _, rows in DATA.groupby("river")]
METHODS = ["laplace", "quadrature", "lindstrom_bates", "spml"]
ROBUST = ["robust_lindstrom_bates", "robust_spml"]
KAPPA = 2 * stats.norm.cdf(2) - 1


def fitted(data=DATA, curve="beverton_holt", **options):
    return multi_stock(data, **MANY, curve=curve, **options)


def modes(fit):
    return values(fit, ["stock_log_alpha", "stock_log_rmax"]).T


def normal_grid(p, rho=0.0, count=161):
    """Points and trapezoid weights for the distribution of the stocks."""
    z1, z2 = (z.ravel() for z in np.meshgrid(*[np.linspace(-6, 6, count)] * 2))
    weights = np.exp(-(z1**2 + z2**2) / 2)
    second = rho * z1 + np.sqrt(1 - rho**2) * z2
    return p[0] + p[2] * z1, p[1] + p[3] * second, weights / weights.sum()


def test_laplace_against_a_dense_calculation():
    fit = fitted()
    p, total = values(fit), 0
    for (s, y), mode in zip(RIVERS, modes(fit), strict=True):

        def joint(at, s=s, y=y):
            prior = stats.norm.logpdf(at, p[:2], p[2:4]).sum()
            return -prior - stats.norm.logpdf(y, log_bh(*at, s), p[4]).sum()

        step, hessian = newton_step(joint, mode)
        assert step == pytest.approx(0, abs=1e-6)
        total += joint(mode) + np.log(linalg.det(hessian / (2 * np.pi))) / 2
    assert fit.nll == pytest.approx(total, abs=1e-5)


@pytest.mark.parametrize(("curve", "smoothness"), CURVES)
def test_quadrature_against_a_two_dimensional_grid(curve, smoothness):
    fit = fitted(
        curve=curve, smoothness=smoothness, method="quadrature", correlated=True, fix={"rho": -0.3}
    )
    a, b, weights = normal_grid(values(fit), -0.3, 241)
    total, means = 0, []
    for s, y in RIVERS:
        with np.errstate(divide="ignore"):
            curves = np.log(median(curve, smoothness, np.exp(a), np.exp(b), s[:, None]))
        mass = weights * stats.norm.pdf(y[:, None], curves, fit.estimate("sd")).prod(axis=0)
        total -= np.log(mass.sum())
        means.append(mass @ a / mass.sum())
    assert fit.nll == pytest.approx(total, abs=1e-3)
    assert fit.estimate("stock_log_alpha", bias_correct=True) == pytest.approx(means, abs=1e-3)


def test_the_grid_and_adaptive_nodes_agree():
    grid, nodes = fitted(method="quadrature"), fitted(method="quadrature", nodes=21)
    assert grid.aic == pytest.approx(nodes.aic, abs=1e-4)
    assert values(grid) == pytest.approx(values(nodes), abs=1e-4)
    assert modes(grid) == pytest.approx(modes(nodes), abs=1e-4)
    assert grid.se("sd_log_alpha") == pytest.approx(nodes.se("sd_log_alpha"), rel=1e-3)
    assert grid.se("stock_log_rmax") == pytest.approx(nodes.se("stock_log_rmax"), rel=2e-3)
    assert grid.summary().index.tolist() == nodes.summary().index.tolist()
    same = {"sd_log_alpha": 0, "sd_log_rmax": 0}
    assert grid.refit(fix=same).nll == pytest.approx(nodes.refit(fix=same).nll, abs=1e-4)
    with pytest.raises(pl.ModelError, match="random effects"):
        grid.bootstrap(5, seed=1)


def test_the_hockey_stick_gets_quadrature_for_laplace():
    with pytest.warns(RuntimeWarning, match="quadrature"):
        fit = fitted(curve="hockey_stick")
    assert fit.nll == fitted(curve="hockey_stick", method="quadrature").nll


def linearised(fit, p):
    """For each stock: X, the pseudo-data's residuals, and their covariance."""
    for (s, y), mode in zip(RIVERS, modes(fit), strict=True):
        share = 1 / (1 + s * np.exp(mode[0] - mode[1]))
        x = np.column_stack([share, 1 - share])
        v = x * p[2:4] ** 2 @ x.T + p[4] ** 2 * np.eye(len(s))
        yield x, y - log_bh(*mode, s) + x @ (mode - p[:2]), v


@pytest.mark.parametrize("reml", [False, True])
def test_lindstrom_bates_is_the_fixed_point(reml):
    fit = fitted(method="lindstrom_bates", reml=reml)
    p = values(fit)

    def information(q):
        return sum(x.T @ linalg.solve(v, x) for x, _, v in linearised(fit, q))

    def nll(q):
        total = -sum(stats.multivariate_normal.logpdf(r, cov=v) for _, r, v in linearised(fit, q))
        return total + reml * np.log(linalg.det(information(q) / (2 * np.pi))) / 2

    assert newton_step(nll, p)[0] == pytest.approx(0, abs=1e-5)
    assert fit.nll == pytest.approx(nll(p), abs=1e-6)
    covariance = linalg.inv(information(p))
    assert fit.se("log_alpha") == pytest.approx(covariance[0, 0] ** 0.5, rel=1e-5)
    d = np.diag(p[2:4] ** 2)
    for k, (x, r, v) in enumerate(linearised(fit, p)):
        assert modes(fit)[k] == pytest.approx(p[:2] + d @ x.T @ linalg.solve(v, r), abs=1e-4)
        shift = np.eye(2) - d @ x.T @ linalg.solve(v, x)
        error = shift @ d + shift @ covariance @ shift.T
        assert fit.se("stock_log_rmax")[k] == pytest.approx(error[1, 1] ** 0.5, rel=1e-4)


def robust_objective(r, v):
    factor = linalg.cholesky(v, lower=True)
    return huber(linalg.solve(factor, r)).sum() + KAPPA * np.log(np.diag(factor)).sum()


def test_robust_lindstrom_bates_minimises_its_marginal_step():
    fit = fitted(method="robust_lindstrom_bates")

    def objective(q):
        return sum(robust_objective(r, v) for _, r, v in linearised(fit, q))

    assert newton_step(objective, values(fit))[0] == pytest.approx(0, abs=1e-4)
    assert fit.weights.min() < 1


@pytest.mark.parametrize("method", ["spml", "robust_spml"])
def test_spml_approaches_the_exact_moments(method):
    def objective(q):
        a, b, weights = normal_grid(q, count=31)
        total = 0
        for s, y in RIVERS:
            curves = log_bh(a, b, s[:, None])
            v = np.cov(curves, aweights=weights, bias=True) + q[4] ** 2 * np.eye(len(s))
            r = y - curves @ weights
            plain = (r @ linalg.solve(v, r) + np.linalg.slogdet(v)[1]) / 2
            total += plain if method == "spml" else robust_objective(r, v)
        return total

    assert newton_step(objective, values(fitted(method=method)))[0] == pytest.approx(0, abs=0.003)


@pytest.mark.parametrize("kind", ["spiral", "radial"])
def test_stylised_samples_have_the_normal_moments(kind):
    sample = normal_sample(kind, 900)
    assert sample.mean(axis=0) == pytest.approx(0, abs=1e-12)
    assert np.cov(sample.T, bias=True) == pytest.approx(np.eye(2), abs=1e-12)
    assert stats.kstest(sample[:, 1], "norm").statistic < 0.04


def test_convergence_profile_and_random_samples():
    fit = fitted(method="spml", points=100)
    table = fit.convergence_profile([100, 16]).table
    assert table.index.tolist() == [16, 100]
    assert table.loc[100].values == pytest.approx(values(fit))
    runs = [values(fitted(method="spml", sample="random", points=50, seed=s)) for s in (1, 1, 2)]
    assert (runs[0] == runs[1]).all() and (runs[0] != runs[2]).all()


@pytest.mark.parametrize("method", ROBUST)
@pytest.mark.parametrize("robust", ["huber", "tukey"])
def test_robust_methods_become_plain_and_resist_an_outlier(method, robust):
    plain_method = method.removeprefix("robust_")
    clean, wide = fitted(method=plain_method), fitted(method=method, robust=robust, tuning=1e4)
    assert values(wide) == pytest.approx(values(clean), abs=1e-4)
    assert modes(wide) == pytest.approx(modes(clean), abs=1e-4)
    spoilt = DATA.assign(r=DATA.r * np.where(DATA.index == 40, 100, 1))
    fit, plain = fitted(spoilt, method=method, robust=robust), fitted(spoilt, method=plain_method)
    assert fit.weights.argmin() == 40
    assert (
        abs(fit.estimate("sd") - clean.estimate("sd"))
        < (plain.estimate("sd") - clean.estimate("sd")) / 2
    )
    assert abs(modes(fit) - modes(clean)).max() < abs(modes(plain) - modes(clean)).max()


@pytest.mark.parametrize("method", METHODS + ROBUST)
def test_short_stocks_and_other_units(method):
    short = pd.DataFrame({"river": ["a", "b", "b"], "s": [50, 80, 200], "r": [150, 160, 290]})
    data = pd.concat([DATA, short])
    fit = fitted(data, method=method)
    scaled = fitted(data.assign(s=data.s / 1e6, r=data.r / 1e6), method=method)
    assert values(scaled) + np.log([1, 1e6, 1, 1, 1]) == pytest.approx(values(fit), abs=1e-4)
    assert fit.labels("stock_log_alpha")[:2].tolist() == ["a", "b"]
    assert np.isfinite(fit.summary()[["estimate", "se", "lower", "upper"]].values).all()
    a, b = np.exp(modes(fit)[1])
    assert fit.predict({"s": [70], "river": ["b"]}).estimate[0] == pytest.approx(
        1 / (1 / a / 70 + 1 / b)
    )
    rate = fit.reference_points().loc["b", "u_msy"]
    assert rate.estimate == pytest.approx(1 - a**-0.5)
    assert rate.se == pytest.approx(a**-0.5 / 2 * fit.se("stock_log_alpha")[1])


def test_a_new_stock():
    fit = fitted()
    sd = np.hypot(fit.estimate("sd_log_rmax"), fit.se("log_rmax"))
    wanted = stats.lognorm(sd, scale=np.exp(fit.estimate("log_rmax"))).ppf([0.5, 0.1, 0.9])
    assert fit.new_stock(level=0.8).loc["rmax"].values[:3] == pytest.approx(wanted)


@pytest.mark.parametrize("reml", [False, True])
def test_ricker_with_fixed_density_dependence(reml):
    data = simulate(2, curve="ricker")
    codes = pd.factorize(data.river, sort=True)[0]
    z, y = np.eye(8)[codes], np.log(data.r / data.s).values
    x = np.column_stack([np.ones(len(y)), -z * data.s.values[:, None]])

    def profiled(log_sds):
        v = np.exp(2 * log_sds[0]) * z @ z.T + np.exp(2 * log_sds[1]) * np.eye(len(y))
        information = x.T @ linalg.solve(v, x)
        beta = linalg.solve(information, x.T @ linalg.solve(v, y))
        nll = -stats.multivariate_normal.logpdf(y, x @ beta, v)
        return nll + reml * np.linalg.slogdet(information / (2 * np.pi))[1] / 2, beta

    best = optimize.minimize(lambda q: profiled(q)[0], [-1, -1])
    fit = multi_stock_ricker(data, **MANY, reml=reml)
    assert fit.nll == pytest.approx(best.fun, abs=1e-6)
    b = profiled(best.x)[1][1:]
    assert fit.estimate("density_dependence") == pytest.approx(b, rel=1e-4)
    replacement = fit.reference_points().xs("s_replacement", level="point").estimate.values
    assert replacement == pytest.approx(fit.estimate("stock_log_alpha") / b, rel=1e-4)
    units = 10.0 ** (codes - 3)
    mixed = multi_stock_ricker(data.assign(s=data.s * units, r=data.r * units), **MANY, reml=reml)
    assert mixed.estimate("stock_log_alpha") == pytest.approx(
        fit.estimate("stock_log_alpha"), abs=1e-5
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "nlme"}, "method must be one of"),
        ({"reml": True}, "reml does not apply"),
        ({"nodes": 5}, "nodes does not apply"),
        ({"method": "spml", "robust": "tukey"}, "robust does not apply"),
        ({"method": "spml", "points": 50}, "square number"),
        ({"method": "robust_spml", "tuning": 0}, "positive number"),
        *(({"method": method, "fix": {"rho": 0.5}}, "rho") for method in METHODS),
        *(({"method": method, "fix": {"sd": -1}}, "sd") for method in METHODS),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(pl.ModelError, match=message):
        fitted(**options)


def test_bad_stocks():
    with pytest.raises(pl.DataError, match="at least 2 stocks"):
        fitted(DATA.assign(river="one"))
    with pytest.raises(pl.DataError, match=r'"river".*row 5 is missing'):
        fitted(DATA.assign(river=DATA.river.where(DATA.index != 5)))
    with pytest.raises(pl.DataError, match="values that were fitted; row 0"):
        fitted().predict({"s": [1], "river": ["Styx"]})


@pytest.mark.parametrize("method", METHODS)
def test_fits_survive_pickling(method):
    fit = fitted(method=method)
    assert pickle.loads(pickle.dumps(fit)).reference_points().equals(fit.reference_points())
