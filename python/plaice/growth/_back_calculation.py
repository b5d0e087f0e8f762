"""Past lengths from the annuli of a scale or an otolith."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from .._arguments import Floats, as_numbers, one_of
from .._errors import DataError, ModelError, warn
from .._table import Table, read_table

_METHODS = ("regression", "dahl_lea", "fraser_lee", "body_proportional", "modified_fry")


def back_calculate(
    data: Any,
    *,
    length: str,
    radius: str,
    annuli: Sequence[str] | str,
    method: str,
    fish: str | None = None,
    intercept: float | None = None,
    intercept_radius: float | None = None,
) -> pd.DataFrame:
    """A table of `fish`, `age` and `length`, with a row for each annulus that was measured.

    The data have a row for each fish, with its `length` and `radius` at capture. `annuli` lists the
    columns of the radii at ages 1, 2, ..., or is their common prefix, as "anu" for anu1, anu2, ...
    Without `fish`, fish are numbered by row from 0.

    `method` is "regression", "dahl_lea", "fraser_lee", "body_proportional" or "modified_fry".
    Fraser-Lee and modified Fry take a biological intercept: the length `intercept` at the radius
    `intercept_radius`, which is by default 0 for the first and the mean first annulus for the
    second. Without `intercept`, the fitted relation of length to radius supplies it.
    """
    one_of("method", method, _METHODS)
    origin = _number("intercept_radius", intercept_radius), _number("intercept", intercept)
    if origin != (None, None) and method not in ("fraser_lee", "modified_fry"):
        raise ModelError(f'method "{method}" takes no intercept.')
    table = read_table(data)
    lengths, radii = table.positive(length), table.positive(radius)
    columns = _annulus_columns(table, annuli)
    rings = np.column_stack([table.positive(column, missing=True) for column in columns])
    _warn_if_disordered(table, rings, radii)
    names = np.arange(len(table))
    if fish is not None:
        codes, labels = table.groups(fish)
        table.require(fish, ~pd.Index(codes).duplicated(), "name each fish once")
        names = labels[codes]

    row, younger = np.nonzero(~np.isnan(rings))
    ring, edge, last = rings[row, younger], radii[row], lengths[row]
    past: Any
    if method == "dahl_lea":
        past = last * ring / edge
    elif method == "fraser_lee":
        r0 = origin[0] or 0.0
        l0 = np.polyval(_line(radii, lengths), r0) if origin[1] is None else origin[1]
        table.require(radius, radii > r0, "exceed intercept_radius")
        past = l0 + (last - l0) * (ring - r0) / (edge - r0)
    elif method == "modified_fry":
        if origin[0] == 0 or (origin[0] is None and not (younger == 0).any()):
            raise ModelError("modified_fry needs a positive intercept_radius, or first annuli.")
        r0 = origin[0] or float(ring[younger == 0].mean())
        past = _modified_fry(ring, edge, last, r0, *_power_curve(radii / r0, lengths, origin[1]))
    else:
        line = _line(radii, lengths)
        past = np.polyval(line, ring)
        if method == "body_proportional":
            past *= last / np.polyval(line, edge)
    return pd.DataFrame({"fish": names[row], "age": younger + 1, "length": past})


def _number(name: str, value: Any) -> float | None:
    if value is None:
        return None
    number = as_numbers(name, value, ModelError)
    if number.shape or not np.isfinite(number) or (name == "intercept_radius" and number < 0):
        raise ModelError(f"{name} must be one finite length, not {value!r}.")
    return float(number)


def _annulus_columns(table: Table, annuli: Any) -> list[str]:
    if not isinstance(annuli, str):
        if not hasattr(annuli, "__len__") or len(annuli) == 0:
            raise ModelError(f"annuli must be a list of columns, or a prefix, not {annuli!r}.")
        return list(annuli)
    matches = (
        re.fullmatch(rf"(?i) *{re.escape(annuli)}(\d+) *", str(name)) for name in table.columns
    )
    by_age = sorted((int(match[1]), match[0]) for match in matches if match)
    if not by_age and annuli in table:
        return [annuli]
    if not by_age or [age for age, _ in by_age] != list(range(1, len(by_age) + 1)):
        found = ", ".join(name for _, name in by_age) or "none"
        raise DataError(
            f"annuli needs columns {annuli}1, {annuli}2, ..., but the data have {found}."
        )
    return [name for _, name in by_age]


def _warn_if_disordered(table: Table, rings: Floats, radii: Floats) -> None:
    outwards = np.column_stack([rings, radii])
    odd = np.flatnonzero((outwards < np.fmax.accumulate(outwards, axis=1)).any(axis=1))
    if len(odd):
        warn(
            f"In {len(odd)} fish, first at {table.row(odd[0])}, an annulus lies beyond a later one "
            "or beyond the radius. Annuli must be radii from the focus, not increments."
        )


def _line(radii: Floats, lengths: Floats) -> Floats:
    if np.ptp(radii) == 0:
        raise DataError("The regression of length on radius needs at least two different radii.")
    return np.polyfit(radii, lengths, 1)


def _power_curve(x: Floats, lengths: Floats, l0: float | None) -> tuple[float, float]:
    """a and l0 of the least squares curve l0 + b (x^c - 1) = a + b x^c. Given c it is linear."""
    if len(np.unique(x)) < 3:
        raise DataError("modified_fry needs at least three different radii.")

    def solved(log_power: float) -> tuple[float, float, float]:
        rise = x ** np.exp(log_power) - 1
        if l0 is None:
            b, level = np.polyfit(rise, lengths, 1)
        else:
            b, level = rise @ (lengths - l0) / (rise @ rise), l0
        return np.sum((lengths - level - b * rise) ** 2), level - b, level

    grid = np.linspace(np.log(0.02), np.log(10), 60)
    best = int(np.argmin([solved(point)[0] for point in grid]))
    if best in (0, len(grid) - 1):
        raise DataError("Length is no power of the radius between 0.02 and 10; try fraser_lee.")
    return solved(minimize_scalar(lambda x: solved(x)[0], grid[best - 1 : best + 2].tolist()).x)[1:]


def _modified_fry(ring: Floats, edge: Floats, last: Floats, r0: float, a: float, l0: float) -> Any:
    """Each fish's own power curve a + b r^c, through the intercept and its size at capture."""
    with np.errstate(all="ignore"):
        power = np.log((last - a) / (l0 - a)) / np.log(edge / r0)
        past = np.where(
            (power > 0) & np.isfinite(power), a + (last - a) * (ring / edge) ** power, np.nan
        )
    past = np.where(ring == edge, last, past)
    if np.isnan(past).any():
        warn(
            f"{np.isnan(past).sum()} lengths are NaN, since no rising curve joins the biological "
            f"intercept (radius {r0:.4g}, length {l0:.4g}) to those fish. It should lie below all."
        )
    return past
