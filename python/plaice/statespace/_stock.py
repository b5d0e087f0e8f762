"""The data of an age-structured assessment."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._arguments import as_numbers
from .._errors import DataError
from .._table import read_table

#: Each table of biology, and its Lowestoft file.
FILES = {
    "natural_mortality": "nm.dat",
    "stock_weight": "sw.dat",
    "maturity": "mo.dat",
    "f_before_spawning": "pf.dat",
    "m_before_spawning": "pm.dat",
    "catch_weight": "cw.dat",
    "landings_weight": "lw.dat",
    "discard_weight": "dw.dat",
    "landed_fraction": "lf.dat",
}
NEEDED_TO_FIT = tuple(FILES)[:5]
_PROPORTIONS = ("maturity", "f_before_spawning", "m_before_spawning", "landed_fraction")


@dataclass(frozen=True, eq=False)
class Survey:
    """An index, years x ages, taken at the fraction `time` of each year.

    With `biomass`, it is one column that follows the spawning biomass.
    """

    name: str
    index: Any
    _: KW_ONLY
    time: float = 0.0
    biomass: bool = False

    def __post_init__(self) -> None:
        what = f'Survey "{self.name}"'
        if not isinstance(self.time, int | float) or not 0 <= self.time <= 1:
            raise DataError(f"{what} must have a time between 0 and 1, not {self.time!r}.")
        index = _observed(_by_year(what, self.index, has_ages=not self.biomass))
        if self.biomass and index.shape[1] != 1:
            raise DataError(f"{what} is of biomass, so it has one column, not {index.shape[1]}.")
        if index.isna().to_numpy().all():
            raise DataError(f"{what} has no positive value.")
        object.__setattr__(self, "index", index)


@dataclass(frozen=True, eq=False, repr=False)
class Stock:
    """Catch in numbers, surveys and biology. The catch's last age is a plus group.

    Tables are years x ages: pandas frames indexed by year, or any table with a column "year".
    Biology may also be one number, or a list with one for each age. Every table is kept as a
    pandas frame over the stock's `years` and `ages`; a catch or index that is not positive is NaN.
    """

    catch: Any
    surveys: Sequence[Survey]
    _: KW_ONLY
    natural_mortality: Any
    stock_weight: Any
    maturity: Any
    f_before_spawning: Any = 0.0
    m_before_spawning: Any = 0.0
    catch_weight: Any = None
    landings_weight: Any = None
    discard_weight: Any = None
    landed_fraction: Any = None

    def __post_init__(self) -> None:
        catch = _observed(_by_year("catch", self.catch))
        ages = catch.columns.to_numpy()
        if len(ages) < 2 or ages[0] < 0 or (np.diff(ages) != 1).any():
            raise DataError(f"catch must have two or more ages in a row, not {ages.tolist()}.")
        if catch.isna().to_numpy().all():
            raise DataError("catch has no positive value.")
        surveys = _checked_surveys(self.surveys, ages)
        spans = np.concatenate([catch.index, *(survey.index.index for survey in surveys)])
        if not 0 < np.ptp(spans) < 1000:
            raise DataError(f"The catch and surveys run from {spans.min()} to {spans.max()}.")
        years = pd.RangeIndex(spans.min(), spans.max() + 1, name="year")
        object.__setattr__(self, "catch", catch.reindex(years))
        object.__setattr__(self, "surveys", surveys)
        for name in FILES:
            if getattr(self, name) is not None or name in NEEDED_TO_FIT:
                object.__setattr__(self, name, _biology(name, getattr(self, name), self.catch))

    @property
    def years(self) -> np.ndarray:
        """From the first to the last year of the catch and surveys together."""
        return self.catch.index.to_numpy()

    @property
    def ages(self) -> np.ndarray:
        return self.catch.columns.to_numpy()

    def __repr__(self) -> str:
        surveys = ", ".join(survey.name for survey in self.surveys) or "none"
        years, ages = self.years, self.ages
        return f"Stock: {years[0]}-{years[-1]}, ages {ages[0]}-{ages[-1]}+; surveys: {surveys}"


def _observed(table: pd.DataFrame) -> pd.DataFrame:
    return table.where(table > 0)


def _checked_surveys(surveys: Any, ages: np.ndarray) -> tuple[Survey, ...]:
    if not isinstance(surveys, list | tuple) or not all(isinstance(s, Survey) for s in surveys):
        raise DataError("surveys must be a list of Survey objects.")
    names = ["catch"]
    for survey in surveys:
        if survey.name in names:
            raise DataError(f'Two fleets are named "{survey.name}". Give each survey its own name.')
        names.append(survey.name)
        if not survey.biomass and len(outside := np.setdiff1d(survey.index.columns, ages)):
            raise DataError(
                f'Survey "{survey.name}" has age {outside[0]}, but the catch has ages '
                f"{ages[0]} to {ages[-1]}."
            )
    return tuple(surveys)


def _by_year(what: str, data: Any, has_ages: bool = True) -> pd.DataFrame:
    """A frame of floats, sorted by whole-numbered years and ages."""
    data = data.to_frame() if isinstance(data, pd.Series) else data
    try:
        if isinstance(data, pd.DataFrame) and "year" not in data.columns:
            data = data.rename_axis(index="year").reset_index()
        table = read_table(data)
        names = [name for name in table.columns if str(name).strip().lower() != "year"]
        years = table.whole_numbers("year")
        table.require("year", ~pd.Index(years).duplicated(), "hold each year once")
        values = np.array([table.numbers(name, missing=True) for name in names]).T
    except DataError as error:
        raise DataError(f"{what}: {error}") from None
    ages = (
        [str(name).rstrip("+") for name in names] if has_ages else list(map(str, range(len(names))))
    )
    if not ages or not all(age.isdecimal() for age in ages) or len(set(ages)) < len(ages):
        raise DataError(f"{what} must have a column for each age, such as 1 or '6+', not {names}.")
    frame = pd.DataFrame(values, pd.Index(years, name="year"), pd.Index(map(int, ages), name="age"))
    return frame.sort_index().sort_index(axis=1)


def _biology(name: str, given: Any, like: pd.DataFrame) -> pd.DataFrame:
    what = f"{name} ({FILES[name]})"
    if isinstance(given, pd.Series):
        if not given.index.equals(like.columns):
            raise DataError(f"{what} is a series, so its index must be the ages.")
        given = given.to_numpy()
    if isinstance(given, int | float | np.number | list | tuple | np.ndarray):
        values = as_numbers(what, given)
        if values.shape not in ((), like.shape[1:], like.shape):
            raise DataError(f"{what} has shape {values.shape}, but years x ages is {like.shape}.")
        table = pd.DataFrame(np.broadcast_to(values, like.shape).copy(), like.index, like.columns)
    else:
        table = _by_year(what, given).reindex(index=like.index, columns=like.columns)
    values, most = table.to_numpy(), 1 if name in _PROPORTIONS else np.finfo(float).max
    wrong = (values < 0) | (values > most) | (np.isnan(values) & (name in NEEDED_TO_FIT))
    if wrong.any():
        year, age = np.argwhere(wrong)[0]
        rule = "lie between 0 and 1" if most == 1 else "be finite and not negative"
        found = "missing" if np.isnan(values[year, age]) else values[year, age]
        raise DataError(
            f"{what} must {rule} in every year from {like.index[0]} to {like.index[-1]}; "
            f"year {like.index[year]}, age {like.columns[age]} is {found}."
        )
    return table
