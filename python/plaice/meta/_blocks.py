"""Standardising residuals that are correlated within each study."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats

_FEW_COLUMNS = 8


class Blocks:
    """Each study's rows, in their order."""

    def __init__(self, codes: NDArray[np.int64]) -> None:
        sizes, order = np.bincount(codes), np.argsort(codes, kind="stable")
        self._rows, self._unsorted = np.split(order, np.cumsum(sizes)[:-1]), np.argsort(order)
        # Studies x places, padded at the end; `_places` is where each row stands in that.
        present = np.arange(sizes.max()) < sizes[:, None]
        self._padded = np.zeros(present.shape, dtype=np.int64)
        self._padded[present] = order
        self._places = np.flatnonzero(present)[self._unsorted]

    def whiten(self, loadings: Any, variance: Any, columns: Any) -> tuple[Any, Any]:
        """L^-1 columns, and log diag(L), where L L' = A A' + diag(variance) within each study.

        A is the loadings and L is lower triangular, so a whitened value is the error of
        predicting its row from the earlier rows of the study, over that error's sd.
        """
        variances = variance * np.ones(len(self._places))
        method = self._by_updates if loadings.shape[1] <= _FEW_COLUMNS else self._by_cholesky
        return method(loadings, variances, columns)

    def _by_cholesky(self, loadings: Any, variances: Any, columns: Any) -> tuple[Any, Any]:
        whitened, scales = [], []
        for rows in self._rows:
            own, places = loadings[rows], np.arange(len(rows))
            factor = np.linalg.cholesky(own @ own.T + variances[rows] * np.eye(len(rows)))
            whitened.append(np.linalg.solve(factor, columns[rows]))
            scales.append(factor[places, places])
        return np.concatenate(whitened)[self._unsorted], np.log(np.concatenate(scales))[
            self._unsorted
        ]

    def _by_updates(self, loadings: Any, variances: Any, columns: Any) -> tuple[Any, Any]:
        """In time linear in the rows, from the standardised effects' posterior before each row."""
        weighted = (loadings / variances[:, None])[:, :, None]
        precision = np.eye(loadings.shape[1]) + self._before(weighted * loadings[:, None, :])
        gain = np.sum(np.linalg.inv(precision) * loadings[:, None, :], axis=2)
        predicted = np.sum(gain[:, :, None] * self._before(weighted * columns[:, None, :]), axis=1)
        scales = np.sqrt(variances + np.sum(gain * loadings, axis=1))
        return (columns - predicted) / scales[:, None], np.log(scales)

    def _before(self, values: Any) -> Any:
        """For each row, the sum over the earlier rows of its study."""
        earlier = np.roll(self._padded, 1, axis=1)
        counted = (np.arange(len(earlier[0])) > 0)[:, None, None].astype(float)
        sums = np.cumsum(values[earlier] * counted, axis=1)
        return sums.reshape(-1, *values.shape[1:])[self._places]


def standard_errors(covariance: Floats) -> Floats:
    """The roots of the diagonal, for a matrix or a stack of them."""
    return np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0))
