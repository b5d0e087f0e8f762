"""Simulation loops, on threads, processes and a cluster."""

import _thread
import multiprocessing
import os
import pickle
import signal
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import plaice as pl
import pytest
from example_models import Y, count_model, group_data, group_model, three_effects
from numpy.testing import assert_allclose, assert_array_equal
from plaice import _bootstrap
from scipy import stats

GROUP = np.arange(40) // 5
COUNTS = np.random.default_rng(1).poisson(np.exp(1 + np.sin(3 * GROUP)))


@pytest.fixture(scope="module")
def fit():
    return count_model(GROUP, COUNTS).fit(threads=1)


def assert_same(found, whole):
    """Every digit of each replicate that `found` has."""
    assert_array_equal(found.converged, whole.converged[found.replicates])
    for name in ("mu", "sd_group", "u"):
        assert_array_equal(found.estimate(name), whole.estimate(name)[found.replicates])
        assert_array_equal(found.se(name), whole.se(name)[found.replicates])


def test_a_normal_sample_against_its_exact_distributions():
    y, count = np.array([4.1, 5.9, 3.2, 6.6, 5.0, 4.4]), 3000
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", 1.0), m.param("sd", 1.0, lower=0)), y)
    fit = m.fit()
    runs = fit.bootstrap(count, seed=1)
    mean, sd = stats.norm(y.mean(), y.std() / 6**0.5), stats.chi(5, scale=y.std() / 6**0.5)
    assert runs.converged.all()
    for name, exact in (("mu", mean), ("sd", sd)):
        assert stats.kstest(runs.estimate(name), exact.cdf).pvalue > 0.002
        assert_allclose(exact.cdf(runs.confint(name, level=0.8)), [0.1, 0.9], atol=0.02)
    assert_array_equal(fit.confint("sd", method="bootstrap", n=count, seed=1), runs.confint("sd"))
    assert_allclose(runs.se("mu"), runs.estimate("sd") / 6**0.5, rtol=1e-4)

    table = runs.summary()
    assert_allclose(table["truth"], [y.mean(), y.std()], rtol=1e-6)
    assert_allclose(table["bias"], [0, sd.mean() - y.std()], atol=3 * mean.std() / count**0.5)
    assert_allclose(table["sd"], [mean.std(), sd.std()], rtol=0.04)
    assert table.loc["mu", "mean_se"] == pytest.approx(sd.mean() / 6**0.5, rel=0.02)
    coverage = 2 * stats.t.cdf(1.959964 * (5 / 6) ** 0.5, 5) - 1
    assert table.loc["mu", "coverage"] == pytest.approx(coverage, abs=0.02)


def test_each_replicate_has_its_own_true_effects():
    fit = three_effects().fit()
    runs = fit.bootstrap(3000, seed=1)
    assert stats.kstest(runs.truth("u").ravel(), "norm").pvalue > 0.002
    table = runs.summary("u")
    assert_allclose(table["sd"], fit.se("u"), rtol=0.04)
    assert_allclose(table["coverage"], 0.95, atol=0.013)
    assert_allclose(runs.estimate("u").std(axis=0), fit.se("u", kind="sampling"), rtol=0.04)
    assert_allclose(runs.confint("u"), fit.confint("u"), atol=0.13)


def test_a_replicate_is_the_refit_of_its_data(fit):
    runs = fit.bootstrap(5, seed=1)
    for y, mu, se in zip(runs.estimate("y"), runs.estimate("mu"), runs.se("mu"), strict=True):
        fresh = count_model(GROUP, y).fit()
        assert (mu, se) == pytest.approx((fresh.estimate("mu"), fresh.se("mu")), rel=1e-4)


def test_replicates_leave_a_bound_at_which_the_fit_lies():
    group = np.arange(12) // 2
    runs = group_model(group, np.tile([1.0, 3.0], 6)).fit().bootstrap(30, seed=1)
    pairs = runs.estimate("y").reshape(30, 6, 2)
    between = pairs.mean(axis=2).var(axis=1) - pairs.var(axis=2).mean(axis=1)
    assert (between > 0).any()
    assert_allclose(runs.estimate("sd_group") ** 2, between.clip(0), atol=1e-5)


def test_replicates_keep_the_options():
    fit = group_model(*group_data()).fit(reml=["mu"], fix={"sd": 0.8})
    runs = fit.bootstrap(4, seed=1)
    assert_array_equal(runs.estimate("sd"), 0.8)
    refits = [fit.refit({"y": y}).estimate("sd_group") for y in runs.estimate("y")]
    assert_allclose(runs.estimate("sd_group"), refits, rtol=1e-6)


def test_the_result_depends_on_the_seed_alone(fit):
    whole = fit.bootstrap(30, seed=1)
    assert len(np.unique(whole.estimate("mu"))) == 30
    assert not np.isin(fit.bootstrap(30, seed=2).estimate("mu"), whole.estimate("mu")).any()
    assert_same(fit.bootstrap(7, seed=1), whole)
    assert_same(pickle.loads(pickle.dumps(whole)), whole)
    for threads in (2, 5):
        assert_same(count_model(GROUP, COUNTS).fit(threads=threads).bootstrap(30, seed=1), whole)


@pytest.mark.parametrize(
    "pool",
    [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, multiprocessing.get_context("spawn"))],
    ids=["threads", "processes"],
)
def test_any_executor_gives_the_same(fit, pool):
    with pool(2) as executor:
        runs = fit.bootstrap(30, seed=1, executor=executor)
    assert len(runs) == 30
    assert_same(runs, fit.bootstrap(30, seed=1))


class Scripted:
    """An executor that runs a batch at once, unless `fate(number, future)` is true."""

    def __init__(self, fate):
        self.fate, self.futures = fate, []

    def submit(self, function, *arguments):
        self.futures.append(future := Future())
        if not self.fate(len(self.futures), future):
            future.set_result(function(*arguments))
        return future


def test_the_model_is_sent_once_for_each_batch():
    executor = Scripted(lambda number, future: False)
    assert len(three_effects().fit().bootstrap(2000, seed=1, executor=executor)) == 2000
    assert 2 <= len(executor.futures) <= 64


def fail(future):
    future.set_exception(OSError("a worker died"))


def refuse(future):
    raise RuntimeError("the pool is broken")


@pytest.mark.parametrize("loss", [fail, Future.cancel, refuse])
def test_batches_that_the_executor_loses_are_run_here(fit, loss):
    executor = Scripted(lambda number, future: number == 2 and [loss(future)])
    with pytest.warns(RuntimeWarning, match="now run here"):
        runs = fit.bootstrap(30, seed=1, executor=executor)
    assert len(runs) == 30
    assert_same(runs, fit.bootstrap(30, seed=1))


def test_replicates_that_do_not_converge_are_marked_and_the_loop_goes_on():
    m = pl.Model()
    m.observe("y", pl.Binomial(3, logit=m.param("a", 0.0)), 1)
    fit = m.fit()
    runs = fit.bootstrap(100, seed=1)
    successes = runs.estimate("y")
    assert_array_equal(runs.converged, (successes > 0) & (successes < 3))
    assert 50 < runs.summary().loc["a", "n"] == runs.converged.sum() < 85
    with pytest.warns(RuntimeWarning, match="of 100 replicates did not converge"):
        fit.confint("a", method="bootstrap", n=100, seed=1)


def test_replicates_that_cannot_be_fitted_are_nan():
    m = pl.Model()
    mu = m.param("mu", 0.0)
    m.observe("y", pl.Normal(mu, 1), 0.5)
    m.add(np.log(m.fit()["y"]))  # not finite for a negative y
    runs = m.fit().bootstrap(100, seed=1)
    assert 15 < (~runs.converged).sum() < 45
    assert_array_equal(np.isnan(runs.estimate("mu")), ~runs.converged)
    assert (runs.confint("mu") > 0).all()


@pytest.fixture
def heeds_ctrl_c():
    """A process that a shell starts in the background ignores it."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_keeps_the_finished_replicates(threads, monkeypatch, heeds_ctrl_c):
    class Interrupting:
        """A progress bar that presses Ctrl-C once."""

        def __init__(self, *arguments):
            self.pressed = False

        def __enter__(self):
            return self.show

        def __exit__(self, *error):
            pass

        def show(self, finished, nll):
            if finished > 0 and not self.pressed:
                self.pressed = True
                _thread.interrupt_main()

    fit = count_model(GROUP, COUNTS).fit(threads=threads)
    with monkeypatch.context() as patch:
        patch.setattr(_bootstrap, "progress_bar", Interrupting)
        with pytest.warns(RuntimeWarning, match="interrupted"):
            runs = fit.bootstrap(200_000, seed=1)
        with pytest.raises(KeyboardInterrupt):  # limits from a part would pass for the whole
            fit.confint("mu", method="bootstrap", n=200_000, seed=1)
    assert 0 < len(runs) < 200_000
    assert_same(runs, fit.bootstrap(runs.replicates[-1] + 1, seed=1))


def test_ctrl_c_keeps_the_finished_batches_and_cancels_the_rest(fit):
    def fate(number, future):
        if number == 4:
            raise KeyboardInterrupt
        return number == 2

    executor = Scripted(fate)
    with pytest.warns(RuntimeWarning, match="keeps 16 of 40"):
        runs = fit.bootstrap(40, seed=1, executor=executor)
    assert executor.futures[1].cancelled()
    assert_array_equal(runs.replicates, np.r_[:8, 16:24])
    assert_same(runs, fit.bootstrap(40, seed=1))


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as local,
        distributed.Client(local) as client,
    ):
        yield client


def test_a_dask_cluster(fit, cluster):
    runs = fit.bootstrap(100, seed=1, executor=cluster.get_executor())
    assert len(runs) == 100
    assert_same(runs, fit.bootstrap(100, seed=1))


@pytest.mark.filterwarnings("error:The executor lost")
def test_a_worker_killed_in_mid_run_loses_and_changes_nothing(fit, cluster, tmp_path):
    mark, executor = tmp_path / "killed", cluster.get_executor()

    def run_and_die(function, *arguments):
        result = function(*arguments)
        if not mark.exists():
            mark.write_text(str(os.getpid()))
            os._exit(1)
        return result

    class Fatal:
        """The worker that first gets the sixth batch dies before it can answer."""

        submitted = 0

        def submit(self, *task):
            self.submitted += 1
            return executor.submit(*([run_and_die] if self.submitted == 6 else []), *task)

    workers = cluster.run(os.getpid).values()
    runs = fit.bootstrap(100, seed=1, executor=Fatal())
    assert int(mark.read_text()) in workers
    assert len(runs) == 100
    assert_same(runs, fit.bootstrap(100, seed=1))


def test_what_a_simulation_cannot_renew_is_named():
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", 0.0), 1), Y, weights=[1, 2, 3])
    with pytest.warns(RuntimeWarning, match="takes no account of the weights"):
        m.fit().bootstrap(2, seed=1)


def test_bad_arguments_are_refused(fit):
    for n in (0, 2.5, 10**9):
        with pytest.raises(pl.ModelError, match=r"^n "):
            fit.bootstrap(n, seed=1)
    with pytest.raises(pl.ModelError, match="executor"):
        fit.bootstrap(2, seed=1, executor=4)
    m = pl.Model()
    m.add(pl.Normal(m.param("mu", 0.0), 1).logpdf(Y))
    with pytest.raises(pl.ModelError, match="observe"):
        m.fit().bootstrap(2, seed=1)
