"""Rows laid out one study to a line, so that all the studies' matrices are factored together."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats


class Blocks:
    """Each study keeps its rows' order, and is padded at the end to the length of the longest."""

    def __init__(self, codes: NDArray[np.int64]) -> None:
        sizes = np.bincount(codes)
        self.present = np.arange(sizes.max()) < sizes[:, None]
        order = np.argsort(codes, kind="stable")
        self._rows = np.zeros(self.present.shape, dtype=np.int64)
        self._rows[self.present] = order
        self._places = np.empty(len(codes), dtype=np.int64)
        self._places[order] = np.flatnonzero(self.present)

    def spread(self, values: Any) -> Any:
        """From rows x ... to studies x places x ..., with zeros as padding."""
        mask = self.present.reshape(self.present.shape + (1,) * (values.ndim - 1))
        return values[self._rows] * mask.astype(float)

    def gather(self, values: Any) -> Any:
        """From studies x places back to rows."""
        return values.reshape(-1)[self._places]

    def factor(self, loadings: Any, error_variance: Any) -> Any:
        """The lower Cholesky factor of each V = A A' + diag(error_variance), with A the loadings.

        Both are given by place. The padding gets the identity, which changes no other element.
        """
        diagonal = np.where(self.present, error_variance, 1.0)[:, :, None]
        shared = loadings @ np.swapaxes(loadings, 1, 2)
        return np.linalg.cholesky(shared + diagonal * np.eye(self.present.shape[1]))

    def whiten(self, factor: Any, residuals: Any) -> tuple[Any, Any]:
        """By row: L^-1 times the residuals, which are given by place, and log diag(L).

        Each is the error of predicting a row from the earlier rows of its study, over its sd.
        """
        places = np.arange(self.present.shape[1])
        whitened = np.linalg.solve(factor, residuals[:, :, None])
        return self.gather(whitened), np.log(self.gather(factor[:, places, places]))


def standard_errors(covariance: Floats) -> Floats:
    """The roots of the diagonal, for a matrix or a stack of them."""
    return np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0))
