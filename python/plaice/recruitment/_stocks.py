"""Spawners and recruits, by stock."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._errors import DataError
from .._table import read_table


class Stocks(NamedTuple):
    log_spawners: Floats
    log_recruits: Floats
    #: Each row's stock, as a position in `labels`.
    codes: NDArray[np.int64]
    labels: NDArray[Any]
    #: The names of the spawner, recruit and stock columns.
    columns: tuple[str, str, str | None]

    def rows(self, chosen: Any) -> "Stocks":
        """These rows, and only the stocks that they have."""
        kept, codes = np.unique(self.codes[chosen], return_inverse=True)
        return Stocks(
            self.log_spawners[chosen],
            self.log_recruits[chosen],
            codes,
            self.labels[kept],
            self.columns,
        )

    def observed(self) -> "Stocks":
        """Without any recruits that a refit has made missing."""
        return self.rows(~np.isnan(self.log_recruits))

    def means(self, values: Floats) -> Floats:
        """Each stock's mean of a value for each row."""
        return np.bincount(self.codes, values) / np.bincount(self.codes)


def read_stocks(data: Any, spawners: str, recruits: str, stock: str | None) -> Stocks:
    table = read_table(data)
    logs = np.log(table.positive(spawners)), np.log(table.positive(recruits))
    if stock is None:
        codes, labels = np.zeros(len(table), dtype=np.int64), np.zeros(1, dtype=np.int64)
    else:
        codes, labels = table.groups(stock)
    return Stocks(*logs, codes, labels, (spawners, recruits, stock))


def require_several(stocks: Stocks) -> Stocks:
    if len(stocks.labels) < 2:
        raise DataError(
            f'column "{stocks.columns[2]}" must have at least 2 stocks. For one, use stock_recruit.'
        )
    return stocks
