#pragma once

// The inner loops, compiled once for each instruction set.

#include "plaice/detail/functions.hpp"

namespace plaice::core {

/// Vector kernels work in whole multiples of this many elements, so arrays are padded to it.
inline constexpr int kLanes = 8;

using ElementwiseKernel = void (*)(double* result, const double* a, const double* b,
                                   const double* c, int size, int orders);

/// Column-major matrices, each followed by the distance between its columns.
struct DenseKernels {
  /// C += scale op(A) op(B), where C is m x n and the inner dimension is k.
  void (*multiply)(bool transpose_a, bool transpose_b, int m, int n, int k, double scale,
                   const double* a, int a_stride, const double* b, int b_stride, double* c,
                   int c_stride);
  /// The lower triangle of the n x n matrix C loses A A', where A has k columns.
  void (*subtract_square)(int n, int k, const double* a, int a_stride, double* c, int c_stride);
  /// C -= S B, where C is m x n and S is symmetric and given by its lower triangle.
  void (*subtract_symmetric_product)(int m, int n, const double* s, int s_stride, const double* b,
                                     int b_stride, double* c, int c_stride);
  /// Overwrites a lower triangle with its Cholesky factor. Returns the first bad pivot, or -1.
  int (*cholesky)(int n, double* a, int a_stride);
  /// B = B inverse(op(L)), where B is m x n and L is lower triangular.
  void (*divide_by_lower)(bool transpose, int m, int n, const double* l, int l_stride, double* b,
                          int b_stride);
};

struct Kernels {
  const char* name;
  /// By function, then by which operands are arrays, a bit for each. With none, the size is 1.
  ElementwiseKernel elementwise[fn::All::size][8];
  /// Stretches of an index: a list of positions, or (offset, start, step) runs from the one that
  /// holds element `begin`. A scatter's target starts at position `low`.
  void (*gather_listed)(double* result, const double* source, const int* positions, int size);
  void (*gather_listed_holes)(double* result, const double* source, const int* positions, int size);
  void (*gather_runs)(double* result, const double* source, const int* runs, int begin, int size);
  void (*scatter_listed)(double* target, int low, const double* values, const int* positions,
                         int size);
  void (*scatter_runs)(double* target, int low, const double* values, const int* runs, int begin,
                       int size);
  void (*fill)(double* result, double value, int size);
  double (*sum)(const double* values, int size);
  const DenseKernels* dense;
};

/// The best that the processor has, or the lower one named by the environment's PLAICE_ISA:
/// "baseline", "avx2" or "avx512".
const Kernels& kernels();

}  // namespace plaice::core
