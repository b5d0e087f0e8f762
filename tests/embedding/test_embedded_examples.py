"""The examples and the manual's programs build against the installed package, and are right."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import plaice as pl
import pytest
from scipy.special import expit

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "embedding"


@pytest.fixture(scope="module")
def stock_file(run, tmp_path_factory):
    path = tmp_path_factory.mktemp("stock") / "stock.plaice"
    run(sys.executable, EXAMPLES / "save_model.py", path)
    return path


def test_catch_at_age_recovers_its_truth_and_opens_in_python(build, run, tmp_path):
    printed = run(build(EXAMPLES / "cpp") / "catch_at_age", tmp_path / "fit.plaice")
    rows = [line.split() for line in printed.splitlines()[1:]]
    estimate, se, truth = np.array([row[1:] for row in rows], dtype=float).T
    assert len(rows) == 5 and (abs(estimate - truth) < 3 * se).all()

    fit = pl.load(tmp_path / "fit.plaice")
    np.testing.assert_allclose([fit.se(row[0]) for row in rows], se, atol=1e-4)
    # The last year's fish of age a were recruits a years before.
    ages, log_f = np.arange(8), fit.estimate("log_f")
    z = np.exp(log_f)[:, None] * expit(1.5 * (ages - fit.estimate("age_50"))) + 0.2
    recruits = np.exp(fit.estimate("log_recruits"))
    alive = [recruits[-1 - a] * np.exp(-np.trace(z[-1 - a : -1, :a])) for a in ages[3:]]
    spawners = np.dot(alive, (1 - np.exp(-0.3 * ages[3:])) ** 3)
    assert fit.estimate("spawners")[-1] == pytest.approx(spawners, rel=1e-12)


def test_the_management_loop_tracks_its_stock(build, run, stock_file):
    printed = run(build(EXAMPLES / "c") / "management_loop", stock_file)
    year, truth, estimate, se, _ = np.loadtxt(printed.splitlines()[1:]).T
    assert list(year) == list(range(25, 40))
    assert (abs(estimate - truth) < 3.5 * se).all() and (se < 0.1 * truth).all()


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_gets_the_numbers_of_python(run, cmake_dir, stock_file, tmp_path):
    folder = shutil.copytree(EXAMPLES / "r", tmp_path / "r")
    printed = run("Rscript", "refit.R", stock_file, cmake_dir.parents[2], cwd=folder)
    fit = pl.load(stock_file)
    peel = fit.refit({"index": np.where(np.arange(40) < 20, fit.estimate("index"), np.nan)})
    found = [float(line.split()[1]) for line in printed.splitlines()]
    assert found == pytest.approx([peel.nll, peel.estimate("fmsy"), peel.se("fmsy")], abs=1e-10)


def test_the_manual_gives_one_likelihood_in_python_cpp_and_c(build, run, tmp_path, monkeypatch):
    page = (ROOT / "docs" / "embedding.md").read_text(encoding="utf-8")
    for name, text in re.findall(r'^```\w+ title="(.+?)"\n(.*?)^```$', page, re.M | re.S):
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    python = {}
    exec(re.search(r"^```python\n(.*?)^```$", page, re.M | re.S)[1], python)
    programs = build(tmp_path)
    for program in ("loops", "arrays", "refit"):
        nll = float(re.search(r"nll ([\d.]+)", run(programs / program))[1])
        assert nll == pytest.approx(python["fit"].nll, abs=1e-10), program
