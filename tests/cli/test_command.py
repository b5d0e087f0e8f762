"""The `plaice` command, against the functions that it runs."""

import csv
import html
import importlib
import inspect
import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import plaice as pl
import pytest
from click.testing import CliRunner
from example_files import write_example_files
from numpy.testing import assert_allclose
from plaice._cli import main
from plaice._cli.commands import EXAMPLES

POOL = "pool studies.csv --effect effect --variance variance"
GROWTH = "length-at-age fish.csv --length length --age age"
PACKAGES = ("growth", "recruitment", "meta", "transfer", "statespace")


@pytest.fixture(autouse=True)
def in_a_folder_of_data(tmp_path, monkeypatch):
    write_example_files(tmp_path)
    monkeypatch.chdir(tmp_path)


def plaice(line, status=0):
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    assert "Traceback" not in result.output
    return result


def printed(line, status=0):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(plaice(f"{line} --json", status).stdout, parse_constant=refuse)


def write_stock(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "statespace")
    stock = importlib.import_module("simulated_stock")
    Path("cod").mkdir()
    stock.write_files(stock.simulate(1), Path("cod"))


def write_model():
    m = pl.Model()
    m.observe("y", pl.Normal(m.param("mean", 0.0), m.param("sd", 1.0, lower=0)), [1.0, 2.0, 6.0])
    m.save("model.plaice")


def test_every_model_of_a_file_has_a_command():
    models = set()
    for package in PACKAGES:
        for name in getattr(pl, package).__all__:
            signature = inspect.signature(getattr(getattr(pl, package), name))
            from_file = next(iter(signature.parameters)) in ("data", "response", "stock")
            if from_file and not name.endswith("_likelihoods") and name.islower():
                models.add(name.replace("_", "-"))
    assert models | {"fit"} == set(EXAMPLES)
    assert all(name in plaice("--help").stdout for name in models)


@pytest.mark.parametrize("command", EXAMPLES)
def test_the_example_in_each_help_runs(command, monkeypatch):
    if command == "assess":
        write_stock(monkeypatch)
    if command == "fit":
        write_model()
    example = plaice(f"{command} --help").stdout.strip().split("\n")[-1].strip()
    assert example.startswith(f"plaice {command} ")
    line = example.removeprefix("plaice ")
    found = printed(line if "--table" in line else f"{line} --table all.csv")
    if "estimate" in found:
        assert list(found) == ["converged", "nll", "estimate", "se"]
        assert found["converged"] and list(found["estimate"]) == list(found["se"])
    else:
        assert len({len(column) for column in found.values()}) == 1


def test_no_two_options_of_a_command_share_a_name():
    for name in EXAMPLES:
        names = [parameter.name for parameter in main.get_command(None, name).params]
        assert len(names) == len(set(names)), name


def test_the_summary_and_the_json_are_the_functions():
    options = {"length": "length", "age": "age", "year": "year", "reml": True, "fix": {"sd": 1.5}}
    fit = pl.growth.size_attained(pd.read_csv("fish.csv", float_precision="round_trip"), **options)
    line = "size-attained fish.csv --length length --age age --year year --reml --fix sd=1.5"
    result = plaice(line)
    assert (result.stdout, result.stderr) == (f"{fit}\n", "")
    found = printed(line)
    assert found["nll"] == fit.nll
    for name in ("increment", "year_effect", "sd", "sd_year"):
        assert_allclose(found["estimate"][name], fit.estimate(name), rtol=1e-12)
        assert_allclose(found["se"][name], fit.se(name), rtol=1e-12)


def test_a_fixed_effect_pool_is_the_weighted_mean():
    studies = pd.read_csv("studies.csv")
    mean = np.average(studies.effect, weights=1 / studies.variance)
    assert_allclose(printed(f"{POOL} --method fixed")["estimate"]["mean"], mean, rtol=1e-8)


def test_lists_of_values_and_of_columns():
    assert printed(f"{GROWTH} --group sex --fix k=[nan,0.25]")["estimate"]["k"][1] == 0.25
    Path("wide.csv").write_text('L,R,"first, mm",second\n100,4,1,3\n200,5,1,4\n')
    line = "back-calculate wide.csv --length L --radius R --method dahl_lea"
    assert printed(f"{line} --annuli 'first, mm' --annuli second")["length"] == [25, 75, 40, 160]


@pytest.mark.parametrize(
    ("command", "words", "keyword", "value"),
    [
        ("assess", "cod --scaled-years 1990,1993:1995", "scaled_years", [1990, 1993, 1994, 1995]),
        ("assess", "cod --q-groups 'Q 1=[[1],[2,3]]'", "q_groups", {"Q 1": [[1], [2, 3]]}),
        ("almon", "a b --window 03-01,04-30", "window", ("03-01", "04-30")),
        ("almon", "a b --window 1,120", "window", (1, 120)),
        ("penalized", "a b --smoothing 1e3", "smoothing", 1000),
        ("fit", "a --start t0=-0.5", "start", {"t0": -0.5}),
    ],
)
def test_the_syntax_of_values(command, words, keyword, value):
    context = main.get_command(None, command).make_context(command, shlex.split(words))
    assert context.params[keyword] == value


def test_a_fit_that_does_not_converge_is_printed_with_status_1():
    Path("line.csv").write_text("s,r\n1,1\n2,5\n3,8\n4,17\n5,24\n")
    found = printed("stock-recruit line.csv --spawners s --recruits r --curve beverton_holt", 1)
    assert found["converged"] is False and found["estimate"]["rmax"] is None


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pol studies.csv", "Did you mean pool"),
        ("pool studies.csv --effect effect", "--variance"),
        ("pool absent.csv --effect effect --variance variance", 'Cannot read "absent.csv"'),
        ("pool studies.csv --effect efect --variance variance", 'Did you mean "effect"'),
        ("pool studies.csv --effect variance --variance effect", "must be positive; line"),
        (f"{POOL} --method best", "method must be one of"),
        (f"{POOL} --moderators 'effect +* 2'", "moderators"),
        (f"{POOL} --fix tau", "is not of the form"),
        (f"{POOL} --fix tau=0,5", "is not of the form"),
        (f"{POOL} --fix tau=1 --fix tau=2", "only once"),
        (f"{POOL} --fix taw=1", "taw"),
        (f"{POOL} --decimal x", "decimal must be one of"),
        (f"{POOL} --sheet Data", "not a workbook"),
        (f"{POOL} --plot fit.doc", "must end in .png"),
        (f"{POOL} --table absent/fit.csv", "no folder"),
        (f"{POOL} --report a.html --save a.html", "the file of --report"),
        ("log-odds-ratios trials.csv --a a --b b --c c --d d --plot a.png", "no --plot"),
        (
            "surplus-production survey.csv --catch catch --index index --year year --priors r=f(1)",
            "r=",
        ),
        ("assess fish.csv", "not a folder"),
        ("assess . --fbar-ages 2", "FIRST,LAST"),
        ("assess . --scaled-years 1:99999999999", "is not of the form"),
        ("fit fish.csv", "fish.csv"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(line, message):
    result = plaice(line, status=2)
    assert message in result.stderr and result.stdout == ""


@pytest.mark.parametrize("spelling", ["studies.csv", "./inner/../studies.csv", "link.csv"])
def test_the_input_is_never_overwritten(spelling):
    Path("inner").mkdir()
    Path("link.csv").hardlink_to("studies.csv")
    before = Path("studies.csv").read_bytes()
    assert "would overwrite" in plaice(f"{POOL} --table {spelling}", status=2).stderr
    assert Path("studies.csv").read_bytes() == before


def test_nor_is_a_second_input_or_a_stocks_file(monkeypatch):
    write_stock(monkeypatch)
    for line in (
        "geometric response.csv daily.csv --table daily.csv",
        "assess cod --save cod/cn.dat",
    ):
        assert "would overwrite" in plaice(line, status=2).stderr


def test_messages_spell_the_options_as_the_command_does():
    Path("studies.csv").write_text("effect;variance\n1.234;1\n987;1\n")
    assert '--decimal "." or --decimal ","' in plaice(POOL, status=2).stderr
    assert_allclose(printed(f"{POOL} --decimal , --method fixed")["estimate"]["mean"], 1110.5)


def test_only_rows_that_lack_what_the_model_needs_are_dropped():
    Path("studies.csv").write_text("effect,variance,note\n1,1,\nNA,1,\n-999,1,\n9,,\n5,1,x\n")
    line = f"{POOL} --method fixed --missing NA,-999"
    assert "use --drop-missing" in plaice(line, status=2).stderr
    result = plaice(f"{line} --drop-missing --json")
    assert result.stderr.count("Left out") == 1 and "3 of 5 rows" in result.stderr
    assert_allclose(json.loads(result.stdout)["estimate"]["mean"], 3)


def test_rows_are_dropped_from_a_second_file_too():
    Path("warmth.csv").write_text(
        "year,x\n,1\n" + "".join(f"{y},{y % 3}\n" for y in range(1990, 2010))
    )
    line = "size-attained fish.csv --length length --age age --year year --yearly-covariates x"
    result = plaice(f"{line} --yearly-data warmth.csv --drop-missing")
    assert "1 of 21 rows" in result.stderr and "yearly_beta" in result.stdout


def test_two_sheets_of_one_workbook():
    with pd.ExcelWriter("book.xlsx") as book:
        for name in ("response", "daily"):
            pd.read_csv(f"{name}.csv").to_excel(book, sheet_name=name, index=False)
    expected = printed("almon response.csv daily.csv --degree 2")["estimate"]["weights"]
    found = printed("almon book.xlsx book.xlsx#daily --sheet response --degree 2")
    assert_allclose(found["estimate"]["weights"], expected)


def test_labels_stay_text_in_spreadsheets_and_on_the_terminal():
    labels = ["=1+1", "@SUM(A1)", "Río \x1b[31m"]
    pd.DataFrame({"effect": [1, 2, 6], "variance": 1, "lab": labels}).to_csv("studies.csv")
    for ending in ("csv", "xlsx"):
        assert "\x1b" not in plaice(f"{POOL} --study lab --table out.{ending}").stdout
    with open("out.csv", encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["label"] for row in rows[-3:]] == ["'=1+1", "'@SUM(A1)", labels[2]]
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["B"][-3:-1]] == [
        (label, "s") for label in labels[:2]
    ]
    assert_allclose([float(rows[0]["estimate"]), sheet["C2"].value], 3)


def test_plots_reports_and_saved_fits():
    line = f"{GROWTH} --plot fit.png --report 'my fit.html' --save fit.plaice"
    summary = plaice(line).stdout
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    assert f"plaice {line}" in html.unescape(Path("my fit.html").read_text(encoding="utf-8"))
    assert plaice("fit fit.plaice").stdout == summary
    assert printed("fit fit.plaice --fix t0=0")["se"]["t0"] == 0
    assert "holds a finished fit" in plaice("fit fit.plaice --quadrature 5", status=2).stderr


def test_a_saved_model_is_fitted_with_its_options():
    write_model()
    assert_allclose(printed("fit model.plaice")["estimate"]["sd"], np.sqrt(14 / 3), rtol=1e-5)
    assert_allclose(printed("fit model.plaice --reml mean")["estimate"]["sd"], 7**0.5, rtol=1e-5)


def test_the_options_for_builders():
    home = Path(pl._core.__file__).parent
    assert plaice("--cmake-dir").stdout == f"{home / 'lib' / 'cmake' / 'plaice'}\n"
    assert plaice("--include-dir").stdout == f"{home / 'include'}\n"


def test_the_module_runs_and_starts_without_pandas():
    command = [sys.executable, "-X", "importtime", "-m", "plaice", "--version"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stdout == f"plaice {pl.__version__}\n"
    assert " pandas" not in result.stderr
