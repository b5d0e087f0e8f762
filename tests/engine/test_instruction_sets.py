"""The special functions against mpmath, and the thread count, in each instruction set."""

import os
import subprocess
import sys
from functools import cache

import evaluate_functions
import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

RNG = np.random.default_rng(0)
TINY, HUGE = np.finfo(float).smallest_subnormal, np.finfo(float).max


def between(low, high, count=101):
    return RNG.uniform(low, high, count)


def scales(low, high, count=101):
    return 10 ** between(low, high, count)


def around(*points):
    offsets = np.array([0, 2e-16, 1e-12, 1e-8, 1e-4])
    return np.ravel([x * (1 + sign * offsets) for x in points for sign in (1, -1)])


SMALL = np.r_[scales(-300, 0, 30), -scales(-20, 0, 30), 0]
REAL, UNIT = np.r_[SMALL, between(-30, 30)], np.r_[SMALL, between(-1, 1), 1 - 1e-15]
POSITIVE = np.r_[scales(-300, 300), between(0, 12), around(0.5, 1, 1.5, 2, 2.5, 10)]
SHARES = np.r_[scales(-300, 0, 20), between(0, 1, 40), 1 - scales(-15, 0, 20), around(0.5)]
LN2 = np.log(2)


def ndtri(p):
    return mp.findroot(lambda x: mp.log(mp.ncdf(x) / p), special.ndtri(float(p)), tol=1e-50)


# The exact function, its arguments, and the largest relative error in units of 2**-52.
FUNCTIONS = {
    "exp": (mp.exp, [np.r_[REAL, between(-745, 709), around(LN2 / 2, -708.39), 709.78, -745]], 1),
    "expm1": (mp.expm1, [np.r_[REAL, around(LN2 / 2, -LN2 / 2, -40), 709.78, -800]], 2),
    "log": (mp.log, [np.r_[POSITIVE, around(0.5**0.5, 2**0.5, 2.0**-1022), TINY, HUGE]], 1),
    "log1p": (mp.log1p, [np.r_[UNIT, POSITIVE, -1 + 1e-15, HUGE]], 2),
    "gammaln": (lambda x: mp.loggamma(x).real, [np.r_[POSITIVE, TINY, -0.5, -7.3, -1e-9]], 8),
    "expit": (mp.sigmoid, [np.r_[REAL, -700, 700]], 3),
    "log_expit": (lambda x: -mp.log1p(mp.exp(-x)), [np.r_[REAL, -800, 700]], 3),
    "logit": (lambda p: mp.log(p / (1 - p)), [SHARES], 8),
    "tanh": (mp.tanh, [np.r_[REAL, 800]], 3),
    "sinh": (mp.sinh, [REAL], 3),
    "cosh": (mp.cosh, [REAL], 3),
    "sin": (mp.sin, [REAL], 2),
    "cos": (mp.cos, [REAL], 2),
    "tan": (mp.tan, [REAL], 2),
    "arcsin": (mp.asin, [UNIT], 2),
    "arccos": (mp.acos, [UNIT], 2),
    "arctan": (mp.atan, [REAL], 2),
    "arcsinh": (mp.asinh, [REAL], 3),
    "arccosh": (mp.acosh, [1 + POSITIVE], 3),
    "arctanh": (mp.atanh, [UNIT], 3),
    "erf": (mp.erf, [REAL], 2),
    "erfc": (mp.erfc, [np.r_[SMALL, between(-6, 26)]], 5),
    "ndtr": (mp.ncdf, [REAL], 1000),  # its condition number is x**2
    "log_ndtr": (
        lambda x: mp.log1p(-mp.ncdf(-x)) if x > 0 else mp.log(mp.ncdf(x)),
        [np.r_[REAL, -scales(1, 9, 20)]],
        1000,
    ),
    "ndtri": (ndtri, [SHARES], 20),
    "digamma": (mp.digamma, [np.r_[scales(-30, 30), between(2, 12), -0.3, -7.8]], 20),
    "logaddexp": (
        lambda a, b: mp.log(mp.exp(a) + mp.exp(b)),
        [between(1, 900), between(-900, 900)],
        2,
    ),
    "betaln": (lambda a, b: mp.log(mp.beta(a, b)), [scales(0.3, 15), scales(0, 3)], 50),
    "kv": (mp.besselk, [between(-8, 8, 30), scales(-5, 2.5, 30)], 1000),
    "gammainc": (
        lambda a, x: mp.gammainc(a, 0, x, regularized=True),
        [scales(-2, 1.7, 40), scales(-2, 2, 40)],
        1000,
    ),
    "gammaincc": (
        lambda a, x: mp.gammainc(a, x, regularized=True),
        [scales(-1, 1.7, 40), scales(-2, 2, 40)],
        1000,
    ),
    "betainc": (
        lambda a, b, x: mp.betainc(a, b, 0, x, regularized=True),
        [scales(-1, 1.7, 40), scales(-1, 1.7, 40), between(0, 1, 40)],
        1000,
    ),
}
EDGES = np.array([np.nan, np.inf, -np.inf, 0, 1, -1, 1e300, 710.5, -746.5])
ORDER = ["baseline", "avx2", "avx512"]


def arguments_of(name):
    """The table's arguments, and then the edges in the last of them."""
    *others, last = FUNCTIONS[name][1]
    return np.array([*(np.r_[x, np.full(EDGES.size, 1.5)] for x in others), np.r_[last, EDGES]])


@cache
def exact(name):
    function, arguments, _ = FUNCTIONS[name]
    with mp.workdps(50):
        return [float(function(*map(mp.mpf, x))) for x in np.transpose(arguments)]


@pytest.fixture(scope="module", params=ORDER)
def results(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    np.savez(folder / "in.npz", **{name: arguments_of(name) for name in FUNCTIONS})
    command = [sys.executable, evaluate_functions.__file__, folder / "in.npz", folder / "out.npz"]
    subprocess.run(command, env=os.environ | {"PLAICE_ISA": request.param}, check=True)
    found = dict(np.load(folder / "out.npz"))
    used = str(found["instruction_set"])
    assert ORDER.index(used) <= ORDER.index(request.param)
    if used != request.param:
        pytest.skip(f"this processor has no {request.param}")
    return found


@pytest.mark.parametrize("name", FUNCTIONS)
def test_against_mpmath(results, name):
    limit = FUNCTIONS[name][2] * 2.0**-52
    assert_allclose(results[name][: -EDGES.size], exact(name), rtol=limit, atol=TINY)


@pytest.mark.parametrize("name", sorted(FUNCTIONS.keys() - {"gammaln", "digamma", "betaln"}))
def test_edges_as_in_scipy(results, name):
    with np.errstate(all="ignore"):
        expected = (getattr(np, name, None) or getattr(special, name))(*arguments_of(name))
    edges = slice(-EDGES.size, None)
    assert_allclose(results[name][edges], expected[edges], rtol=1e-12, atol=1e-300)


def test_edges_of_the_gamma_function(results):
    assert_array_equal(results["gammaln"][-EDGES.size :][:6], [np.nan, *[np.inf] * 3, 0, np.inf])
    assert_array_equal(results["digamma"][-EDGES.size :][:2], [np.nan, np.inf])


def test_the_thread_count_changes_no_digit(results):
    one, *more = results["fits"]
    for other in more:
        assert_array_equal(other, one)


def test_instruction_sets_agree_on_a_fit(results):
    assert_allclose(results["fits"][0], own_fit(), rtol=1e-5, atol=1e-7)


@cache
def own_fit():
    return evaluate_functions.fitted_numbers(1)
