import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from plaice.recruitment import multi_stock, stock_recruit
from simulated_stocks import MANY, ONE, median, simulate

DATA = simulate(1, stocks=4).replace({"river 0": r"$\oops$"})


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def test_panels_show_both_curves():
    fit = multi_stock(DATA, **MANY, curve="ricker")
    figure = fit.plot()
    figure.savefig(io.BytesIO(), dpi=30)
    _, mixed, own = figure.axes[1].lines
    alone = stock_recruit(DATA[DATA.river == "river 1"], **ONE, curve="ricker")
    s = mixed.get_xdata()
    assert mixed.get_ydata() == pytest.approx(fit.predict({"s": s, "river": "river 1"}).estimate)
    wanted = median("ricker", None, alone.estimate("alpha"), alone.estimate("rmax"), s)
    assert own.get_ydata() == pytest.approx(wanted, rel=1e-5)
    assert len(fit.plot(["river 2"]).axes) == 1


def test_whiskers_are_as_long_as_the_weights():
    data = simulate(2, 1, 30)
    data.loc[4, "r"] *= 5
    fit = stock_recruit(data, **ONE, curve="beverton_holt", robust="tukey")
    ends = np.array(fit.plot().axes[0].collections[-2].get_segments())
    assert ends[:, 0, 0] == pytest.approx(data.s.values)
    assert np.ptp(ends[:, :, 1], axis=1) / 0.08 == pytest.approx(fit.weights)


def test_raindrops_and_convergence_profiles_draw():
    fit = multi_stock(DATA, **MANY, curve="beverton_holt", method="spml", points=36)
    labels = [tick.get_text() for tick in fit.plot_raindrops("log_rmax").axes[0].get_yticklabels()]
    assert labels[-3:] == ["river 3", "Mean", "A new stock"]
    assert len(fit.convergence_profile([16, 36]).plot().axes) == 5
