"""Every ready-made model's result is the same after saving and loading."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plaice as pl
import pytest
from example_results import NAMES, example
from make_samples import SAMPLES, digest
from matplotlib.text import Text
from numpy.testing import assert_allclose, assert_array_equal
from plaice import _stored_classes


@pytest.fixture
def reloaded(tmp_path):
    def load(result):
        result.save(tmp_path / "result.plaice")
        return pl.load(tmp_path / "result.plaice")

    return load


def drawn(result):
    """The texts and the coordinates of the plot."""
    figure = result.plot()
    plt.close(figure)
    points = [line.get_xydata() for ax in figure.axes for line in ax.lines]
    for shapes in (shapes for ax in figure.axes for shapes in ax.collections):
        points += [shapes.get_offsets(), *(path.vertices for path in shapes.get_paths())]
    return [text.get_text() for text in figure.findobj(Text)], np.concatenate(points)


def assert_same_frames(actual, expected):
    pd.testing.assert_frame_equal(actual, expected, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("name", NAMES)
def test_a_loaded_result_is_the_same(name, reloaded):
    result, new = example(name)
    loaded = reloaded(result)
    assert type(loaded) is type(result)
    assert vars(loaded).keys() == vars(result).keys()
    assert vars(loaded).get("_call") == vars(result).get("_call")

    summary = result.summary()
    assert_same_frames(loaded.summary(), summary)
    for quantity in summary["name"].unique() if "name" in summary else []:
        for axis in range(np.ndim(result.estimate(quantity))):
            assert_array_equal(
                loaded.labels(quantity, axis), result.labels(quantity, axis), strict=True
            )
    if hasattr(result, "predict"):
        assert_same_frames(loaded.predict(new), result.predict(new))

    (texts, points), (first_texts, first_points) = drawn(loaded), drawn(result)
    assert texts == first_texts
    assert_allclose(points, first_points, 1e-7, 1e-10)


def test_the_examples_cover_every_stored_fit():
    covered = {_stored_classes.stored_name(type(example(name).result)) for name in NAMES}
    assert covered >= set(_stored_classes._FITS)


def test_the_methods_that_use_attachments_work_after_loading(reloaded):
    for name, use in [
        ("size_attained", lambda fit: fit.refit(fix={"sd_year": 2}).residual_table()),
        ("stock_recruit", lambda fit: fit.refit(fix={"alpha": 3}).reference_points()),
        ("multi_stock", lambda fit: fit.resample("parametric", 3, seed=1, progress=False).table),
        ("combine_likelihoods", lambda fit: fit.jackknife),
        ("mixed", lambda fit: pd.DataFrame(fit.bands("bootstrap", n=20, seed=1))),
        ("assess", lambda fit: fit.forecast(fbar={2018: 0.3}, n=20, seed=1)),
    ]:
        result = example(name).result
        pd.testing.assert_frame_equal(use(reloaded(result)), use(result), rtol=1e-5)


def test_a_users_subclass_is_refused_and_leaves_no_file(tmp_path):
    class Mine(pl.Fit):
        pass

    with pytest.raises(pl.PlaiceError, match="Mine is not one of plaice's own"):
        example("own_model").result._as(Mine).save(tmp_path / "mine.plaice")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.plaice")), ids=lambda path: path.stem)
def test_a_file_from_the_first_release_gives_what_it_gave_then(path):
    loaded, expected = pl.load(path), json.loads(path.with_suffix(".json").read_text())
    actual = digest(loaded, example(path.stem).new)
    assert actual["titles"] == expected["titles"]
    for part in ("summary", "predictions"):
        assert_allclose(actual[part], expected[part], 1e-6, 1e-9)
    assert len(drawn(loaded)[1])
