"""The tag-recapture likelihood and posterior moments, against dense sums written separately."""

import numpy as np
import plaice as pl
import pytest
from plaice.growth import tag_recapture
from scipy import integrate, optimize, special, stats

COLUMNS = {"release": "release", "recapture": "recapture", "time": "time"}
ASYMPTOTE = {"linf_mean": 100.0, "linf_sd": 5.0}
CURVES = {
    "von_bertalanffy": {"k": 0.5},
    "logistic": {"k": 0.5},
    "generalized_von_bertalanffy": {"k": 0.5, "power": 2.0},
    "von_bertalanffy_log_k": {"k1": 0.8, "k2": 0.3, "alpha": 1.5, "beta": 4.0},
}
AGES = {
    "lognormal": {"age_meanlog": 0.5, "age_sdlog": 0.5},
    "gamma": {"age_shape": 4.0, "age_scale": 0.45},
    "normal_mixture": {"age_mean1": 1.1, "age_mean2": 2.1, "age_sd": 0.13, "age_share": 0.7},
}
GRID = np.geomspace(0.005, 60, 4000)


def fraction(curve, a, p):
    if curve == "logistic":
        return 2 / (1 + np.exp(-p["k"] * a)) - 1
    if curve == "von_bertalanffy_log_k":  # in the paper's closed form
        k1, k2, alpha, beta = (p[name] for name in CURVES[curve])
        ratio = (1 + np.exp(-beta * (a - alpha))) / (1 + np.exp(beta * alpha))
        return 1 - np.exp(-k2 * a) * ratio ** (-(k2 - k1) / beta)
    return (1 - np.exp(-p["k"] * a)) ** p.get("power", 1)


def age_pdf(a, p):
    if "age_meanlog" in p:
        return stats.lognorm.pdf(a, p["age_sdlog"], scale=np.exp(p["age_meanlog"]))
    if "age_shape" in p:
        return stats.gamma.pdf(a, p["age_shape"], scale=p["age_scale"])
    first, second = (stats.norm(p[name], p["age_sd"]) for name in ("age_mean1", "age_mean2"))
    share = p["age_share"]
    return share * first.pdf(a) / first.sf(0) + (1 - share) * second.pdf(a) / second.sf(0)


def simulated(curve, p, size, seed=1):
    rng = np.random.default_rng(seed)
    mass = age_pdf(GRID, p) * GRID
    age, time = rng.choice(GRID, size, p=mass / mass.sum()), 0.05 + rng.exponential(1, size)
    k = {"k": rng.lognormal(p["k_meanlog"], p["k_sdlog"], size)} if "k_sdlog" in p else {}
    linf = p["linf"] if k else rng.normal(p["linf_mean"], p["linf_sd"], size)
    lengths = linf * fraction(curve, np.array([age, age + time]), p | k)
    lengths = np.abs(lengths + p["sd"] * rng.normal(size=(2, size)))
    return {"release": lengths[0], "recapture": lengths[1], "time": time, "fisher": time > 0.6}


def integrands(curve, p, data):
    """For each fish: its joint density on GRID, and the asymptote's mean and variance there."""
    for release, recapture, time, fisher in zip(*data.values(), strict=True):
        f = fraction(curve, np.column_stack([GRID, GRID + time]), p)
        rho, spread = p.get("rho", 0), p["linf_sd"] ** 2
        errors = p["sd"] ** 2 * np.array([[1, rho], [rho, 1]])
        errors[1, 1] += fisher * p.get("sd_extra", 0) ** 2
        cov = spread * f[:, :, None] * f[:, None, :] + errors
        r, inverse = [release, recapture] - p["linf_mean"] * f, np.linalg.inv(cov)
        density = np.exp(-np.einsum("ai,aij,aj->a", r, inverse, r) / 2) * age_pdf(GRID, p)
        yield (
            density / (2 * np.pi * np.sqrt(np.linalg.det(cov))),
            p["linf_mean"] + spread * np.einsum("ai,aij,aj->a", f, inverse, r),
            spread - spread**2 * np.einsum("ai,aij,aj->a", f, inverse, f),
        )


def dense(curve, p, data):
    """nll, then each fish's posterior mean and sd of age, and of the asymptote."""
    nll, rows = 0, []
    for density, mean, variance in integrands(curve, p, data):
        mass = density * GRID * np.log(GRID[1] / GRID[0])
        nll -= np.log(mass.sum())
        w = mass / mass.sum()
        age, linf = w @ GRID, w @ mean
        rows.append([age, w @ (GRID - age) ** 2, linf, w @ (variance + (mean - linf) ** 2)])
    age, age_variance, linf, linf_variance = np.transpose(rows)
    return nll, age, np.sqrt(age_variance), linf, np.sqrt(linf_variance)


def at(p, data, **options):
    return tag_recapture(data, **COLUMNS, **options, fix=p, threads=1)


@pytest.mark.parametrize("ages", AGES)
@pytest.mark.parametrize("curve", CURVES)
def test_nll_and_posterior_means(curve, ages):
    p = ASYMPTOTE | CURVES[curve] | AGES[ages] | {"sd": 2.0}
    data = simulated(curve, p, 25)
    fit = at(p, data, curve=curve, age_distribution=ages)
    nll, age, _, linf, _ = dense(curve, p, data)
    assert fit.nll == pytest.approx(nll, abs=1e-4)
    assert fit.estimate("age") == pytest.approx(age, rel=1e-3)
    assert fit.estimate("linf") == pytest.approx(linf, rel=1e-4)


@pytest.mark.parametrize("ages", ["lognormal", "normal_mixture"])
def test_correlated_errors_with_a_second_measurer(ages):
    p = ASYMPTOTE | AGES[ages] | {"k": 0.5, "sd": 2.0, "sd_extra": 3.0, "rho": 0.4}
    data = simulated("von_bertalanffy", p, 25)
    fit = at(p, data, age_distribution=ages, measurer="fisher", errors="correlated")
    nll, _, _, linf, _ = dense("von_bertalanffy", p, data)
    assert fit.nll == pytest.approx(nll, abs=1e-4)
    assert fit.estimate("linf") == pytest.approx(linf, rel=1e-4)


def test_errors_under_the_trapezoid_rule_are_posterior_sds():
    p = ASYMPTOTE | AGES["normal_mixture"] | {"k": 0.5, "sd": 2.0}
    data = simulated("von_bertalanffy", p, 25)
    fit = at(p, data, age_distribution="normal_mixture")
    _, _, age_sd, _, linf_sd = dense("von_bertalanffy", p, data)
    assert fit.se("age") == pytest.approx(age_sd, rel=1e-4)
    assert fit.se("linf") == pytest.approx(linf_sd, rel=1e-4)


def test_errors_under_gauss_hermite_come_from_the_curvature_at_the_mode():
    p = ASYMPTOTE | AGES["lognormal"] | {"k": 0.5, "sd": 2.0}
    data = simulated("von_bertalanffy", p, 25)
    fit = at(p, data)
    expected = []
    for density, mean, variance in integrands("von_bertalanffy", p, data):
        i = np.argmax(density * GRID)
        steps = 1 / np.sqrt(-np.diff(np.log(density[i - 1 : i + 2]), 2)[0])  # the sd, in grid steps
        linf_sd = np.sqrt(variance[i] + (steps * np.gradient(mean)[i]) ** 2)
        expected.append([steps * np.gradient(GRID)[i], linf_sd])
    assert np.transpose([fit.se("age"), fit.se("linf")]) == pytest.approx(np.array(expected), 0.01)
    assert fit.confint("age").mean(axis=1) == pytest.approx(fit.estimate("age"))


def test_an_integrand_with_two_modes():
    p = ASYMPTOTE | {"k": 0.5, "sd": 4.0} | AGES["normal_mixture"] | {"age_sd": 0.04}
    release = np.array([52.0, 53.0, 54.0])
    data = {"release": release, "recapture": release + 4, "time": [0.2] * 3, "fisher": [0] * 3}
    fit = at(p, data, age_distribution="normal_mixture")
    nll, age, *_ = dense("von_bertalanffy", p, data)
    assert fit.nll == pytest.approx(nll, abs=1e-6)
    assert fit.estimate("age") == pytest.approx(age, rel=1e-6)

    # Gauss-Hermite about the higher mode misses the other.
    z, weights = special.roots_hermitenorm(40)
    about_one_mode = 0
    for density, _, _ in integrands("von_bertalanffy", p, data):
        assert np.sum((density[1:-1] > density[:-2]) & (density[1:-1] > density[2:])) == 2
        values = np.interp(GRID[density.argmax()] + p["age_sd"] * z, GRID, density)
        about_one_mode -= np.log(p["age_sd"] * weights @ (values * np.exp(z**2 / 2)))
    assert about_one_mode > nll + 0.1


def test_a_mixture_is_cut_off_at_age_zero():
    p = ASYMPTOTE | {"k": 0.5, "sd": 2.0} | AGES["normal_mixture"] | {"age_sd": 0.7}
    data = {"release": [30, 45, 70], "recapture": [55, 60, 75], "time": [1] * 3, "fisher": [0] * 3}
    fit = at(p, data, age_distribution="normal_mixture")
    assert fit.nll == pytest.approx(dense("von_bertalanffy", p, data)[0], abs=1e-4)


def test_a_sharp_transition_that_defeats_gauss_hermite():
    curve = "von_bertalanffy_log_k"
    p = ASYMPTOTE | AGES["lognormal"] | {"k1": 0.1, "k2": 1.5, "alpha": 2, "beta": 30, "sd": 5.0}
    data = simulated(curve, p, 40)
    fit = at(p, data, curve=curve)
    nll, age, *_ = dense(curve, p, data)
    assert fit.nll == pytest.approx(nll, abs=1e-4)
    assert fit.estimate("age") == pytest.approx(age, rel=1e-3)


@pytest.mark.parametrize("ages", ["lognormal", "normal_mixture"])
def test_the_estimates_maximise_the_dense_likelihood(ages):
    truth = ASYMPTOTE | AGES[ages] | {"k": 0.5, "sd": 2.0}
    data = simulated("von_bertalanffy", truth, 60)
    fit = tag_recapture(data, **COLUMNS, age_distribution=ages, threads=1)
    best = np.array([fit.estimate(name) for name in truth])
    # Along any direction of length 1 in standard errors, nll is level and has curvature 1.
    direction = np.linalg.cholesky(fit.cov(*truth)).sum(axis=1) / np.sqrt(len(best))
    down, level, up = (
        dense("von_bertalanffy", dict(zip(truth, best + t * direction, strict=True)), data)[0]
        for t in (-0.02, 0, 0.02)
    )
    assert fit.nll == pytest.approx(level, abs=1e-4)
    assert (up - down) / 0.04 == pytest.approx(0, abs=2e-3)
    assert (up - 2 * level + down) / 0.02**2 == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("ages", AGES)
def test_exact_lengths_follow_equation_7(ages):
    p = ASYMPTOTE | AGES[ages] | {"k": 0.5, "sd": 0.0}
    data = simulated("von_bertalanffy", p, 25)
    l1, l2, d = data["release"], data["recapture"], np.exp(-0.5 * data["time"])
    age = -np.log((l2 - l1) / (l2 - d * l1)) / 0.5
    f2 = 1 - d * np.exp(-0.5 * age)
    density = stats.norm.pdf(l2 / f2, 100, 5) / f2 * age_pdf(age, p)
    density *= (1 / (l2 - l1) - d / (l2 - d * l1)) / 0.5
    fit = at(p, data, age_distribution=ages)
    assert fit.nll == pytest.approx(-np.log(density).sum(), abs=1e-8)
    assert fit.estimate("age") == pytest.approx(age)
    assert fit.estimate("linf") == pytest.approx(l2 / f2)


@pytest.mark.parametrize("curve", CURVES)
def test_exact_lengths_are_the_limit_of_small_errors(curve):
    p = ASYMPTOTE | CURVES[curve] | AGES["lognormal"]
    data = simulated(curve, p | {"sd": 0}, 25)
    exact = at(p, data, curve=curve, errors="none")
    assert exact.nll == pytest.approx(at(p | {"sd": 1e-4}, data, curve=curve).nll, abs=1e-4)


def test_exact_lengths_warn_of_a_curve_that_is_not_log_concave():
    curve = "von_bertalanffy_log_k"
    p = ASYMPTOTE | AGES["lognormal"] | {"k1": 0.1, "k2": 0.3, "alpha": 3, "beta": 10, "sd": 0}
    data = {"release": [5, 6, 7], "recapture": [9, 10, 40], "time": [0.5, 0.5, 3]}
    with pytest.warns(pl.ConvergenceWarning, match="not log-concave"):
        at(p, data, curve=curve)


def test_random_k():
    p = AGES["lognormal"] | {"linf": 100.0, "k_meanlog": -0.7, "k_sdlog": 0.2, "sd": 2.0}
    data = simulated("von_bertalanffy", p, 8)
    fit = at(p, data, random="k")
    z = np.linspace(-7, 7, 500)
    age, k = np.exp(0.5 + 0.5 * z)[:, None], np.exp(-0.7 + 0.2 * z)
    prior = np.outer(stats.norm.pdf(z), stats.norm.pdf(z)) * (z[1] - z[0]) ** 2
    masses = np.array(
        [
            prior
            * stats.norm.pdf(release, 100 * (1 - np.exp(-k * age)), 2)
            * stats.norm.pdf(recapture, 100 * (1 - np.exp(-k * (age + time))), 2)
            for release, recapture, time, _ in zip(*data.values(), strict=True)
        ]
    )
    totals = masses.sum(axis=(1, 2))
    assert fit.nll == pytest.approx(-np.log(totals).sum(), abs=1e-4)
    assert fit.estimate("k") == pytest.approx((masses * k).sum(axis=(1, 2)) / totals, rel=1e-4)
    mean, _ = integrate.quad(
        lambda z: 100 * -np.expm1(-3 * np.exp(-0.7 + 0.2 * z)) * stats.norm.pdf(z), -9, 9
    )
    assert fit.predict({"age": [3]})["estimate"][0] == pytest.approx(mean)


def test_exact_lengths_reach_the_optimum_of_a_general_search():
    truth = ASYMPTOTE | AGES["lognormal"] | {"k": 0.5}
    data = simulated("von_bertalanffy", truth | {"sd": 0}, 50)
    l1, l2, time = data["release"], data["recapture"], data["time"]

    def profile(k):
        d = np.exp(-k * time)
        linf = (l2 - d * l1) / (1 - d)
        age = -np.log1p(-l1 / linf) / k
        jacobian = k * (linf - l1) * (1 - d)
        return np.log(linf.std() * np.log(age).std() * age * jacobian).sum()

    best = optimize.minimize_scalar(profile, bounds=(0.2, 1), options={"xatol": 1e-9})
    fit = tag_recapture(data, **COLUMNS, errors="none", threads=1)
    assert fit.estimate("k") == pytest.approx(best.x, rel=1e-6)
    assert fit.nll == pytest.approx(best.fun + 50 * np.log(2 * np.pi * np.e))
