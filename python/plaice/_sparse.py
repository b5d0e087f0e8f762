"""SciPy's sparse matrices beside expressions."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from . import _core
from ._arguments import as_numbers
from ._errors import ModelError, UnsupportedError
from ._expression import Expression, expressions, graph_of, is_sparse

Term = tuple[Any, Any]


class SparseExpression:
    """A sum of constant sparse matrices, each times a scalar expression."""

    _is_sparse_expression = True
    __array_ufunc__ = None
    __array_priority__ = 100.0

    def __init__(self, terms: list[Term]) -> None:
        self._terms = terms

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self._terms[0][1].shape
        return rows, columns

    @property
    def T(self) -> SparseExpression:
        return SparseExpression([(scale, matrix.T) for scale, matrix in self._terms])

    def __repr__(self) -> str:
        return f"<plaice sparse expression of shape {self.shape}>"

    def __add__(self, other: Any) -> SparseExpression:
        if isinstance(other, int) and other == 0:  # the start of sum()
            return self
        terms = _terms_of(other)
        if terms[0][1].shape != self.shape:
            raise ModelError(f"Cannot add matrices of shapes {self.shape} and {terms[0][1].shape}.")
        return SparseExpression(self._terms + terms)

    __radd__ = __add__

    def __neg__(self) -> SparseExpression:
        return self * -1.0

    def __sub__(self, other: Any) -> SparseExpression:
        return self + -other

    def __rsub__(self, other: Any) -> SparseExpression:
        return -self + other

    def __mul__(self, factor: Any) -> SparseExpression:
        if is_sparse(factor) or np.ndim(factor) != 0:
            _refuse()
        return SparseExpression([(scale * factor, matrix) for scale, matrix in self._terms])

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> SparseExpression:
        return self * (1 / divisor)

    def __matmul__(self, other: Any) -> Any:
        if not is_sparse(other):
            first, *rest = (_times(matrix, other, scale) for scale, matrix in self._terms)
            return sum(rest, first)
        if self.shape[1] != other.shape[0]:
            raise ModelError(f"Cannot multiply matrices of shapes {self.shape} and {other.shape}.")
        return SparseExpression(
            [(a * b, m @ n) for a, m in self._terms for b, n in _terms_of(other)]
        )

    def __rmatmul__(self, other: Any) -> Any:
        if is_sparse(other):
            return (self.T @ other.T).T
        if np.ndim(other) < 2:
            return self.T @ other
        return np.swapaxes(self.T @ np.swapaxes(other, -1, -2), -1, -2)


def _refuse() -> NoReturn:
    raise UnsupportedError(
        "A sparse matrix can be multiplied by a scalar expression with *, or by an array with @, "
        "and added to other matrices that are sparse or constant."
    )


def _terms_of(value: Any) -> list[Term]:
    if isinstance(value, SparseExpression):
        return value._terms
    if not is_sparse(value):
        if isinstance(value, Expression) or np.ndim(value) != 2:
            _refuse()
        value = as_numbers("A matrix", value, ModelError)
    if value.ndim != 2 or value.dtype.kind not in "biuf":
        raise ModelError(f"A sparse matrix needs two axes of real numbers, not {value!r}.")
    return [(1.0, sparse.csr_array(value, dtype=float))]


def _times(matrix: Any, x: Any, scale: Any) -> Any:
    x, scale = expressions(x, scale)
    rows, columns = matrix.shape
    if x.ndim > 2 and x.shape[-2] == columns:  # a stack, whose matrices are set side by side
        moved = np.moveaxis(x, -2, 0)
        wide = _times(matrix, moved.reshape(columns, -1), scale)
        return np.moveaxis(wide.reshape(rows, *moved.shape[1:]), 0, -2)
    entries = matrix.tocoo()
    product = _core.sparse_matmul(rows, columns, entries.row, entries.col, entries.data, x._array)
    return scale * Expression(product)


def sparse_operation(ufunc: str, a: Any, b: Any) -> Any:
    """An operator between an expression and a sparse matrix, on either side."""
    sparse_first = is_sparse(a)
    matrix, other = SparseExpression(_terms_of(a if sparse_first else b)), b if sparse_first else a
    if ufunc == "matmul":
        return matrix @ other if sparse_first else matrix.__rmatmul__(other)
    if ufunc == "multiply":
        return matrix * other
    if ufunc == "divide" and sparse_first:
        return matrix / other
    _refuse()


def precision_entries(precision: Any) -> tuple[int, NDArray[Any], NDArray[Any], Any]:
    """A square matrix's order, a symmetric pattern sorted by row and column, and its values."""
    if graph_of([precision]) is not None:
        (precision,) = expressions(precision)
    shape = precision.shape if is_sparse(precision) else np.shape(precision)
    if len(shape) != 2 or shape[0] != shape[1] or shape[0] == 0:
        raise ModelError(f"GMRF's precision must be a square matrix, not of shape {shape}.")
    order = shape[0]
    if isinstance(precision, Expression):
        places = np.indices(shape).reshape(2, -1)
        return order, places[0], places[1], precision.ravel()

    terms = _terms_of(precision)
    union = sum((abs(matrix) for _, matrix in terms), sparse.eye_array(order, format="csr"))
    pattern = sparse.csr_array(union + union.T)
    pattern.sort_indices()
    rows, columns = pattern.nonzero()
    values = sum(scale * sparse.csr_array(matrix)[rows, columns] for scale, matrix in terms)
    return order, rows, columns, values
