#pragma once

// Elementary functions without branches or tables, so that a loop over them vectorises.
// Each is always inlined: a copy compiled for one instruction set must never serve another.

#include <cstdint>

#define PLAICE_INLINE inline __attribute__((always_inline))

namespace plaice::core::math {

inline constexpr double kInfinity = __builtin_inf();
inline constexpr double kNaN = __builtin_nan("");
inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kLog2 = 0.69314718055994530942;
inline constexpr double kHalfLog2Pi = 0.91893853320467274178;

namespace detail {

// log 2 in two parts; the first has so few bits that its product with an exponent is exact.
inline constexpr double kLog2High = 0x1.62e42fee00000p-1;
inline constexpr double kLog2Low = 0x1.a39ef35793c76p-33;
// Adding this leaves the nearest integer in the low bits of the sum.
inline constexpr double kRounder = 0x1.8p52;

PLAICE_INLINE std::uint64_t to_bits(double x) { return __builtin_bit_cast(std::uint64_t, x); }
PLAICE_INLINE double from_bits(std::uint64_t bits) { return __builtin_bit_cast(double, bits); }
PLAICE_INLINE double nearest_integer(double x) { return (x + kRounder) - kRounder; }
PLAICE_INLINE double power_of_two(double k) {
  return from_bits(to_bits(k + (kRounder + 1023)) << 52);
}
PLAICE_INLINE double clamp(double x, double low, double high) {  // keeps NaN
  const double raised = x < low ? low : x;
  return raised > high ? high : raised;
}

PLAICE_INLINE double polynomial(double, double last) { return last; }
template <class... Rest>
PLAICE_INLINE double polynomial(double x, double first, Rest... rest) {
  return first + x * polynomial(x, rest...);
}

/// exp(x - k log 2) - 1, for the k that leaves at most (log 2) / 2.
PLAICE_INLINE double reduced_expm1(double x, double k) {
  const double r = (x - k * kLog2High) - k * kLog2Low;
  const double s = r * r;
  const double even =
      polynomial(s, 1. / 2, 1. / 24, 1. / 720, 1. / 40320, 1. / 3628800, 1. / 479001600);
  const double odd =
      polynomial(s, 1. / 6, 1. / 120, 1. / 5040, 1. / 362880, 1. / 39916800, 1. / 6227020800);
  return r + s * (even + r * odd);
}

/// log Gamma(2 + t) for |t| <= 1/2. The coefficients are 1 - gamma, then (-1)^k (zeta(k) - 1) / k.
PLAICE_INLINE double lgamma_near_two(double t) {
  return t * polynomial(t, 0.42278433509846713, 0.3224670334241132, -0.0673523010531981,
                        0.020580808427784546, -0.007385551028673986, 0.0028905103307415234,
                        -0.001192753911703261, 0.0005096695247430425, -0.00022315475845357939,
                        9.945751278180853e-05, -4.492623673813314e-05, 2.050721277567069e-05,
                        -9.439488275268397e-06, 4.374866789907488e-06, -2.039215753801366e-06,
                        9.55141213040742e-07, -4.492469198764566e-07, 2.1207184805554665e-07,
                        -1.0043224823968099e-07, 4.7698101693639804e-08, -2.2711094608943164e-08,
                        1.0838659214896955e-08, -5.183475041970047e-09, 2.4836745438024785e-09,
                        -1.1921401405860912e-09, 5.731367241678862e-10);
}

/// What Stirling's formula leaves of log Gamma(x), for x >= 10.
PLAICE_INLINE double stirling_series(double x) {
  const double r = 1 / x;
  return r * polynomial(r * r, 1. / 12, -1. / 360, 1. / 1260, -1. / 1680, 1. / 1188, -691. / 360360,
                        1. / 156, -3617. / 122400);
}

}  // namespace detail

PLAICE_INLINE double abs(double x) { return __builtin_fabs(x); }

PLAICE_INLINE double exp(double x) {
  using namespace detail;
  x = clamp(x, -746, 710);
  const double k = nearest_integer(x * (1 / kLog2));
  // 2^k in two factors, since the result may be subnormal or overflow.
  const double half = nearest_integer(0.5 * k);
  return (1 + reduced_expm1(x, k)) * power_of_two(half) * power_of_two(k - half);
}

PLAICE_INLINE double expm1(double x) {
  using namespace detail;
  x = clamp(x, -40, 710);
  const double k = nearest_integer(x * (1 / kLog2));
  const double reduced = reduced_expm1(x, k);
  const double half_scale = power_of_two(k - 1);
  const double scaled = 2 * (half_scale * reduced + (half_scale - 0.5));
  return k == 0 ? reduced : scaled;
}

PLAICE_INLINE double log(double x) {
  using namespace detail;
  const bool subnormal = x < 0x1p-1022;
  const std::uint64_t bits = to_bits(subnormal ? x * 0x1p54 : x);
  // x = 2^e (1 + f) with 1 + f between sqrt(1/2) and sqrt(2).
  constexpr std::uint64_t kRootHalf = 0x3fe6a09e667f3bcd, kOne = 0x3ff0000000000000;
  const std::uint64_t shifted = bits + (kOne - kRootHalf);
  const double f = from_bits((shifted & 0x000fffffffffffff) + kRootHalf) - 1;
  const double biased = from_bits((shifted >> 52) | to_bits(0x1p52)) - 0x1p52;
  const double e = biased - (subnormal ? 1023 + 54.0 : 1023.0);
  // log(1 + f) = 2 atanh(s) = f - s (f - tail).
  const double s = f / (2 + f);
  const double z = s * s, w = z * z;
  const double tail = z * polynomial(w, 2. / 3, 2. / 7, 2. / 11, 2. / 15, 2. / 19) +
                      w * polynomial(w, 2. / 5, 2. / 9, 2. / 13, 2. / 17, 2. / 21);
  const double result = e * kLog2High + (f - (s * (f - tail) - e * kLog2Low));
  const double finite = x < kInfinity ? result : x;
  const double edge = x == 0 ? -kInfinity : kNaN;
  return x > 0 ? finite : edge;
}

PLAICE_INLINE double log1p(double x) {
  const double sum = 1 + x;
  const double lost = (x - (sum - 1)) / sum;  // the sum's rounding, to first order
  return log(sum) + (lost == lost ? lost : 0.0);
}

/// log Gamma(x) for x >= 0.
PLAICE_INLINE double lgamma_positive(double x) {
  using namespace detail;
  // Below 10, Gamma(x + 1) = x Gamma(x) moves the argument to within 1/2 of 2.
  const double n = nearest_integer(x), t = x - n;
  double factors = n < 1 ? x * (1 + x) : x;
  factors = n < 2 ? factors : 1.0;
#pragma GCC unroll 8
  for (int j = 2; j < 10; ++j) factors *= j < n ? t + j : 1.0;
  const double logarithm = log(x < 10 ? factors : x);
  const double small = lgamma_near_two(t) + (n < 2 ? -logarithm : logarithm);
  const double large = (x - 0.5) * (logarithm - 1) + (kHalfLog2Pi - 0.5) + stirling_series(x);
  return x < 10 ? small : large;
}

/// 1 / (1 + exp(-x)).
PLAICE_INLINE double expit(double x) {
  const double small = exp(-abs(x));
  return (x > 0 ? 1.0 : small) / (1 + small);
}

/// log(1 + exp(x)).
PLAICE_INLINE double softplus(double x) { return (x > 0 ? x : 0.0) + log1p(exp(-abs(x))); }

}  // namespace plaice::core::math
