"""The optional `group` column of a ready-made model."""

from typing import Any

import numpy as np

from ._table import Integers, Table


def read_groups(table: Table, column: str | None) -> tuple[Integers, Any]:
    """Codes and labels. Without a column, all rows are in group 0 and the labels are None."""
    return (np.zeros(len(table), dtype=np.int64), None) if column is None else table.groups(column)


def fitted_groups(table: Table, column: str | None, labels: Any) -> Integers:
    """The codes of new rows among a fit's labels."""
    codes, found = read_groups(table, column)
    if column is None:
        return codes
    known = {label: code for code, label in enumerate(labels.tolist())}
    known |= {str(label): code for label, code in known.items()}
    positions = np.array([known.get(x, known.get(str(x), -1)) for x in found.tolist()])[codes]
    table.require(column, positions >= 0, "hold values that were fitted")
    return positions
