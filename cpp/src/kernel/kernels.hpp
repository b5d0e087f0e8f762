#pragma once

// The inner loops, compiled once for each instruction set.

#include "kernel/dense.hpp"
#include "plaice/detail/functions.hpp"

namespace plaice::core {

/// Vector kernels work in whole multiples of this many elements, so arrays are padded to it.
inline constexpr int kLanes = 8;

inline constexpr int kPeriods = 12;

using ElementwiseKernel = void (*)(double* result, const double* a, const double* b,
                                   const double* c, int size, int orders);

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
  /// For a list that often repeats a position.
  void (*scatter_lingering)(double* target, int low, const double* values, const int* positions,
                            int size);
  void (*scatter_runs)(double* target, int low, const double* values, const int* runs, int begin,
                       int size);
  /// By period, for an index whose element k is k / period.
  struct Periodic {
    void (*gather)(double* result, const double* source, int begin, int size);
    void (*scatter)(double* target, int low, const double* values, int begin, int size);
  } periodic[kPeriods];
  void (*fill)(double* result, double value, int size);
  double (*sum)(const double* values, int size);
  double (*dot)(const double* a, const double* b, long size);
  const DenseKernels* dense;
};

/// The best that the processor has, or the lower one named by the environment's PLAICE_ISA:
/// "baseline", "avx2" or "avx512".
const Kernels& kernels();

}  // namespace plaice::core
