// Compiled once for each instruction set, named by PLAICE_ISA. Nothing here may call an inline
// function that another file could also emit: the linker would keep one copy for all.

#include "kernel/kernels.hpp"

#define PLAICE_STRING(x) #x
#define PLAICE_NAME(x) PLAICE_STRING(x)

namespace plaice::core::PLAICE_ISA {

extern const DenseKernels kDenseKernels;

namespace {

template <class F, int Arrays>
void elementwise(double* __restrict result, const double* __restrict a, const double* __restrict b,
                 const double* __restrict c, int size, int orders) {
  const double a0 = *a, b0 = F::arity > 1 ? *b : 0, c0 = F::arity > 2 ? *c : 0;
  const auto at = [&](long i, auto function) __attribute__((always_inline)) {
    const double x = Arrays & 1 ? a[i] : a0;
    if constexpr (F::arity == 1) {
      return function(x);
    } else if constexpr (F::arity == 2) {
      return function(x, Arrays & 2 ? b[i] : b0);
    } else {
      return function(x, Arrays & 2 ? b[i] : b0, Arrays & 4 ? c[i] : c0);
    }
  };
  const auto exact = [&](auto... x)
                         __attribute__((always_inline)) { return fn::evaluate<F>(orders, x...); };
  if constexpr (Arrays == 0) {
    *result = at(0, exact);
  } else if constexpr (F::vectorises) {
    const auto fast = [](auto... x) __attribute__((always_inline)) { return F::value(x...); };
    const long padded = (size + kLanes - 1) & -kLanes;
    if constexpr (fn::id<F> == fn::id<fn::Product> && Arrays == 2) {
      if (a0 != 0 && a0 - a0 == 0) return elementwise<fn::Multiply, 2>(result, a, b, c, size, 0);
    }
#pragma omp simd simdlen(kLanes)
    for (long i = 0; i < padded; ++i) result[i] = at(i, fast);
    if constexpr (fn::HasSecondPass<F>) {
      for (long i = 0; i < size; ++i) {
        if (a[i] < 0) result[i] = at(i, exact);
      }
    }
  } else {
    for (long i = 0; i < size; ++i) result[i] = at(i, exact);
  }
}

void gather_listed(double* __restrict result, const double* source, const int* positions,
                   int size) {
#pragma GCC unroll 4
  for (long i = 0; i < size; ++i) result[i] = source[positions[i]];
}

void gather_listed_holes(double* __restrict result, const double* source, const int* positions,
                         int size) {
  static constexpr double kZero = 0;
  for (long i = 0; i < size; ++i) result[i] = *(positions[i] < 0 ? &kZero : source + positions[i]);
}

/// Calls visit(first, length, position, step) for each run's part of [begin, begin + size).
PLAICE_INLINE void for_each_run(const int* run, int begin, int size, auto visit) {
  for (int first = 0; first < size; run += 3) {
    const int end = run[3] - begin < size ? run[3] - begin : size;
    visit(first, end - first, run[1] + run[2] * (begin + first - run[0]), run[2]);
    first = end;
  }
}

void fill(double* result, double value, int size) {
  for (long i = 0; i < size; ++i) result[i] = value;
}

void gather_runs(double* __restrict result, const double* source, const int* runs, int begin,
                 int size) {
  for_each_run(runs, begin, size, [&](int first, int length, int position, int step) {
    // Whole vectors may overrun into the next run, which is written afterwards.
    const int padded = (length + kLanes - 1) & -kLanes;
    const int whole = first + padded <= size ? padded : length & -kLanes;
    double* to = result + first;
    if (step) {
      for (int i = 0; i < whole; i += kLanes) {
        __builtin_memcpy(to + i, source + position + i, kLanes * sizeof(double));
      }
      for (int i = whole; i < length; ++i) to[i] = source[position + i];
    } else {
      const double value = position < 0 ? 0 : source[position];
      for (int i = 0; i < whole; i += kLanes) fill(to + i, value, kLanes);
      fill(to + whole, value, length - whole);
    }
  });
}

double sum(const double* values, int size) {
  double lanes[2 * kLanes] = {}, total = 0;
  long i = 0;
  if (size >= 2 * kLanes) {
    for (; i + 2 * kLanes <= size; i += 2 * kLanes) {
#pragma omp simd
      for (int j = 0; j < 2 * kLanes; ++j) lanes[j] += values[i + j];
    }
    for (int width = kLanes; width > 0; width /= 2) {
      for (int j = 0; j < width; ++j) lanes[j] += lanes[j + width];
    }
    total = lanes[0];
  }
  for (; i < size; ++i) total += values[i];
  return total;
}

void scatter_listed(double* __restrict target, int low, const double* values, const int* positions,
                    int size) {
  // Sorted data repeat a position, and a sum in a register need not wait for its own store.
  for (long i = 0; i < size;) {
    const int position = positions[i];
    double total = values[i];
    while (++i < size && positions[i] == position) total += values[i];
    if (position >= 0) target[position - low] += total;
  }
}

void scatter_runs(double* __restrict target, int low, const double* values, const int* runs,
                  int begin, int size) {
  for_each_run(runs, begin, size, [&](int first, int length, int position, int step) {
    if (step) {
      for (long i = 0; i < length; ++i) target[position - low + i] += values[first + i];
    } else if (position >= 0) {
      target[position - low] += sum(values + first, length);
    }
  });
}

template <class F, int Arrays = 0>
constexpr void add_variants(ElementwiseKernel* variants) {
  variants[Arrays] = elementwise<F, Arrays>;
  if constexpr (Arrays + 1 < 1 << F::arity) add_variants<F, Arrays + 1>(variants);
}

template <class... F>
constexpr Kernels make_kernels(fn::List<F...>) {
  Kernels made{PLAICE_NAME(PLAICE_ISA),
               {},
               gather_listed,
               gather_listed_holes,
               gather_runs,
               scatter_listed,
               scatter_runs,
               fill,
               sum,
               &kDenseKernels};
  (add_variants<F>(made.elementwise[fn::id<F>]), ...);
  return made;
}

}  // namespace

extern const Kernels kKernels;
constexpr Kernels kKernels = make_kernels(fn::All());

}  // namespace plaice::core::PLAICE_ISA
