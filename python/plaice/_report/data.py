"""A summary of the data that a result holds, which after a refit are the new data."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._fit import Fit
from .._stored_classes import stored_name
from .markup import Markup, bullets, joined, paragraph, table, tag

#: A name with its numbers, and a name with the labels of groups. One of None is left out.
Named = list[tuple[Any, Any]]
Data = tuple[Named, Named]

_HEADER = ["", "values", "missing", "smallest", "median", "largest"]
_MOST_LABELS = 12


def data_section(result: Any) -> Markup:
    numbers, groups = _BY_CLASS.get(stored_name(type(result)), _declared)(result)
    rows = [_row(name, values) for name, values in numbers if values is not None]
    lists = [_listed(name, labels) for name, labels in groups if name and labels is not None]
    if dropped := vars(result).get("_call", {}).get("dropped"):
        lists.append(joined([f"Rows left out for missing values: {dropped:,}."]))
    if not rows and not lists:
        return paragraph("The model names no observations.")
    return joined([table(_HEADER, rows) if rows else "", bullets(lists) if lists else ""])


def _row(name: Any, values: Any) -> list[Any]:
    values = np.ravel(values).astype(float)
    seen = values[~np.isnan(values)]
    spread = [seen.min(), np.median(seen), seen.max()] if len(seen) else [np.nan] * 3
    return [name, len(seen), len(values) - len(seen), *spread]


def _listed(name: Any, labels: Any) -> Markup:
    texts = [str(label) for label in labels[:_MOST_LABELS]]
    if len(labels) > _MOST_LABELS:
        texts[3:] = ["...", str(labels[-1])]
    return joined([tag("b", name), f" ({len(labels):,}): ", ", ".join(texts)])


def _labels(fit: Any, name: str) -> Any:
    return fit.labels(name) if name in fit else None


def _declared(fit: Fit) -> Data:
    names = [n for n in fit._catalogue.with_role("observation", "data") if not n.startswith("_")]
    return [(name, fit._plain().estimate(name)) for name in names], []


def _length_at_age(fit: Any) -> Data:
    names = fit._columns
    numbers = [(names["length"], fit.estimate("length")), (names["age"], fit._ages)]
    return numbers, [(names["group"], fit._groups())]


def _size_attained(fit: Any) -> Data:
    layout, names, rows = fit._layout, fit._source, fit._classes
    numbers = [(names["length"], fit._lengths)]
    if fit._lengths is None:
        classes, rows = fit._summaries(), slice(None)
        numbers = [("mean length", classes.class_mean), ("fish in a class", classes.class_size)]
    numbers += [(names["age"], layout.age[rows]), (names["year"], layout.year[rows])]
    return numbers, [(names["group"], layout.groups), ("years of growth", layout.years)]


def _increments(fit: Any) -> Data:
    names = fit._columns
    numbers = [(names["increment"], fit.estimate("observed")), (names["age"], fit._ages)]
    years, fish = fit.labels("year_effect"), _labels(fit, "fish_effect")
    return numbers, [(names["year"], years), ("fish", fish)]


def _chronology(index: Any) -> Data:
    return [(index._column, index._widths), ("age", index._ages), ("year", index._years)], []


def _james(fit: Any) -> Data:
    return list(fit._tags._asdict().items()), []


def _pool(fit: Any) -> Data:
    return _declared(fit)[0], [("studies", fit.labels("study_effect"))]


def _odds_ratios(fit: Any) -> Data:
    cells = [f"{arm} {e} the event" for arm in ("treated", "controls") for e in ("with", "without")]
    return list(zip(cells, fit._counts.T, strict=True)), [("studies", fit.labels("study_effect"))]


def _combination(fit: Any) -> Data:
    return [], [("studies", fit.labels("study_effect"))]


def _repeated(fit: Any) -> Data:
    response, codes, studies = fit._layout[:3]
    values = fit.estimate("response") if isinstance(fit, Fit) else fit._rows[0]
    return [(response, values), ("rows in a study", np.bincount(codes))], [("studies", studies)]


def _stocks(fit: Any) -> Data:
    stocks = fit._stocks()
    spawners, recruits, stock = stocks.columns
    numbers = [(spawners, np.exp(stocks.log_spawners)), (recruits, np.exp(stocks.log_recruits))]
    return numbers, [(stock, stocks.labels)]


def _transfer(fit: Any) -> Data:
    series = fit._series
    covariate = "scale \N{MULTIPLICATION SIGN} daily" if series.scaled else "daily"
    numbers = [
        ("response", series.response),
        ("scale", series.covariates[:, 0] if series.scaled else None),
        (covariate, series.covariates[:, -len(series.days) :]),
    ]
    return numbers, [("years", series.years), ("sites", series.sites), ("days", series.days)]


def _random_walk(fit: Any) -> Data:
    time, value = fit._columns
    return [(value, fit.estimate("value")), (time, fit._times)], []


def _surplus_production(fit: Any) -> Data:
    indices = zip(fit.labels("log_index", 1), np.exp(fit.estimate("log_index")).T, strict=True)
    return [("catch", fit.estimate("catch")), *indices], [("years", fit.labels("biomass"))]


def _assessment(fit: Any) -> Data:
    layout, seen = fit._layout, np.exp(fit.estimate("log_observation"))
    fleets = [(n, seen[:, layout["column_fleet"] == k]) for k, n in enumerate(layout["fleets"])]
    return fleets, [("years", layout["years"]), ("ages", layout["ages"])]


_BY_CLASS: dict[str | None, Callable[[Any], Data]] = {
    "growth.chronology": _chronology,
    "growth.increments": _increments,
    "growth.james": _james,
    "growth.length_at_age": _length_at_age,
    "growth.size_attained": _size_attained,
    "meta.combination": _combination,
    "meta.odds_ratios": _odds_ratios,
    "meta.pool": _pool,
    "meta.repeated": _repeated,
    "meta.repeated_estimates": _repeated,
    "recruitment.multi_stock": _stocks,
    "recruitment.multi_stock_estimates": _stocks,
    "recruitment.quadrature": _stocks,
    "recruitment.ricker": _stocks,
    "recruitment.robust_stock": _stocks,
    "recruitment.stock": _stocks,
    "statespace.assessment": _assessment,
    "statespace.random_walk": _random_walk,
    "statespace.surplus_production": _surplus_production,
    "transfer.fit": _transfer,
}
