from concurrent.futures import ThreadPoolExecutor

import numpy as np
import plaice as pl
import pytest
from plaice.recruitment import multi_stock, multi_stock_ricker
from plaice.recruitment._resampling import Marginal, halves
from plaice.recruitment._stocks import read_stocks
from simulated_stocks import MANY, NAMES, simulate, values

DATA = simulate(7, stocks=12, years=10)
OPTIONS = {**MANY, "curve": "beverton_holt"}


@pytest.mark.parametrize(
    "options", [{}, {"method": "lindstrom_bates"}, {"method": "robust_spml", "points": 36}]
)
def test_the_jackknife_refits_by_the_same_method(options):
    result = multi_stock(DATA, **OPTIONS, **options).resample("jackknife")
    without = multi_stock(DATA[DATA.river != "river 3"], **OPTIONS, **options)
    assert result.table.loc["river 3", NAMES].values == pytest.approx(values(without), abs=1e-5)
    left_out = result.estimate("sd")
    assert result.se("sd") ** 2 == pytest.approx(
        11 / 12 * ((left_out - left_out.mean()) ** 2).sum()
    )


def test_the_parametric_bootstrap_matches_the_hessian():
    for fit in multi_stock(DATA, **OPTIONS), multi_stock_ricker(DATA, **MANY, reml=True):
        result = fit.resample("parametric", 100, seed=1)
        for name in ("log_alpha", "sd"):
            assert result.se(name) == pytest.approx(fit.se(name), rel=0.25)
            assert result.estimate(name).mean() == pytest.approx(
                fit.estimate(name), abs=fit.se(name) / 2
            )


@pytest.mark.parametrize("scheme", ["parametric", "marginal", "marginal_stocks"])
def test_seeds_repeat_and_an_executor_changes_nothing(scheme):
    fit = multi_stock(DATA, **OPTIONS, method="quadrature", fix={"sd_log_alpha": 0.4})
    first, other = (fit.resample(scheme, 3, seed=seed).table for seed in (1, 2))
    with ThreadPoolExecutor(2) as executor:
        assert fit.resample(scheme, 3, seed=1, executor=executor, progress=True).table.equals(first)
    assert (first.sd != other.sd).all() and (first.sd_log_alpha == 0.4).all()


def test_marginal_draws_recolour_each_stocks_own_residuals():
    stocks = read_stocks(DATA, "s", "r", "river")
    # A random intercept of sd 0.5, so that the moments are known.
    marginal = Marginal(stocks, lambda z: 5 + np.outer(np.ones(len(DATA)), 0.5 * z[:, 0]), 0.3)

    def whitened(sample, k):
        y = sample.log_recruits[sample.codes == k]
        return np.linalg.solve(np.linalg.cholesky(0.25 + 0.09 * np.eye(len(y))), y - 5)

    centre = np.concatenate([whitened(stocks, k) for k in range(12)]).mean()
    for new_stocks in (False, True):
        sample = marginal.draw(np.random.default_rng(1), new_stocks)
        assert (len(set(sample.labels)) < 12) == new_stocks
        for k, source in enumerate(np.searchsorted(stocks.labels, sample.labels)):
            gaps = whitened(sample, k)[:, None] - (whitened(stocks, source) - centre)
            assert abs(gaps).min(axis=1) == pytest.approx(0, abs=1e-9)


def test_halvings_give_the_paired_variance_of_a_total():
    data = DATA.iloc[:-1]
    kept = np.array(list(halves(read_stocks(data, "s", "r", "river"))))
    totals = 2 * kept @ data.r.values
    ordered = [rows.sort_values("s").r.values for _, rows in data.groupby("river")]
    paired = sum(((r[: len(r) - 1 : 2] - r[1::2]) ** 2).sum() for r in ordered)
    assert np.mean((totals[::2] - totals[1::2]) ** 2 / 4) == pytest.approx(paired)
    assert (kept[::2] | kept[1::2]).all() and kept.all(axis=0).sum() == 1


def test_the_multihalver_and_bad_requests():
    fit = multi_stock(simulate(8, stocks=4, years=8, sd=0.15), **OPTIONS)
    result = fit.resample("multihalver")
    sides = result.table.log_rmax.unstack()
    assert len(sides) == 16
    assert result.se("log_rmax") ** 2 == pytest.approx(((sides.left - sides.right) ** 2).mean() / 4)
    with pytest.raises(pl.ModelError, match="takes no n"):
        fit.resample("jackknife", 10)
    with pytest.raises(pl.ModelError, match="scheme must be one of"):
        fit.resample("wild")
