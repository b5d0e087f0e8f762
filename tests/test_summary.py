"""A fit as a table, as text and as a figure."""

import io
import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import plaice as pl
import pytest
from numpy.testing import assert_allclose
from plaice._summary import prediction_table

SE = np.sqrt(2 / 3)  # of the mean of three observations of variance 2


@pytest.fixture
def model():
    m = pl.Model()
    mu = m.param("mu", 1.0)
    u = m.random("u", 3, labels=["$a^", "b$ ^^$", "c"])
    m.prior(u, pl.Normal(0, 1))
    m.observe("y", pl.Normal(mu + u, 1), [1, 2, 3])
    m.report("grid", mu * np.array([[1, 2], [3, 4]]), labels=[[1990, 1991], ["F", "M"]])
    m.report("long", mu * np.arange(5000))
    m.report("_hidden", mu)
    return m


def test_the_table_has_a_labelled_row_for_each_element(model):
    table = model.fit().summary()
    assert len(table) == 1 + 4 + 5000
    row = table.loc["grid[1991, F]"]
    assert (row["name"], row["label"]) == ("grid", "1991, F")
    limits = 6 + 1.959964 * 3 * SE * np.array([-1, 1])
    assert_allclose(row[["estimate", "se", "lower", "upper"]].tolist(), [6, 3 * SE, *limits], 1e-5)


def test_the_text_is_short_and_complete(model):
    text = str(model.fit())
    assert "nll 4.2965, aic 10.5931, 1 free parameter, 3 random effects" in text
    assert "... 4,992 more" in text
    assert text.splitlines()[-1].split()[:3] == ["long[4999]", "9998", "4081.7"]
    assert len(text.splitlines()) < 25


def test_a_fit_without_free_parameters_prints(model):
    assert "0 free parameters" in str(model.fit(fix={"mu": 2}))


def test_the_text_says_what_went_wrong():
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("a", 1.0) + m.param("b", 1.0), 1), [1, 2, 3])
    with pytest.warns(pl.ConvergenceWarning):
        fit = m.fit()
    assert "NOT CONVERGED" in str(fit)
    assert fit.diagnose()[0] in " ".join(str(fit).split())


def test_printing_imports_neither_pandas_nor_matplotlib():
    script = (
        "import sys, plaice as pl; m = pl.Model();"
        "m.observe('y', pl.Normal(m.param('mu', 0.0), 1), [1, 2]); print(m.fit());"
        "assert not {'pandas', 'matplotlib'} & set(sys.modules)"
    )
    assert b"mu" in subprocess.check_output([sys.executable, "-c", script])


def test_predictions_of_an_expression(model):
    fit = model.fit()
    table = prediction_table(fit, fit["mu"] * np.array([1, 10]), level=0.5)
    assert_allclose(table["se"], [SE, 10 * SE], 1e-5)
    assert_allclose(table["upper"] - table["estimate"], 0.6744898 * table["se"], 1e-6)


def test_the_plot_draws_every_quantity_and_leaves_labels_as_text(model):
    figure = model.fit().plot()
    figure.savefig(io.BytesIO())  # "$ ^^$" would fail as mathematics
    panels = {ax.get_title(): ax for ax in figure.axes}
    assert list(panels) == ["", "grid", "long (1 element in 3)", "u"]
    assert_allclose(panels["u"].lines[0].get_ydata(), [-0.5, 0, 0.5], atol=1e-6)
    plt.close(figure)
