// Compiled once for each instruction set. The build renames Eigen's namespace each time, which
// keeps the copies of its templates apart.

#include <Eigen/Cholesky>
#include <Eigen/Core>

#include "kernel/kernels.hpp"

namespace plaice::PLAICE_ISA {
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

int cholesky(int n, double* a, int a_stride) {
  Matrix matrix(a, n, n, Stride(a_stride));
  const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> in_place(matrix);
  for (int j = 0; j < n; ++j) {
    if (!(matrix(j, j) > 0)) return j;
  }
  return in_place.info() == Eigen::Success ? -1 : 0;
}

void divide_by_lower(bool transpose, int m, int n, const double* l, int l_stride, double* b,
                     int b_stride) {
  const ConstMatrix lower(l, n, n, Stride(l_stride));
  Matrix rows(b, m, n, Stride(b_stride));
  if (transpose) {
    lower.transpose().triangularView<Eigen::Upper>().solveInPlace<Eigen::OnTheRight>(rows);
  } else {
    lower.triangularView<Eigen::Lower>().solveInPlace<Eigen::OnTheRight>(rows);
  }
}

}  // namespace

extern const DenseKernels kDenseKernels;
constexpr DenseKernels kDenseKernels{multiply, subtract_square, subtract_symmetric_product,
                                     cholesky, divide_by_lower};

}  // namespace plaice::PLAICE_ISA
