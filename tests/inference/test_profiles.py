"""Profile likelihoods, against closed forms."""

import numpy as np
import plaice as pl
import pytest
from example_models import Y, group_data, group_model, normal_nll, three_effects
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

CUT = stats.chi2.ppf(0.95, 1) / 2
SAMPLE = np.array([4.1, 5.9, 3.2, 6.6, 5.0, 4.4])


def limits(fit, name, **options):
    return fit.confint(name, method="profile", **options)


def crossings(rise, lower, centre, upper):
    return [optimize.brentq(lambda x: rise(x) - CUT, centre, end) for end in (lower, upper)]


def normal_sample(unit=1.0):
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", unit), m.param("sd", unit, lower=0)), SAMPLE * unit)
    return m.fit()


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.9999])
def test_the_mean_of_a_normal_sample(unit, level):
    reach = SAMPLE.std() * np.sqrt(np.expm1(stats.chi2.ppf(level, 1) / SAMPLE.size))
    found = limits(normal_sample(unit), "mu", level=level) / unit
    assert_allclose(found - SAMPLE.mean(), [-reach, reach], rtol=1e-5)


def test_the_curve_is_the_least_nll_at_each_value():
    table = normal_sample().profile("sd").summary()
    expected = [-stats.norm.logpdf(SAMPLE, SAMPLE.mean(), sd).sum() for sd in table["value"]]
    assert len(table) > 10
    assert_allclose(table["nll"], expected, atol=1e-6)


@pytest.mark.parametrize("transform", [np.log, np.square, lambda x: -1 / x, lambda x: x**-8])
def test_limits_follow_a_transformation(transform):
    fit = normal_sample()
    expected = np.sort(transform(limits(fit, "sd")))
    assert_allclose(limits(fit, transform(fit["sd"])), expected, rtol=1e-4)


def ratio_of_means(a, b):
    m = pl.Model()
    means = m.param("means", [1.0, 1.0])
    m.observe("y", pl.Normal(means, 1), [a, b])
    m.report("ratio", means[0] / means[1])
    return m.fit()


def test_a_ratio_has_fiellers_limits():
    expected = np.sort(np.roots([3**2 - 2 * CUT, -2 * 5 * 3, 5**2 - 2 * CUT]))
    assert_allclose(limits(ratio_of_means(5, 3), "ratio"), expected, rtol=1e-5)


def test_a_ratio_whose_divisor_may_be_zero_has_no_upper_limit():
    lower = np.roots([1.5**2 - 2 * CUT, -2 * 5 * 1.5, 5**2 - 2 * CUT]).max()
    assert_allclose(limits(ratio_of_means(5, 1.5), "ratio"), [lower, np.inf], rtol=1e-5)


def variance_profile(group, y):
    def nll(sd_group, rest):
        cov = sd_group**2 * (group[:, None] == group) + rest[1] ** 2 * np.eye(y.size)
        return normal_nll(y - rest[0], cov)

    return lambda sd: optimize.minimize(lambda rest: nll(sd, rest), [y.mean(), 1]).fun


def test_a_variance_component():
    group, y = group_data()
    fit, least = group_model(group, y).fit(), variance_profile(group, y)
    assert_allclose([least(end) - fit.nll for end in limits(fit, "sd_group")], CUT, atol=1e-4)


@pytest.mark.parametrize("shift", [0, 1.5], ids=["at zero", "near zero"])
def test_a_variance_that_may_be_zero(shift):
    group, y = np.repeat([0, 1, 2], 2), np.array([1, 3, 1 - shift, 3 - shift, 1 + shift, 3 + shift])
    fit = group_model(group, y).fit()
    lower, upper = limits(fit, "sd_group")
    assert lower == 0
    assert variance_profile(group, y)(upper) - fit.nll == pytest.approx(CUT, abs=1e-4)
    assert_allclose(limits(fit, fit["sd_group"] ** 2), [0, upper**2], rtol=1e-4, atol=1e-9)
    assert limits(fit, np.log(fit["sd_group"]))[1] == pytest.approx(np.log(upper), rel=1e-4)


@pytest.mark.parametrize(
    "shift",
    [0, 1.5],
    ids=["at zero", "near zero"],
)
def test_a_share_of_the_variance_is_below_one(shift):
    y = np.add([1, 3], [[0], [-shift], [shift]]).ravel()
    fit = group_model(np.repeat([0, 1, 2], 2), y).fit()
    share = fit["sd_group"] ** 2 / (fit["sd_group"] ** 2 + fit["sd"] ** 2)
    assert limits(fit, share)[0] == pytest.approx(0, abs=1e-9)
    assert 0.5 < limits(fit, share)[1] < 1


def test_the_log_of_a_variance_that_may_be_zero_has_no_lower_limit():
    fit = group_model(np.repeat([0, 1, 2], 2), np.tile([1.0, 3.0], 3)).fit()
    assert limits(fit, np.log(fit["sd_group"]))[0] == -np.inf


def test_a_variance_at_zero_is_freed_along_the_profile_of_the_mean():
    group, y = np.repeat([0, 1, 2], 2), np.tile([1.0, 3.0], 3)
    fit = group_model(group, y).fit()

    def least(mu):
        def nll(v):
            return normal_nll(y - mu, v[0] * (group[:, None] == group) + v[1] * np.eye(6))

        return optimize.minimize(nll, [1, 1], bounds=[(0, 99), (0.01, 99)]).fun

    ends = limits(fit, "mu", level=0.999)
    assert_allclose([least(end) - fit.nll for end in ends], stats.chi2.ppf(0.999, 1) / 2, atol=1e-4)


def test_no_successes():
    upper = -np.expm1(-CUT / 10)
    m = pl.Model()
    m.observe("y", pl.Binomial(10, m.param("p", 0.5, lower=0, upper=1)), 0)
    assert_allclose(limits(m.fit(), "p"), [0, upper], rtol=1e-5)
    m = pl.Model()
    m.observe("y", pl.Binomial(10, logit=m.param("a", 0.0)), 0)
    with pytest.warns(pl.ConvergenceWarning):
        fit = m.fit()
    assert_allclose(limits(fit, "a"), [-np.inf, np.log(upper / (1 - upper))], rtol=1e-5)


def test_a_limit_beyond_a_bound_is_the_bound():
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", 2.2, lower=1.5, upper=9), 1), Y)
    assert_allclose(limits(m.fit(), "mu"), [1.5, 2 + np.sqrt(2 * CUT / 3)], rtol=1e-6)


def test_counts_that_may_be_poisson_do_not_bound_the_size():
    y = np.array([0, 1, 1, 2, 3, 3, 4, 7])
    m = pl.Model()
    mean, size = m.param("mean", 1.0, lower=0), m.param("size", 1.0, lower=0)
    m.observe("y", pl.NegativeBinomial(mean, size), y)
    fit = m.fit()
    lower, upper = limits(fit, "size")
    nll = -stats.nbinom.logpmf(y, lower, lower / (lower + y.mean())).sum()
    assert (nll - fit.nll, upper) == (pytest.approx(CUT, abs=1e-5), np.inf)
    left, right = fit.profile("size").plot().axes[0].get_xlim()
    assert 0 < left < lower < fit.estimate("size") < right < 1e4


def test_aliased_parameters_are_unbounded_but_their_sum_is_not():
    m = pl.Model()
    a, b = m.param("a", 0.0), m.param("b", 0.0)
    m.observe("y", pl.Normal(a + b, 1), Y)
    with pytest.warns(pl.ConvergenceWarning):
        fit = m.fit()
    assert_array_equal(limits(fit, "a"), [-np.inf, np.inf])
    assert_allclose(limits(fit, a + b), 2 + np.sqrt(2 * CUT / 3) * np.array([-1, 1]), rtol=1e-6)


def test_fixed_and_tied_elements():
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", np.zeros(4)), 1), [1, 2, 3, 4])
    fit = m.fit(fix={"mu": [np.nan, 5, np.nan, np.nan]}, tie={"mu": [0, 1, 2, 2]})
    reach = np.sqrt(2 * CUT) * np.outer([1, 0, 0.5**0.5, 0.5**0.5], [-1, 1])
    assert_allclose(limits(fit, "mu"), np.c_[[1, 5, 3.5, 3.5]] + reach, rtol=1e-6)


def test_a_correlation():
    data = np.random.default_rng(1).multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 12)
    m = pl.Model()
    m.observe("y", pl.MultivariateNormal(np.zeros(2), m.correlation("r", 2)), data)
    fit = m.fit()

    def rise(r):
        return -stats.multivariate_normal([0, 0], [[1, r], [r, 1]]).logpdf(data).sum() - fit.nll

    found = limits(fit, "r")
    assert_allclose(found[0, 1], crossings(rise, -0.99, fit.estimate("r")[0, 1], 0.999), rtol=1e-5)
    assert_allclose(found[[0, 1], [0, 1]], 1)


def test_random_effects_have_no_profile():
    with pytest.raises(pl.ModelError, match="random effects"):
        three_effects().fit().profile("u")


def test_the_plot_marks_the_limits():
    profile = normal_sample().profile("sd")
    marks = [line.get_xdata()[0] for line in profile.plot().axes[0].lines[2:]]
    assert_array_equal(marks, profile.limits)


def test_answers_do_not_depend_on_earlier_calls():
    m = pl.Model()
    m.observe("y", pl.Normal(np.sqrt(m.param("a", 1.0)), 1), Y)
    objective = m.objective()
    before, outside, after = (objective.value([a]) for a in (4, -1, 4))
    assert before == after == pytest.approx(3.756816, abs=1e-6)
    assert not np.isfinite(outside)

    def numbers():
        return np.hstack([fit.nll, fit.estimate("u"), fit.se("u"), fit.estimate("y"), fit.se("sd")])

    fit = group_model(*group_data()).fit()
    first, interval = numbers(), limits(fit, "sd_group")
    fit.profile("mu")
    fit.refit({"y": fit.simulate(seed=1)["y"]})
    fit.bootstrap(3, seed=1)
    fit.residuals("y", kind="osa")
    assert_array_equal(numbers(), first)
    assert_array_equal(limits(fit, "sd_group"), interval)
