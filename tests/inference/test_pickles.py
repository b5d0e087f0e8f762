"""Pickled models and fits. The files in `samples` are never written again: they must open for ever.

A sample is `pickle.dumps` of what the function of its name below returned in that format.
"""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import plaice as pl
import pytest
from example_models import Y, count_model, group_data, group_model, three_effects
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, special

SAMPLES = Path(__file__).parent / "samples"
TIME = np.arange(12)
WAVE = np.sin(TIME)


def model():
    """Every kind of variable and statement, and several kinds of operation."""
    m = pl.Model()
    beta = m.param("beta", [1.0, 0.0], labels=["intercept", "slope"])
    sd, rho = m.param("sd", [1.0, 1.0, 1.0], lower=0), m.param("rho", 0.3, lower=-1, upper=1)
    x, u = m.random("x", 12, labels=2000 + TIME), m.random("u", 4)
    m.prior(x, pl.AR1(rho, sd[0]))
    m.prior(u, pl.GMRF(sparse.diags_array([-1.0, 2.5, -1.0], offsets=[-1, 0, 1], shape=(4, 4))))
    m.prior(sd, pl.LogNormal(-0.5, 0.5))
    mean = beta[0] + beta[1] * m.data("wave", WAVE) + x
    counts = [3, 5, np.nan, 4, 1, 0, 2, 6, 9, 7, 2, 1]
    m.observe("count", pl.Poisson(np.exp(mean)), counts, weights=1 + TIME % 2)
    centre = np.where(TIME < 6, special.expit(x), np.cumsum(u)[TIME % 4])
    m.observe("index", pl.Censored(pl.Normal(centre, sd[1]), lower=0), np.cos(TIME).clip(0))
    pairs = np.c_[WAVE, WAVE + np.cos(3 * TIME)]
    m.observe("pair", pl.MultivariateNormal(np.zeros(2), sd[2] ** 2 * m.correlation("r", 2)), pairs)
    m.add(-(rho**2))
    m.report("total", pl.logsumexp(mean))
    return m


def fit():
    """With options, and data that replace the model's own."""
    first = model().fit(fix={"rho": 0.5}, tie={"sd": [0, 1, 1]}, reml=["beta"])
    return first.refit({"wave": WAVE + TIME / 12})


def size_attained():
    row = np.arange(96)
    fish = {"age": 1 + row % 4, "year": 2001 + row // 4 % 6, "north": row // 48}
    fish["length"] = 40 * np.sqrt(fish["age"]) + 3 * np.sin(fish["year"]) + 2 * np.sin(row**2)
    columns = {"length": "length", "age": "age", "year": "year"}
    return pl.growth.size_attained(fish, **columns, covariates="north")


@pytest.fixture(params=[1, 2])
def sample(request):
    return lambda name: pickle.loads((SAMPLES / f"{name}_v{request.param}.pickle").read_bytes())


def assert_alike(a, b, names, rtol):
    assert_allclose(a.nll, b.nll, rtol=rtol)
    for name in names:
        assert_allclose(a.estimate(name), b.estimate(name), rtol=rtol, atol=rtol)
        assert_allclose(a.se(name), b.se(name), rtol=rtol, atol=rtol)
        assert not np.ndim(a.estimate(name)) or list(a.labels(name)) == list(b.labels(name))


NAMES = ["beta", "sd", "rho", "r", "x", "u", "total"]


def test_a_model_of_each_format(sample):
    assert_alike(sample("model").fit(), model().fit(), NAMES, 1e-9)


def test_a_fit_of_each_format(sample):
    old, new = sample("fit"), fit()
    assert_alike(old, new, NAMES, 1e-4)
    assert_alike(old.refit({"wave": WAVE}), new.refit({"wave": WAVE}), NAMES, 1e-4)


def test_a_ready_made_fit_of_each_format(sample):
    old, new = sample("size_attained"), size_attained()
    assert type(old) is type(new)
    assert_alike(old, new, ["increment", "beta", "year_effect", "sd_year"], 1e-4)
    rows = {"age": [1, 4], "north": [0, 1]}
    assert_allclose(old.predict(rows), new.predict(rows), rtol=1e-4)
    assert_allclose(old.residual_table(), new.residual_table(), atol=1e-4)


@pytest.mark.parametrize("make", [fit, lambda: count_model(TIME // 3, TIME).fit(quadrature=7)])
def test_a_pickled_fit_keeps_every_digit(make):
    first = make()
    again = pickle.loads(pickle.dumps(first))
    assert (again.nll, again.aic, again.converged) == (first.nll, first.aic, first.converged)
    assert again.summary().equals(first.summary())
    assert_array_equal(again.estimate("u"), first.estimate("u"))
    assert_array_equal(again.simulate(seed=1)["u"], first.simulate(seed=1)["u"])
    assert again.refit().nll == first.refit().nll


def test_a_loaded_model_can_be_extended():
    m = pickle.loads(pickle.dumps(three_effects()))
    m.observe("z", pl.Normal(m.fit()["mu"], 1), 7.0)
    assert m.fit().estimate("mu") == pytest.approx((Y.sum() / 2 + 7) / 2.5)


def test_a_fresh_process_gives_the_same_numbers():
    script = (
        "import pickle, sys; m, fit = pickle.load(sys.stdin.buffer);"
        "print(m.fit().nll, fit.nll, fit.estimate('mu'), fit.se('mu'))"
    )
    stored = pickle.dumps((three_effects(), three_effects().fit()))
    run = subprocess.run([sys.executable, "-c", script], input=stored, capture_output=True)
    numbers = [float(word) for word in run.stdout.split()]
    assert_allclose(numbers, [4.296536, 4.296536, 2, 0.816497], rtol=1e-6)


def test_a_pickle_holds_names_and_nothing_derived():
    first = group_model(*group_data()).fit()
    before = pickle.dumps(first)
    first.se("u", kind="sampling")
    first.profile("sd")
    first.residuals("y", kind="osa")
    assert pickle.dumps(first) == before
    assert b"Normal" in before


def restored(state):
    copy = object.__new__(pl.Fit)
    copy.__setstate__(state)
    return copy


def test_a_newer_format_is_refused():
    with pytest.raises(pl.PlaiceError, match="Upgrade"):
        restored(three_effects().fit().__getstate__() | {"version": 1000})


def test_a_damaged_part_is_refused():
    state = three_effects().fit().__getstate__()
    whole, middle = state["file"], len(state["file"]) // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    for damaged in (whole[:middle], flipped, b""):
        with pytest.raises(pl.PlaiceError):
            restored(state | {"file": damaged})
