"""A stock as plain arrays, which a fit keeps and saves."""

import numbers
from collections.abc import Callable
from typing import Any, TypedDict

import numpy as np

from .._arguments import Floats
from .._errors import ModelError
from ._stock import NEEDED_TO_FIT, Stock


class Layout(TypedDict):
    """Observations are years x columns: the catch's fished ages, then each survey's ages."""

    years: np.ndarray
    ages: np.ndarray
    #: Positions among the ages.
    fished: np.ndarray
    fbar: np.ndarray
    recruitment: str
    #: Years x ages. The weights for yields are there only if some year has them all.
    biology: dict[str, Floats]
    fleets: list[str]
    columns: list[str]
    column_fleet: np.ndarray
    #: A position among the ages, or -1 for spawning biomass.
    column_age: np.ndarray
    column_time: Floats


def stock_layout(stock: Stock, fbar_ages: Any, recruitment: str) -> tuple[Layout, Floats]:
    """The layout, and the logs of the observations."""
    ages, is_fished = stock.ages, stock.catch.notna().any().to_numpy()
    tables = [stock.catch.loc[:, is_fished], *(s.index.reindex(stock.years) for s in stock.surveys)]
    fleets = ["catch", *(survey.name for survey in stock.surveys)]
    fleet = np.repeat(np.arange(len(tables)), [table.shape[1] for table in tables])
    of_biomass = np.array([False, *(survey.biomass for survey in stock.surveys)])[fleet]
    age = np.where(of_biomass, -1, np.concatenate([table.columns for table in tables]) - ages[0])

    biology = {name: getattr(stock, name).to_numpy(copy=True) for name in NEEDED_TO_FIT}
    for name, weight in _yield_weights(stock).items():
        weight = np.where(is_fished, weight, 0)
        if not np.isnan(weight).any(1).all():
            biology[name] = weight
    layout = Layout(
        years=stock.years,
        ages=ages,
        fished=np.flatnonzero(is_fished),
        fbar=_fbar_positions(fbar_ages, ages, is_fished),
        recruitment=recruitment,
        biology=biology,
        fleets=fleets,
        columns=[
            fleets[f] + (f" {ages[a]}" if a >= 0 else "") for f, a in zip(fleet, age, strict=True)
        ],
        column_fleet=fleet,
        column_age=age,
        column_time=np.array([0.0, *(survey.time for survey in stock.surveys)])[fleet],
    )
    return layout, np.log(np.hstack(tables))


def _yield_weights(stock: Stock) -> dict[str, Any]:
    """The weight caught, and the weight landed, for each fish caught."""
    weights = {}
    if stock.catch_weight is not None:
        weights["catch_weight"] = stock.catch_weight
    if stock.landings_weight is not None and stock.landed_fraction is not None:
        weights["landed_weight"] = stock.landings_weight * stock.landed_fraction
    return weights


def _fbar_positions(fbar_ages: Any, ages: np.ndarray, is_fished: np.ndarray) -> np.ndarray:
    if fbar_ages is None:
        return np.flatnonzero(is_fished)
    ends = list(fbar_ages) if isinstance(fbar_ages, tuple | list | np.ndarray) else []
    if len(ends) == 2 and all(isinstance(end, numbers.Integral) and end in ages for end in ends):
        positions = np.flatnonzero((ends[0] <= ages) & (ages <= ends[1]))
        if is_fished[positions].any():
            return positions
    raise ModelError(
        f"fbar_ages must be a first and last age from {ages[0]} to {ages[-1]} that span a fished "
        f"age, not {fbar_ages!r}."
    )


def without_data(
    uses: dict[str, np.ndarray], observed: Floats, value_of: Callable[[str], Any]
) -> dict[str, Floats]:
    """A `fix` for the parameters' elements that no observation uses."""
    fix = {}
    for name, elements in uses.items():
        used = np.isin(np.arange(elements.max() + 1), elements[~np.isnan(observed)])
        if not used.all():
            fix[name] = np.where(used, np.nan, value_of(name))
    return fix
