// Compiled once for each instruction set, named by PLAICE_ISA. Nothing here may call an inline
// function that another file could also emit: the linker would keep one copy for all.

#include "kernel/isa_vector.hpp"
#include "kernel/kernels.hpp"

#define PLAICE_STRING(x) #x
#define PLAICE_NAME(x) PLAICE_STRING(x)

namespace plaice::core::PLAICE_ISA {

extern const DenseKernels kDenseKernels;

namespace {

/// Most steps are one of these, whose loop would cost as much as its work unless it were unrolled.
template <class F>
constexpr bool kIsArithmetic =
    fn::List<fn::Add, fn::Subtract, fn::Multiply, fn::Product>::position<F>() < 4;

template <class F>
PLAICE_INLINE Vector arithmetic(Vector a, Vector b) {
  if constexpr (fn::id<F> == fn::id<fn::Add>) return a + b;
  if constexpr (fn::id<F> == fn::id<fn::Subtract>) return a - b;
  if constexpr (fn::id<F> == fn::id<fn::Multiply>) return a * b;
  return product_or_zero(a, b);
}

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
    long done = 0;
    if constexpr (kIsArithmetic<F>) {
      for (; done + 4 * kWidth <= padded; done += 4 * kWidth) {
#pragma GCC unroll 4
        for (int k = 0; k < 4; ++k) {
          const long i = done + k * kWidth;
          store(result + i, arithmetic<F>(Arrays & 1 ? load(a + i) : a0 - Vector{},
                                          Arrays & 2 ? load(b + i) : b0 - Vector{}));
        }
      }
    }
#pragma omp simd simdlen(kLanes)
    for (long i = done; i < padded; ++i) result[i] = at(i, fast);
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
  long i = 0;
  for (; i + 4 <= size; i += 4) {
    const int* at = positions + i;
    using Pair = double __attribute__((vector_size(16), aligned(8)));
    *reinterpret_cast<Pair*>(result + i) = Pair{source[at[0]], source[at[1]]};
    *reinterpret_cast<Pair*>(result + i + 2) = Pair{source[at[2]], source[at[3]]};
  }
  for (; i < size; ++i) result[i] = source[positions[i]];
}

void gather_listed_holes(double* __restrict result, const double* source, const int* positions,
                         int size) {
  long i = 0;
#ifdef __AVX512F__
  for (; i + kWidth <= size; i += kWidth) {
    const __m256i at = _mm256_loadu_epi32(positions + i);
    store(result + i, _mm512_mask_i32gather_pd(Vector{}, _mm256_cmpge_epi32_mask(at, __m256i{}), at,
                                               source, 8));
  }
#endif
  for (; i < size; ++i) {  // without a branch, since holes are hard to foresee
    const std::int64_t position = positions[i], kept = ~(position >> 63);
    result[i] = __builtin_bit_cast(
        double, __builtin_bit_cast(std::int64_t, source[position & kept]) & kept);
  }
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
    double* to = result + first;
    const int whole = (length - 1) & -kWidth;
    const Part rest(length - whole);
    if (step) {
      const double* from = source + position;
      for (int i = 0; i < whole; i += kWidth) store(to + i, load(from + i));
      rest.store(to + whole, rest.load(from + whole));
    } else {
      const Vector value = (position < 0 ? 0 : source[position]) - Vector{};
      for (int i = 0; i < whole; i += kWidth) store(to + i, value);
      rest.store(to + whole, value);
    }
  });
}

PLAICE_INLINE double inline_sum(const double* values, int size) {
  if (size == 0) return 0;
  Vector even = {}, odd = {};
  long i = 0;
  for (; i + 2 * kWidth < size; i += 2 * kWidth)
    even += load(values + i), odd += load(values + i + kWidth);
  if (i + kWidth < size) even += load(values + i), i += kWidth;
  return total(even + (odd + Part(size - i).load(values + i)));
}

double sum(const double* values, int size) { return inline_sum(values, size); }
double dot_product(const double* a, const double* b, long size) { return dot(a, b, size); }

void scatter_listed(double* __restrict target, int low, const double* values, const int* positions,
                    int size) {
#pragma GCC unroll 4
  for (long i = 0; i < size; ++i) {
    if (positions[i] >= 0) target[positions[i] - low] += values[i];
  }
}

void scatter_lingering(double* __restrict target, int low, const double* values,
                       const int* positions, int size) {
  // Sorted data repeat a position, and a sum in a register need not wait for its own store.
  for (long i = 0; i < size;) {
    const int position = positions[i];
    double gathered = values[i];
    while (++i < size && positions[i] == position) gathered += values[i];
    if (position >= 0) target[position - low] += gathered;
  }
}

void scatter_runs(double* __restrict target, int low, const double* values, const int* runs,
                  int begin, int size) {
  for_each_run(runs, begin, size, [&](int first, int length, int position, int step) {
    if (step) {
      double* to = target + (position - low);
      const double* from = values + first;
      const int whole = (length - 1) & -kWidth;
      const Part rest(length - whole);
      for (int i = 0; i < whole; i += kWidth) store(to + i, load(to + i) + load(from + i));
      rest.store(to + whole, rest.load(to + whole) + rest.load(from + whole));
    } else if (position >= 0) {
      target[position - low] += inline_sum(values + first, length);
    }
  });
}

template <int Period>
void gather_periodic(double* __restrict result, const double* source, int begin, int size) {
  constexpr int kWhole = (Period + kWidth - 1) / kWidth * kWidth;
  long i = 0;
  for (; i < size && (begin + i) % Period != 0; ++i) result[i] = source[begin / Period];
  // Whole vectors overrun into the next period, which is written afterwards.
  for (const double* from = source + (begin + i) / Period; i + kWhole <= size;
       i += Period, ++from) {
    for (int k = 0; k < kWhole; k += kWidth) store(result + i + k, *from - Vector{});
  }
  for (; i < size; ++i) result[i] = source[(begin + i) / Period];
}

template <int Period>
void scatter_periodic(double* __restrict target, int low, const double* values, int begin,
                      int size) {
  long i = 0;
  for (; i < size && (begin + i) % Period != 0; ++i) target[begin / Period - low] += values[i];
  const long count = (size - i) / Period, first = (begin + i) / Period - low;
  for (long j = 0; j < count; ++j) {
    double gathered = values[i + j * Period];
#pragma GCC unroll 12
    for (int k = 1; k < Period; ++k) gathered += values[i + j * Period + k];
    target[first + j] += gathered;
  }
  for (i += count * Period; i < size; ++i) target[first + count] += values[i];
}

template <int Period = 2>
constexpr void add_periods(Kernels::Periodic* periodic) {
  periodic[Period] = {gather_periodic<Period>, scatter_periodic<Period>};
  if constexpr (Period + 1 < kPeriods) add_periods<Period + 1>(periodic);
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
               scatter_lingering,
               scatter_runs,
               {},
               fill,
               sum,
               dot_product,
               &kDenseKernels};
  (add_variants<F>(made.elementwise[fn::id<F>]), ...);
  add_periods(made.periodic);
  return made;
}

}  // namespace

extern const Kernels kKernels;
constexpr Kernels kKernels = make_kernels(fn::All());

}  // namespace plaice::core::PLAICE_ISA
