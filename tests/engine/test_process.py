"""Threads, deep graphs, memory and interrupts."""

import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import plaice as pl
import pytest
from pytest import approx
from small_models import NLL, SE, three_effects


def child(code):
    return subprocess.Popen(
        [sys.executable, "-c", code], cwd=Path(__file__).parent, stdout=subprocess.PIPE, text=True
    )


def numbers(fit):
    return fit.nll, fit.estimate("mu"), fit.se("mu")


@pytest.mark.parametrize("threads", [1, 2])
def test_values_with_any_threads(threads):
    assert numbers(three_effects()[0].fit(threads=threads)) == approx((NLL, 2, SE))


def test_python_threads_may_share_a_model_and_a_fit():
    m, mu, u = three_effects()
    fit, objective = m.fit(), m.objective()

    def work(k):
        own = numbers(three_effects()[0].fit()), numbers(m.fit())
        return own, fit.se(k * mu + 0 * u[k % 3]), objective.value([k])

    with ThreadPoolExecutor(4) as pool:
        for k, (own, se, value) in enumerate(pool.map(work, range(200))):
            assert own == (numbers(fit), numbers(fit))
            assert (se, value) == approx((k * SE, NLL + 0.75 * (k - 2) ** 2))


def test_an_error_in_threaded_work_is_an_exception():
    y = np.ones(200_000)
    y[150_000] = -1
    m = pl.Model()
    m.add(np.log(m.param("a", 1.0) * y))
    with pytest.raises(pl.ModelError, match="150000"):
        m.fit(threads=2)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_thousand_fits_leave_memory_flat():
    code = """
from small_models import three_effects
for count in (200, 1000):
    for _ in range(count):
        three_effects()[0].fit().se("u")
    print(open("/proc/self/statm").read().split()[1])
"""
    with child(code) as process:
        before, after = map(int, process.stdout)
    assert after - before < 100  # pages


def test_a_loop_of_100000_steps_needs_no_recursion():
    def work():
        m = pl.Model()
        a, u = m.param("a", 0.0), m.random("u")
        x = u
        for _ in range(100_000):
            x = 0.99999 * x + a
        m.prior(u, pl.Normal(0, 1))
        m.observe("y", pl.Normal(x, 1), 5.0)
        fit = m.fit(threads=1)
        return fit.estimate("a"), fit.se(x), fit.nll

    usual = threading.stack_size(512 * 1024)  # too small for one frame a step
    try:
        with ThreadPoolExecutor(1) as pool:
            found = pool.submit(work).result()
    finally:
        threading.stack_size(usual)
    kept = 0.99999**100_000
    expected = 5e-5 / (1 - kept), 1, np.log(2 * np.pi * (1 + kept**2)) / 2
    assert found == approx(expected, rel=1e-5)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_a_fit(threads):
    code = f"""
import signal
import numpy as np
import plaice as pl
from small_models import three_effects

signal.signal(signal.SIGINT, signal.default_int_handler)
m = pl.Model()
u = m.random("u", 100_000)
m.prior(u, pl.AR1(0.5, 1))
mean = np.exp(m.param("mu", np.zeros(1000)).repeat(100) + u)
m.observe("y", pl.ConwayMaxwellPoisson(mean, m.param("nu", 1.0)), np.arange(u.size) % 7)
try:
    print("fitting", flush=True)
    m.fit(threads={threads})
except KeyboardInterrupt:
    print("interrupted", round(three_effects()[0].fit().estimate("mu")))
"""
    with child(code) as process:
        try:
            assert process.stdout.readline() == "fitting\n"
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            # Left alone, the fit would take many minutes.
            assert process.communicate(timeout=30)[0] == "interrupted 2\n"
        finally:
            process.kill()
