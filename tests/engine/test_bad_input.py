"""Bad input raises an error that says what is wrong, and where."""

import re
from functools import partial

import numpy as np
import plaice as pl
import pytest
from reference_distributions import TABLE
from scipy import sparse
from small_models import Y, three_effects


def foreign():
    return pl.Model().param("other", 1.0)


def raises(error, words):
    """A message that has all the words, in any order."""
    return pytest.raises(error, match="".join(f"(?=.*{re.escape(word)})" for word in words))


def cases(*rows):
    return pytest.mark.parametrize(("call", "words"), rows, ids=[" ".join(row[1]) for row in rows])


@cases(
    (lambda m, mu, u: u[[0, 3]], ["index 3", "size 3"]),
    (lambda m, mu, u: u[-4], ["index -4", "size 3"]),
    (lambda m, mu, u: u[[0, 2**32]], ["4294967296"]),
    (lambda m, mu, u: u[[0.0, 1.0]], ["integer"]),
    (lambda m, mu, u: u[0, 0], ["too many"]),
    (lambda m, mu, u: u[[True, False]], ["boolean", "3"]),
    (lambda m, mu, u: u + np.ones(4), ["(3,)", "(4,)"]),
    (lambda m, mu, u: u @ np.ones((4, 2)), ["(3,)", "(4, 2)"]),
    (lambda m, mu, u: u.reshape(2, 2), ["3", "(2,2)"]),
    (lambda m, mu, u: u.sum(1), ["axis 1"]),
    (lambda m, mu, u: np.cumsum(u, 2), ["2"]),
    (lambda m, mu, u: np.stack([u, u[1:]]), ["(2,)", "(3,)"]),
    (lambda m, mu, u: np.concatenate([u, np.ones((1, 3))]), ["(3,)", "(1, 3)"]),
    (lambda m, mu, u: np.linalg.inv(np.stack([u, u])), ["(2, 3)"]),
    (lambda m, mu, u: np.interp(mu, [0, 2, 1], u), ["increasing"]),
    (lambda m, mu, u: u + "1", ["'1'"]),
    (lambda m, mu, u: u * 1j, ["real"]),
    (lambda m, mu, u: m.observe("z", pl.Normal(u, 1), Y[:, None]), ['"z"', "(3, 1)", "(3,)"]),
    (lambda m, mu, u: m.observe("z", pl.Normal(u, 1), Y, weights=[1, 2]), ['"z"', "(2,)"]),
    (lambda m, mu, u: m.observe("z", "normal", Y), ['"z"', "distribution"]),
    (lambda m, mu, u: m.prior(u, pl.Normal(0, [1, 2])), ['"u"', "(2,)"]),
    (lambda m, mu, u: m.prior(u, pl.AR1(0.5, [1, 2])), ['"u"', "AR1"]),
    (lambda m, mu, u: m.prior(u, pl.GMRF(sparse.eye_array(4))), ['"u"', "4"]),
    (lambda m, mu, u: m.prior(u, pl.Poisson(1)), ["continuous"]),
    (lambda m, mu, u: m.prior(Y, pl.Normal(mu, 1)), ["observe"]),
    (lambda m, mu, u: m.param("sd", [1, -2], lower=0), ["sd[1]", "-2", "lower bound 0"]),
    (lambda m, mu, u: m.param("p", 1, upper=1), ["p", "upper bound 1"]),
    (lambda m, mu, u: m.param("p", np.nan), ["p", "finite"]),
    (lambda m, mu, u: m.param("p", 1, lower=2, upper=0), ["p", "2", "0"]),
    (lambda m, mu, u: m.param("p", mu), ['"p"', "expression"]),
    (lambda m, mu, u: m.random("v", -1), ['"v"', "-1"]),
    (lambda m, mu, u: m.random("v", 2.5), ['"v"', "2.5"]),
    (lambda m, mu, u: m.random("v", 2, labels="abc"), ['"v"', "labels"]),
    (lambda m, mu, u: m.param("u", 1.0), ['"u"', "twice"]),
    (lambda m, mu, u: m.report("y", mu), ['"y"', "twice"]),
    (lambda m, mu, u: m.fit(start={"nu": 1}), ['"nu"']),
    (lambda m, mu, u: m.fit(fix={"mu": [1, 2]}), ["mu", "(2,)"]),
    (lambda m, mu, u: m.fit(fix={"y": 1}), ["y"]),
    (lambda m, mu, u: m.fit(tie={"mu": [0, 1]}), ["mu", "(2,)"]),
    (lambda m, mu, u: m.fit(threads=0), ["threads", "0"]),
    (lambda m, mu, u: m.fit().se("sigma"), ['"sigma"']),
    (lambda m, mu, u: m.fit().se("mu", kind="robust"), ["kind", "robust"]),
    (lambda m, mu, u: m.objective().value([1, 2]), ["(2,)", "1 parameter"]),
    (lambda m, mu, u: mu + foreign(), ["another model"]),
    (lambda m, mu, u: np.stack([mu, foreign()]), ["another model"]),
    (lambda m, mu, u: m.add(foreign()), ["another model"]),
    (lambda m, mu, u: m.report("r", foreign()), ["another model"]),
    (lambda m, mu, u: m.prior(u, pl.Normal(foreign(), 1)), ["another model"]),
    (lambda m, mu, u: m.observe("z", pl.Normal(foreign(), 1), 1), ["another model"]),
    (lambda m, mu, u: pl.ZeroInflated(mu, pl.Poisson(foreign())), ["another model"]),
    (lambda m, mu, u: pl.Normal(mu, 1).logpdf(foreign()), ["another model"]),
    (lambda m, mu, u: m.fit().se(foreign()), ["another model"]),
    (lambda m, mu, u: pl.Binomial(3), ["p or logit"]),
    (lambda m, mu, u: pl.Normal(u, [1, 2]), ["(3,)", "(2,)"]),
    (lambda m, mu, u: pl.Mixture([0.5, 0.5], [pl.Normal(0, 1), pl.Poisson(1)]), ["cannot mix"]),
    (lambda m, mu, u: pl.Separable(pl.Gamma(1, 1)), ["Gamma"]),
    (lambda m, mu, u: pl.root(lambda x: x - x.sum() + u, np.zeros(3)), ["root"]),
)
def test_a_fault_in_the_model_raises_on_its_line(call, words):
    with raises(pl.ModelError, words):
        call(*three_effects())


@pytest.mark.parametrize(
    ("distribution", "values", "words"),
    [
        (pl.Poisson(1), [1, -1], ["z[1]", "-1"]),
        (pl.Poisson(1), [1, np.inf], ["z[1]", "inf"]),
        (pl.Poisson(1), [[1, 2], [0.5, 1]], ["z[1, 0]", "0.5"]),
        (pl.Normal(0, 1), [1, "two"], ['"z"', "[1]", "two"]),
        (pl.Normal(0, 1), [[1, 2], [3]], ['"z"', "rectangular"]),
        (pl.Binomial([3, 2], 0.5), [3, 3], ["z[1]", "3"]),
        (pl.LogNormal(0, 1), [1, 0], ["z[1]", "positive"]),
        (pl.Beta(1, 1), [0.5, 1], ["z[1]", "between"]),
        (pl.Multinomial(3, [0.5, 0.5]), [[1, 2], [2, 2]], ["z[1]", "sum to n"]),
        (pl.Multinomial(3, [0.5, 0.5]), [[1, 2], [np.nan, 2]], ['"z"', "missing"]),
        (pl.Dirichlet([1, 1]), [0.5, 0.6], ["z", "sum to 1"]),
        (pl.Truncated(pl.Poisson(1), lower=1), [1, 0], ["z[1]", "lower"]),
        (pl.Censored(pl.Normal(0, 1), upper=2), [2, 2.5], ["z[1]", "2.5"]),
    ],
    ids=repr,
)
def test_an_impossible_observation_raises_on_its_line(distribution, values, words):
    m = pl.Model()
    with raises(pl.DataError, words):
        m.observe("z", distribution, values)
    m.observe("z", pl.Normal(m.param("mu", 0.0), 1), Y)  # the refused line left nothing behind
    assert m.fit().estimate("mu") == pytest.approx(2)


def test_bad_weights_and_bad_new_data():
    m = pl.Model()
    counts = pl.Poisson(m.param("mean", 1.0, lower=0))
    with raises(pl.DataError, ["weights[1]", "-1"]):
        m.observe("y", counts, Y, weights=[1, -1, 1])
    m.observe("y", counts, Y)
    with raises(pl.DataError, ["y[2]", "-3"]):
        m.fit().refit({"y": [1, 2, -3]})
    with raises(pl.DataError, ['"y"', "(2,)"]):
        m.fit().refit({"y": [1, 2]})


LOPSIDED, INDEFINITE = np.eye(3) + 0.1 * np.eye(3, k=1), np.ones((3, 3)) - 0.5 * np.eye(3)


@cases(
    (lambda m, mu, u: m.observe("z", pl.Poisson(mu * (2.5 - Y)), Y), ['"z"', "[2]"]),
    (lambda m, mu, u: m.observe("z", pl.Normal(0, mu - 2), Y), ['"z"', "sd", "-1"]),
    (lambda m, mu, u: m.observe("z", pl.Normal(mu * [1, np.nan, 1], 1), Y), ['"z"', "[1]"]),
    (lambda m, mu, u: m.observe("z", pl.Binomial(3, mu + 0.5), Y), ['"z"', "1.5"]),
    (lambda m, mu, u: m.observe("z", pl.Tweedie(1, 1, mu + 1.5), Y), ['"z"', "power"]),
    (lambda m, mu, u: m.observe("z", pl.Multinomial(6, mu * Y), Y), ['"z"', "p"]),
    (lambda m, mu, u: m.add(np.log(u + 1.5 - Y)), ["add()", "[1]"]),
    (lambda m, mu, u: m.prior(u, pl.AR1(mu, 1)), ['"u"', "rho"]),
    (lambda m, mu, u: m.prior(u, pl.AutoRegressive([mu, 0.5], 1)), ['"u"', "stationary"]),
    (lambda m, mu, u: m.prior(u, pl.MultivariateNormal(0, mu * LOPSIDED)), ['"u"', "symmetric"]),
    (lambda m, mu, u: m.prior(u, pl.MultivariateNormal(0, mu * INDEFINITE)), ['"u"', "definite"]),
    (lambda m, mu, u: m.prior(u, pl.GMRF(mu * sparse.csr_array(LOPSIDED))), ["GMRF", "symmetric"]),
    (lambda m, mu, u: m.prior(u, pl.GMRF(mu * sparse.csr_array(INDEFINITE))), ["GMRF", "definite"]),
    (lambda m, mu, u: m.random("unused", 2), ["unused[0]"]),
)
def test_a_start_without_a_likelihood_names_the_term(call, words):
    m, mu, u = three_effects()
    call(m, mu, u)
    with raises(pl.ModelError, words):
        m.fit()


ANY_SIGN = {
    *("Normal 0", "LogNormal 0", "StudentT 1", "Logistic 0", "Cauchy 0"),
    *("SkewNormal 0", "SkewNormal 2", "Binomial by logit 0"),
}


@pytest.mark.parametrize("name", TABLE)
def test_an_argument_out_of_range_gives_no_likelihood(name):
    row = TABLE[name]
    bound = row.values[2]
    for wrap in (lambda d: d, partial(pl.Censored, lower=bound), partial(pl.Censored, upper=bound)):
        m = pl.Model()
        m.observe("y", wrap(row.ours(*m.param("theta", row.arguments))), bound)
        objective = m.objective()
        for k, given in enumerate(row.arguments):
            for bad in [np.nan] if f"{name} {k}" in ANY_SIGN else [np.nan, -given, -0.1, -9]:
                arguments = np.where(np.arange(len(row.arguments)) == k, bad, row.arguments)
                assert objective.value(arguments) == np.inf, arguments
                if bad < 0:
                    with raises(pl.ModelError, [name.split()[0], f"{bad:g}"]):
                        row.ours(*arguments)


def test_what_would_not_fit_in_memory_is_refused():
    m = pl.Model()
    u = m.random("u", 1_000_000)
    with raises(pl.ModelError, ["(1000000, 1000000)", "GB", "broadcast"]):
        u[:, None] - u
    m.prior(u, pl.Normal(0, 1))
    m.observe("y", pl.Poisson(np.exp(u.mean())), 1)
    with raises(MemoryError, ["Hessian", "GB", "mean"]):
        m.fit()


def test_a_covariance_too_large_to_hold_is_refused():
    m, mu, _ = three_effects()
    with raises(MemoryError, ["covariance", "GB"]):
        m.fit().cov(mu * np.arange(1_000_000))
