"""What results that are not a `Fit` need to look like one."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ._errors import UnknownNameError
from ._summary import COLUMNS


def look_up(quantities: Mapping[str, Any], name: Any) -> Any:
    if not isinstance(name, str) or name not in quantities:
        raise UnknownNameError(f'Nothing is named "{name}". The fit has: {", ".join(quantities)}.')
    return quantities[name]


def fresh(values: Any) -> Any:
    """A float, or an array that the caller may change."""
    return np.array(values) if np.ndim(values) else float(values)


def summary_of(result: Any, axes: Mapping[str, Sequence[Any]]) -> pd.DataFrame:
    """The table of `Fit.summary`. `axes` has each quantity's labels, axis by axis."""
    parts = []
    for name, own in axes.items():
        labels = [", ".join(map(str, label)) for label in product(*own)]
        values = [result.estimate(name), result.se(name), *np.moveaxis(result.confint(name), -1, 0)]
        columns = dict(zip(COLUMNS, map(np.ravel, values), strict=True))
        index = [f"{name}[{label}]" if own else name for label in labels]
        parts.append(pd.DataFrame({"name": name, "label": labels, **columns}, index))
    return pd.concat(parts)
