#pragma once

// The widest vector of the instruction set that is being compiled.

#ifdef __AVX2__
#include <immintrin.h>
#endif

#include "plaice/detail/vector_math.hpp"

namespace plaice::core::PLAICE_ISA {

#if defined(__AVX512F__)
inline constexpr int kWidth = 8;
#elif defined(__AVX2__)
inline constexpr int kWidth = 4;
#else
inline constexpr int kWidth = 2;
#endif

typedef double Vector __attribute__((vector_size(8 * kWidth)));

PLAICE_INLINE Vector load(const double* from) {
  Vector x;
  __builtin_memcpy(&x, from, sizeof x);
  return x;
}
PLAICE_INLINE void store(double* to, Vector x) { __builtin_memcpy(to, &x, sizeof x); }

/// The first 1 to kWidth elements of a vector. The others load as zero, and are not stored.
struct Part {
#if defined(__AVX512F__)
  PLAICE_INLINE explicit Part(int count) : mask((1 << count) - 1) {}
  PLAICE_INLINE Vector load(const double* from) const { return _mm512_maskz_loadu_pd(mask, from); }
  PLAICE_INLINE void store(double* to, Vector x) const { _mm512_mask_storeu_pd(to, mask, x); }
  __mmask8 mask;
#elif defined(__AVX2__)
  PLAICE_INLINE explicit Part(int count)
      : mask(_mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3))) {}
  PLAICE_INLINE Vector load(const double* from) const { return _mm256_maskload_pd(from, mask); }
  PLAICE_INLINE void store(double* to, Vector x) const { _mm256_maskstore_pd(to, mask, x); }
  __m256i mask;
#else
  PLAICE_INLINE explicit Part(int count) : last(count - 1) {}
  PLAICE_INLINE Vector load(const double* from) const {
    return Vector{from[0], last ? from[1] : 0};
  }
  PLAICE_INLINE void store(double* to, Vector x) const { to[last] = x[1], to[0] = x[0]; }
  int last;
#endif
};

PLAICE_INLINE Vector product_or_zero(Vector a, Vector b) {
#ifdef __AVX512F__
  const __mmask8 first = _mm512_cmpneq_pd_mask(a, Vector{});
  return _mm512_maskz_mul_pd(_mm512_mask_cmpneq_pd_mask(first, b, Vector{}), a, b);
#else
  return (a != 0) & (b != 0) ? a * b : Vector{};
#endif
}

PLAICE_INLINE double total(Vector x) {
  double half[kWidth / 2];
  for (int k = 0; k < kWidth / 2; ++k) half[k] = x[k] + x[k + kWidth / 2];
  for (int width = kWidth / 4; width > 0; width /= 2) {
    for (int k = 0; k < width; ++k) half[k] += half[k + width];
  }
  return half[0];
}

PLAICE_INLINE double dot(const double* a, const double* b, long size) {
  if (size <= 0) return 0;
  Vector even = {}, odd = {};
  long i = 0;
  for (; i + 2 * kWidth < size; i += 2 * kWidth) {
    even += load(a + i) * load(b + i);
    odd += load(a + i + kWidth) * load(b + i + kWidth);
  }
  if (i + kWidth < size) even += load(a + i) * load(b + i), i += kWidth;
  const Part rest(size - i);
  return total(even + (odd + rest.load(a + i) * rest.load(b + i)));
}

}  // namespace plaice::core::PLAICE_ISA
