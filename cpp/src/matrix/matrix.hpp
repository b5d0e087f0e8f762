#pragma once

// Matrices are the last two axes of an array; the others broadcast. A matrix that a function
// cannot take gives NaN.

#include <functional>
#include <memory>

#include "graph/array.hpp"
#include "sparse/cholesky.hpp"
#include "support/record.hpp"

namespace plaice::core {

/// NumPy's matmul.
Array matmul(const Array& a, const Array& b);
inline Array transpose(const Array& a) { return swap_axes(a, -1, -2); }
Array cumsum(const Array& x, int axis);

/// A constant sparse matrix as triplets; entries at the same place add.
struct SparseMatrix {
  int row_count, column_count;
  std::vector<int> rows, columns;
  std::vector<double> values;
};
/// The product with a vector or a matrix.
Array matmul(const SparseMatrix& a, const Array& b);

struct Inverted {
  Array inverse, log_determinant, sign;
};
/// By LU with partial pivoting.
Inverted invert(const Array& a);
/// By Cholesky, for a symmetric positive definite matrix.
Inverted invert_covariance(const Array& a);
/// The lower factor. Only the lower triangle is read.
Array cholesky(const Array& a);
/// The matrix exponential, for Frobenius norms below 2^29.
Array expm(const Array& a);

/// Whether a row-major matrix equals its transpose, but for rounding.
bool is_symmetric(const double* matrix, int order);

/// The places of a sparse symmetric matrix's entries, in both triangles, sorted by row and column.
struct FieldPattern {
  FieldPattern(int size, std::vector<int> rows, std::vector<int> columns);
  explicit FieldPattern(const Record& record);
  Record record() const;

  int size;
  std::vector<int> rows, columns;
  /// The entry across the diagonal from each.
  Index mirror;
  std::shared_ptr<const CholeskyAnalysis> analysis;
};

/// log det (B + B') for the given values of B, from one factorisation that also serves its
/// gradient.
Expr sparse_log_determinant(std::shared_ptr<const FieldPattern> pattern, Expr values);

/// A placeholder for the unknown in an equation.
Array unknown(Graph& graph, const Shape& shape);
/// The value of `unknown` at which each element of `residual` is zero, searched for from `start`.
/// It is NaN where none is found. Its first three derivatives are exact.
Array root(const Array& residual, const Array& unknown, const Array& start);
/// The least value of `unknown` at which each element of a rising function is not negative.
Array first_crossing(const Array& rising, const Array& unknown);

}  // namespace plaice::core
