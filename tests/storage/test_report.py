"""Reports and notebook tables."""

import base64
import html
import io
import json
import re
import runpy
import shutil
import subprocess
import warnings
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import plaice as pl
import pytest
from example_results import AGE, AWKWARD, FISH, GROUP, LENGTH, NAMES, example, fish, trials
from numpy.testing import assert_allclose
from plaice import growth, meta

BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


class Page(HTMLParser):
    """The tags, the pictures, and each section's text and table rows."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.pictures, self.text, self.rows = [], [], {"": ""}, {"": []}
        self._section = self._inside = ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self._inside = tag
        if tag == "img":
            self.pictures.append(dict(attributes)["src"])
        elif tag == "tr":
            self.rows[self._section].append([])

    def handle_endtag(self, tag):
        self._inside = ""

    def handle_data(self, data):
        if self._inside == "h2":
            self._section, self.text[data], self.rows[data] = data, "", []
        elif self._inside in ("th", "td"):
            self.rows[self._section][-1].append(data)
        else:
            self.text[self._section] += data

    def table(self, section=""):
        return {row[0]: row[1:] for row in self.rows[section] if row[0] != "estimate"}


def numbers(cells):
    spelt = (c.replace("\N{EN DASH}", "nan").replace("\N{INFINITY}", "inf") for c in cells)
    return [float(cell.replace(",", "")) for cell in spelt]


@pytest.fixture
def report(tmp_path):
    def written(result, **options):
        result.to_html(tmp_path / "report.html", **options)
        return Page((tmp_path / "report.html").read_text("utf-8"))

    return written


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("plaice._report.page.figures_section", lambda result: "")


def mean_model(values):
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mu", 0.0), 1), values)
    return m


@pytest.mark.parametrize("name", NAMES)
def test_every_result_has_a_report_in_which_names_stay_text(name, report, monkeypatch):
    monkeypatch.setattr("plaice._report.figures._DPI", 25)  # these two only save time
    monkeypatch.setattr("matplotlib.layout_engine.ConstrainedLayoutEngine.execute", lambda *_: None)
    result, figures = example(name).result, plt.get_fignums()
    page = report(result)  # Matplotlib would fail on the names as mathematics
    assert plt.get_fignums() == figures
    assert "i" not in page.tags + Page(result._repr_html_()).tags
    assert len(page.text["Model"]) > 100
    assert page.rows["Data"] or AWKWARD in page.text["Data"]
    assert "could not be drawn" not in page.text["Plots"]
    assert page.pictures
    for source in page.pictures:
        picture = base64.b64decode(source.removeprefix("data:image/png;base64,"))
        assert plt.imread(io.BytesIO(picture)).std() > 0.01

    summary, shown = result.summary(), page.table("Estimates")
    titles = summary.index if "name" in summary else [f"index[{year}]" for year in summary.index]
    assert sorted(shown) == sorted(titles)
    expected = summary[["estimate", "se", "lower", "upper"]]
    assert_allclose([numbers(shown[title][:4]) for title in titles], expected, 1e-4, 1e-12)


def test_the_data_are_summarised_under_their_own_names(report, no_plots):
    data = fish(np.random.default_rng(1))
    for name in ("length_at_age", "size_attained"):
        page = report(example(name).result)
        for column in (LENGTH, AGE):
            expected = [60, 0, *data[column].agg(["min", "median", "max"])]
            assert_allclose(numbers(page.table("Data")[column]), expected, 1e-4)
        assert f"{GROUP} (2): 0 {AWKWARD}, 1 {AWKWARD}" in page.text["Data"]


def test_rows_that_were_left_out_are_counted(report, no_plots):
    data = fish(np.random.default_rng(1))
    data.loc[:2, LENGTH] = np.nan
    with warnings.catch_warnings(action="ignore"):
        fit = growth.length_at_age(pl.read_data(data, drop_missing=[LENGTH]), **FISH)
    assert "Rows left out for missing values: 3." in report(fit).text["Data"]


def test_the_call_repeats_the_fit(report, no_plots, tmp_path):
    data, path = fish(np.random.default_rng(2)), tmp_path / "it's fish.csv"
    data.to_csv(path, index=False)
    for given, variables in ((path, {}), (data, {"data": data})):
        fix = {"t0": np.array([0, np.nan])}
        fit = growth.length_at_age(given, **FISH, group=GROUP, curve="gompertz", fix=fix)
        script = report(fit).text["To repeat this fit"].split("Written by")[0]
        exec(script, variables)
        assert variables["fit"].nll == fit.nll


def test_a_command_replaces_the_call(report, no_plots):
    command = 'plaice fabens "</pre><script>.csv" && echo `x`'
    page = report(example("fabens").result, call=command)
    assert page.text["To repeat this fit"].startswith(command)
    assert f"plaice {pl.__version__}" in page.text["To repeat this fit"]
    assert "script" not in page.tags


def test_a_refit_shows_its_own_data_and_does_not_claim_the_call(report, no_plots):
    fit = example("length_at_age").result
    lengths = fit.estimate("length") + 10
    lengths[:2] = np.nan
    page = report(fit.refit({"length": lengths}))
    smallest = np.nanmin(lengths)
    assert_allclose(numbers(page.table("Data")[LENGTH][:3]), [58, 2, smallest], 1e-4)
    assert "This is a refit" in page.text["To repeat this fit"]
    assert "refit" not in report(fit).text["To repeat this fit"]


def test_a_failed_fit_says_so(report):
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("a", 1.0) + m.param("b", 1.0), 1), [1, 2, 3])
    with pytest.warns(pl.ConvergenceWarning):
        fit = m.fit()
    page = report(fit)
    assert "NOT CONVERGED" in page.text[""]
    assert fit.diagnose()[0] in page.text["Diagnosis"]
    assert fit.diagnose()[0] in Page(fit._repr_html_()).text[""]


def test_a_models_warnings_reach_its_report(report, no_plots):
    data = fish(np.random.default_rng(1))
    with pytest.warns(RuntimeWarning, match="No fish was caught at age 3"):
        fit = growth.size_attained(data[data[AGE] != 3], **FISH, year="year")
    assert "No fish was caught at age 3" in report(fit).text["Diagnosis"]
    whole = growth.size_attained(data, **FISH, year="year")
    assert "No numerical fault" in report(whole).text["Diagnosis"]


def test_the_first_example_ends_with_a_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "fish_growth.py"))
    path = tmp_path.resolve() / "fish_growth.html"
    assert capsys.readouterr().out.endswith(f"{path.as_uri()}\n")
    linf, se = numbers(Page(path.read_text("utf-8")).table("Estimates")["linf"][:2])
    assert abs(linf - 80) < 3 * se


def test_a_moment_estimate_is_not_called_maximum_likelihood():
    data = trials(np.random.default_rng(1))
    fit = meta.pool(data, effect="log_or", variance="variance", method="dersimonian_laird")
    assert Page(fit._repr_html_()).text[""].startswith("DerSimonian-Laird")


def test_long_arrays_are_shown_by_their_ends(report, no_plots):
    m = pl.Model()
    mu = m.param("mu", 0.0)
    m.observe("y", pl.Normal(mu, 1), [1, 3])
    m.report("long", mu * np.arange(100_000))
    fit = m.fit()
    table = Page(fit._repr_html_()).table()
    assert len(table) == 10 and "... 99,992 more" in table
    assert_allclose(numbers(table["long[99999]"][:2]), [199_998, 99_999 / np.sqrt(2)], 1e-4)
    assert len(report(fit).table("Estimates")) == 2002


def test_bad_arguments_are_named(tmp_path):
    fit = mean_model([1, 2]).fit()
    with pytest.raises(pl.ModelError, match="path"):
        fit.to_html(None)
    with pytest.raises(pl.ModelError, match="call"):
        fit.to_html(tmp_path / "report.html", call=["plaice"])


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_a_browser_shows_the_page_whole(tmp_path):
    """The report allows no script, so a page around it does the measuring."""
    example("size_attained").result.to_html(tmp_path / "report.html")
    measure = """const page = this.contentDocument;
        document.body.textContent = JSON.stringify({
            pictures: [...page.images].map(picture => picture.naturalWidth),
            overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
            styled: this.contentWindow.getComputedStyle(page.querySelector('td')).textAlign,
            requests: this.contentWindow.performance.getEntriesByType('resource').length,
            injected: page.querySelectorAll('i, script').length,
            text: page.body.innerText})"""
    source = html.escape((tmp_path / "report.html").read_text("utf-8"))
    frame = f'<iframe width="400" srcdoc="{source}" onload="{measure}"></iframe>'
    (tmp_path / "frame.html").write_text(f'<meta charset="utf-8"><body>{frame}', "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    command = [BROWSER, *flags, f"--user-data-dir={tmp_path}", (tmp_path / "frame.html").as_uri()]
    output = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", output, re.DOTALL)[1]))
    assert len(seen["pictures"]) == 2 and min(seen["pictures"]) > 1000
    assert (seen["overflow"], seen["requests"], seen["injected"]) == (0, 0, 0)
    assert seen["styled"] == "right"
    assert f"increment[0 {AWKWARD}, 1]" in seen["text"]
