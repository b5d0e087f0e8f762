#pragma once

// Dense linear algebra, compiled once for each instruction set.

namespace plaice::core {

/// Entry (i, j) is at data[i * row_stride + j * column_stride].
struct MatrixView {
  const double* data;
  long row_stride, column_stride;
};

/// A matrix given by a pointer and a stride is column-major.
struct DenseKernels {
  enum Form {
    kAdds = 0,
    /// C is not read.
    kOverwrites = 1,
    /// Only C's lower triangle is wanted. What lies above it is left in any state.
    kLowerOnly = 2,
    /// A is symmetric, and given by its lower triangle.
    kSymmetric = 4,
  };

  /// C += scale A B, where C is m x n and the inner dimension k is at least 1.
  void (*multiply)(int m, int n, int k, double scale, MatrixView a, MatrixView b, double* c,
                   long c_stride, int form);
  /// Overwrites the first n columns of a lower triangle of order m with those of its Cholesky
  /// factor, and spoils what lies above. Returns the first bad pivot, or -1.
  int (*cholesky)(int m, int n, double* a, long a_stride);
  /// B = B inverse(L), where B is m x n and L is lower triangular.
  void (*divide_by_lower)(int m, int n, const double* l, long l_stride, double* b, long b_stride);

  /// For the first n columns of a lower triangle of order m, whose entry (i, j) belongs at
  /// columns[j] + places[i] of a larger array: subtracts it there, or reads it from there.
  void (*subtract_at)(int m, int n, const double* triangle, long stride, const int* places,
                      const int* columns, double* array);
  void (*read_at)(int m, int n, double* triangle, long stride, const int* places,
                  const int* columns, const double* array);

  /// x = inverse(L) x and x = inverse(L') x. L is the identity of order m, but for its first n
  /// columns, which are the panel's, each divided by its diagonal. x has kLanes spare elements.
  void (*forward)(int m, int n, const double* panel, double* x);
  void (*backward)(int m, int n, const double* panel, double* x);
};

}  // namespace plaice::core
