"""The Lowestoft files in which ICES working groups keep a stock."""

import os
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from .._errors import DataError
from .._reading.decoding import open_bytes, read_text
from ._stock import FILES, Stock, Survey

_REQUIRED = ("cn.dat", "survey.dat", "nm.dat", "sw.dat", "mo.dat")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def read_stock(folder: str | os.PathLike[str]) -> Stock:
    """Read cn.dat, survey.dat, nm.dat, sw.dat and mo.dat, in upper or lower case.

    pf.dat, pm.dat, cw.dat, lw.dat, dw.dat and lf.dat are read if they are there.
    """
    paths = _paths(folder)
    catch, surveys = _table(paths["cn.dat"]), _surveys(paths["survey.dat"])
    biology = {name: _table(paths[file]) for name, file in FILES.items() if file in paths}
    return Stock(catch, surveys, **biology)


def _paths(folder: str | os.PathLike[str]) -> dict[str, Path]:
    if not isinstance(folder, str | os.PathLike) or not Path(folder).expanduser().is_dir():
        raise DataError(f'"{folder}" is not a folder.')
    paths: dict[str, Path] = {}
    for path in sorted(Path(folder).expanduser().iterdir()):
        name = path.name.lower()
        if name in (*_REQUIRED, *FILES.values()) and paths.setdefault(name, path) != path:
            raise DataError(f'"{folder}" has both {paths[name].name} and {path.name}.')
    if absent := [name for name in _REQUIRED if name not in paths]:
        raise DataError(f'"{folder}" lacks {", ".join(absent)}.')
    return paths


def _text(path: Path) -> str:
    """Only titles and names have letters, so no doubt about their encoding stops the reading."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*not in UTF-8")
            return read_text(path)
    except DataError:
        with open_bytes(path) as stream:
            content = stream.read()
        if b"\0" in content:
            raise
        return b"\n".join(content.splitlines()).decode("utf-8", "replace")


class _Lines:
    """A file's lines after the first two, which mean nothing, without blank lines and comments."""

    def __init__(self, path: Path) -> None:
        self._lines = [line.strip() for line in _text(path).rstrip().split("\n")]
        self._path, self.number = path, 2

    def error(self, message: str) -> DataError:
        return DataError(f'Line {self.number} of "{self._path}": {message}.')

    def ahead(self) -> list[int]:
        """The numbers of the lines still to be read."""
        later = enumerate(self._lines[self.number :], self.number + 1)
        return [number for number, line in later if line and not line.startswith("#")]

    def text(self, what: str) -> str:
        if not (ahead := self.ahead()):
            self.number = len(self._lines)
            raise self.error(f"the file ends before {what}")
        self.number = ahead[0]
        return self._lines[self.number - 1]

    def survey_name(self) -> str:
        """A name may start with #: it is then the last such line above the survey's years."""
        first = self.ahead()[0]
        skipped = [line for line in self._lines[self.number : first - 1] if line]
        fields = self._lines[first - 1].split("#")[0].split()
        if len(fields) > 1 and all(map(_NUMBER.fullmatch, fields)):
            if skipped:
                return skipped[-1]
            self.number = first
            raise self.error("expected a survey's name; the one above has more rows than years")
        return self.text("a survey's name")

    def numbers(self, count: int, what: str) -> list[float]:
        """The first fields of the next line. NA is NaN."""
        fields = self.text(what).split("#")[0].split()
        for field in fields[:count]:
            if field not in ("NA", "NaN") and not (
                _NUMBER.fullmatch(field) and np.isfinite(float(field))
            ):
                raise self.error(f'expected {what}, but "{field}" is not a number')
        if len(fields) < count:
            raise self.error(f"expected {count} numbers for {what}, but found {len(fields)}")
        return [np.nan if field == "NA" else float(field) for field in fields[:count]]

    def span(self, unit: str) -> range:
        first, last = self.numbers(2, f"the first and last {unit}")
        if not (first.is_integer() and last.is_integer() and 0 <= last - first < 1000):
            raise self.error(f"{first:g} and {last:g} cannot be the first and last {unit}")
        return range(int(first), int(last) + 1)


def _table(path: Path) -> pd.DataFrame:
    lines = _Lines(path)
    years, ages = lines.span("year"), lines.span("age")
    (code,) = lines.numbers(1, "the layout code")
    if code not in (1, 2, 3, 5):
        raise lines.error(f"the layout code must be 1, 2, 3 or 5, not {code:g}")
    columns = len(ages) if code in (1, 2) else 1
    rows = [f"the row of {year}" for year in years] if code in (1, 5) else ["the row of values"]
    values = [lines.numbers(columns, row) for row in rows]
    if lines.ahead():
        lines.text("more rows")
        raise lines.error(f"too many rows; the years and layout code {code:g} call for {len(rows)}")
    return pd.DataFrame(np.broadcast_to(values, (len(years), len(ages))), years, ages)


def _surveys(path: Path) -> list[Survey]:
    lines, surveys = _Lines(path), []
    if not lines.ahead():
        raise DataError(f'"{path}" holds no survey.')
    while lines.ahead():
        surveys.append(_survey(lines))
    return surveys


def _survey(lines: _Lines) -> Survey:
    name, years = lines.survey_name(), lines.span("year")
    begins, ends = lines.numbers(4, "two codes, and the survey's start and end")[2:]
    if not (0 <= begins <= 1 and 0 <= ends <= 1):
        raise lines.error("the survey's start and end must be fractions of the year")
    ages = lines.span("age")
    biomass = ages[0] < 0
    rows = []
    for year in years:
        effort, *values = lines.numbers(2 if biomass else 1 + len(ages), f'"{name}" in {year}')
        if effort <= 0 and any(value > 0 for value in values):
            raise lines.error(f"the effort must be positive, not {effort:g}")
        rows.append(np.array(values) / (effort if effort > 0 else np.nan))
    index = pd.DataFrame(rows, years, [0] if biomass else ages)
    try:
        return Survey(name, index, time=(begins + ends) / 2, biomass=biomass)
    except DataError as error:
        raise lines.error(str(error).rstrip(".")) from None
