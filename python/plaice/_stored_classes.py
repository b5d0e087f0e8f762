"""The only classes that a model file can name.

The stored names are part of the format and never change. A class may move: change its place here.
"""

import dataclasses
import functools
import importlib
from typing import Any

from ._errors import PlaiceError

_FITS = {
    "fit": "_fit.Fit",
    "growth.fabens": "growth._fabens.FabensFit",
    "growth.increments": "growth._increments.IncrementsFit",
    "growth.length_at_age": "growth._length_at_age.LengthAtAgeFit",
    "growth.size_attained": "growth._attained_fit.SizeAttainedFit",
    "growth.tag_recapture": "growth._tag_fit.TagFit",
    "meta.odds_ratios": "meta._odds_ratios.OddsRatioFit",
    "meta.pool": "meta._pool.PoolFit",
    "meta.repeated": "meta._repeated_results.RepeatedFit",
    "recruitment.multi_stock": "recruitment._multi_stock_results.MultiStockFit",
    "recruitment.quadrature": "recruitment._quadrature_fit.QuadratureFit",
    "recruitment.ricker": "recruitment._ricker.RickerFit",
    "recruitment.stock": "recruitment._one_stock_results.StockFit",
    "statespace.assessment": "statespace._assessment_fit.AssessmentFit",
    "statespace.random_walk": "statespace._random_walk.RandomWalkFit",
    "statespace.surplus_production": "statespace._surplus.SurplusProductionFit",
}
#: Results that are not a `Fit`, and their parts.
_OBJECTS = {
    "estimates.quantity": "meta._estimates.Quantity",
    "growth.chronology": "growth._chronology.Chronology",
    "growth.james": "growth._james.JamesFit",
    "growth.tags": "growth._tag_data.Tags",
    "meta.combination": "meta._efron.Combination",
    "meta.density": "meta._curves.Density",
    "meta.likelihood": "meta._curves.Likelihood",
    "meta.repeated_estimates": "meta._repeated_results.RepeatedEstimates",
    "meta.repeated_layout": "meta._repeated_results.Layout",
    "recruitment.curve": "recruitment._curves.Curve",
    "recruitment.multi_stock_estimates": "recruitment._multi_stock_results.MultiStockEstimates",
    "recruitment.robust_stock": "recruitment._one_stock_results.RobustStock",
    "recruitment.stocks": "recruitment._stocks.Stocks",
    "transfer.criterion": "transfer._result.Curve",
    "transfer.dated": "transfer._dates.Dated",
    "transfer.fit": "transfer._result.TransferFit",
    "transfer.quantity": "transfer._solution.Quantity",
    "transfer.resampler": "transfer._solution.Resampler",
    "transfer.series": "transfer._series.Series",
    "transfer.solution": "transfer._solution.Solution",
}


def class_name(cls: type) -> str:
    """The stored name of `Fit` or of a ready-made model's subclass."""
    name = _name_in(_FITS, cls)
    if name is None:
        raise PlaiceError(
            f"{cls.__name__} is not one of plaice's own kinds of fit, so it cannot be saved: "
            "loading it would have to run its code. Save a plain Fit instead."
        )
    return name


def class_named(name: str) -> type:
    """The inverse of `class_name`."""
    return _class_in(_FITS, name)


def stored_name(cls: type) -> str | None:
    """Of any class in the table, a fit or not."""
    return _name_in(_FITS, cls) or _name_in(_OBJECTS, cls)


def object_state(value: Any) -> tuple[str, dict[str, Any]] | None:
    """The stored name and attributes, or None if the class is not in the table."""
    cls = type(value)
    name = _name_in(_OBJECTS, cls)
    if name is None:
        return None
    if isinstance(value, tuple):
        return name, value._asdict()  # type: ignore[attr-defined]
    return name, {
        key: item
        for key, item in sorted(vars(value).items())
        if not isinstance(getattr(cls, key, None), functools.cached_property)
    }


def restored_object(name: str, attributes: dict[str, Any]) -> Any:
    """No constructor runs, and an attribute cannot stand in for a method."""
    cls: Any = _class_in(_OBJECTS, name)
    if issubclass(cls, tuple):
        return cls(**attributes)
    for key in attributes:
        if not key.isidentifier() or key.startswith("__") or callable(getattr(cls, key, None)):
            raise ValueError(f'"{name}" has no attribute "{key[:60]}"')
    for field in dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ():
        if field.name not in attributes and not hasattr(cls, field.name):
            raise ValueError(f'"{name}" lacks "{field.name}"')
    value = object.__new__(cls)
    vars(value).update(attributes)
    return value


def _name_in(table: dict[str, str], cls: type) -> str | None:
    place = f"{cls.__module__}.{cls.__qualname__}"
    return next((name for name, own in table.items() if f"{__package__}.{own}" == place), None)


def _class_in(table: dict[str, str], name: str) -> type:
    if not isinstance(name, str) or name not in table:
        raise PlaiceError(
            f'The file holds a "{str(name)[:60]}", which this release of plaice does not know. '
            "It is corrupt, or needs a newer plaice."
        )
    module, _, attribute = table[name].rpartition(".")
    return getattr(importlib.import_module(f"{__package__}.{module}"), attribute)
