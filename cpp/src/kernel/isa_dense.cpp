// Compiled once for each instruction set. The build renames Eigen's namespace each time, which
// keeps the copies of its templates apart.

#include <Eigen/Core>

#include "kernel/kernels.hpp"

namespace plaice::core::PLAICE_ISA {
namespace {

using Stride = Eigen::OuterStride<>;
using Matrix = Eigen::Map<Eigen::MatrixXd, Eigen::Unaligned, Stride>;
using ConstMatrix = Eigen::Map<const Eigen::MatrixXd, Eigen::Unaligned, Stride>;

void multiply(bool transpose_a, bool transpose_b, int m, int n, int k, double scale,
              const double* a, int a_stride, const double* b, int b_stride, double* c,
              int c_stride) {
  const ConstMatrix left(a, transpose_a ? k : m, transpose_a ? m : k, Stride(a_stride));
  const ConstMatrix right(b, transpose_b ? n : k, transpose_b ? k : n, Stride(b_stride));
  Matrix result(c, m, n, Stride(c_stride));
  if (transpose_a && transpose_b) {
    result.noalias() += scale * left.transpose() * right.transpose();
  } else if (transpose_a) {
    result.noalias() += scale * left.transpose() * right;
  } else if (transpose_b) {
    result.noalias() += scale * left * right.transpose();
  } else {
    result.noalias() += scale * left * right;
  }
}

void subtract_square(int n, int k, const double* a, int a_stride, double* c, int c_stride) {
  Matrix(c, n, n, Stride(c_stride))
      .selfadjointView<Eigen::Lower>()
      .rankUpdate(ConstMatrix(a, n, k, Stride(a_stride)), -1);
}

void subtract_symmetric_product(int m, int n, const double* s, int s_stride, const double* b,
                                int b_stride, double* c, int c_stride) {
  Matrix(c, m, n, Stride(c_stride)).noalias() -=
      ConstMatrix(s, m, m, Stride(s_stride)).selfadjointView<Eigen::Lower>() *
      ConstMatrix(b, m, n, Stride(b_stride));
}

// Eigen's triangular solver is slow on narrow panels, so these two are written out. Both leave
// all but a band of columns to the matrix product.
constexpr int kBand = 48, kStrip = 32;

/// A strip of rows is packed, and stays in registers while a column is found.
void divide_by_band(bool transpose, int m, int n, const double* l, long l_stride, double* b,
                    long b_stride) {
  alignas(64) double strip[kBand][kStrip], column[kStrip];
  for (int first = 0; first < m; first += kStrip) {
    const int rows = m - first < kStrip ? m - first : kStrip;
    for (int done = 0; done < n; ++done) {
      const int j = transpose ? done : n - 1 - done;
      double* target = b + first + j * b_stride;
      for (int i = 0; i < kStrip; ++i) column[i] = 0;
      for (int i = 0; i < rows; ++i) column[i] = target[i];
      for (int k = 0; k < done; ++k) {
        const double weight = transpose ? l[j + k * l_stride] : l[n - 1 - k + j * l_stride];
#pragma GCC unroll 32
        for (int i = 0; i < kStrip; ++i) column[i] -= weight * strip[k][i];
      }
      const double reciprocal = 1 / l[j + j * l_stride];
      for (int i = 0; i < kStrip; ++i) strip[done][i] = column[i] * reciprocal;
      for (int i = 0; i < rows; ++i) target[i] = strip[done][i];
    }
  }
}

void divide_by_lower(bool transpose, int m, int n, const double* l, int l_stride, double* b,
                     int b_stride) {
  if (n <= kBand) return divide_by_band(transpose, m, n, l, l_stride, b, b_stride);
  const long left = n / 2, right = n - left;
  const double *l21 = l + left, *l22 = l21 + left * l_stride;
  double* b2 = b + left * b_stride;
  if (transpose) {
    divide_by_lower(true, m, left, l, l_stride, b, b_stride);
    multiply(false, true, m, right, left, -1, b, b_stride, l21, l_stride, b2, b_stride);
    divide_by_lower(true, m, right, l22, l_stride, b2, b_stride);
  } else {
    divide_by_lower(false, m, right, l22, l_stride, b2, b_stride);
    multiply(false, false, m, left, right, -1, b2, b_stride, l21, l_stride, b, b_stride);
    divide_by_lower(false, m, left, l, l_stride, b, b_stride);
  }
}

int cholesky(int n, double* a, int a_stride) {
  if (n > kBand / 2) {
    const long left = n / 2, right = n - left;
    double *a21 = a + left, *a22 = a21 + left * a_stride;
    if (const int bad = cholesky(left, a, a_stride); bad >= 0) return bad;
    divide_by_lower(true, right, left, a, a_stride, a21, a_stride);
    subtract_square(right, left, a21, a_stride, a22, a_stride);
    const int bad = cholesky(right, a22, a_stride);
    return bad < 0 ? bad : left + bad;
  }
  for (long j = 0; j < n; ++j) {
    double* __restrict column = a + j * a_stride;
    for (long k = 0; k < j; ++k) {
      const double* earlier = a + k * a_stride;
      for (long i = j; i < n; ++i) column[i] -= earlier[j] * earlier[i];
    }
    if (!(column[j] > 0)) return j;
    const double root = __builtin_sqrt(column[j]);
    for (long i = j; i < n; ++i) column[i] /= root;
  }
  return -1;
}

}  // namespace

extern const DenseKernels kDenseKernels;
constexpr DenseKernels kDenseKernels{multiply, subtract_square, subtract_symmetric_product,
                                     cholesky, divide_by_lower};

}  // namespace plaice::core::PLAICE_ISA
