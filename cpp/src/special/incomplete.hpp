#pragma once

// The incomplete gamma and beta functions (Abramowitz and Stegun 1964: 6.5.29, 6.5.31, 26.5.8).

#include <utility>

#include "special/dual.hpp"

namespace plaice::core::math {

/// A sum that has not settled after this many terms is NaN.
inline constexpr int kMostTerms = 1'000'000;

template <class T>
bool is_negligible(const T& term, const T& total) {
  return !(magnitude(term) > 1e-18 * magnitude(total));
}

/// 1 / (first + a1 / (b1 + a2 / (b2 + ...))), summed as a series by Steed's method.
template <class T>
T continued_fraction(const T& first, auto coefficients) {
  T ratio = 1 / first, term = ratio, total = term;
  for (int n = 1; n < kMostTerms; ++n) {
    const auto [a, b] = coefficients(n);
    const T next = 1 / (b + a * ratio);
    term = -(term * a * ratio * next);
    ratio = next;
    total = total + term;
    if (is_negligible(term, total)) return total;
  }
  return kNaN;
}

/// log(Gamma(a + k) / Gamma(a)), without the cancellation of two large logarithms.
template <class T>
T log_rising(const T& a, const T& k) {
  return (a - 0.5) * log1p(k / a) + k * (log(a + k) - 1) + stirling_error(0, a + k) -
         stirling_error(0, a);
}

template <class T>
T log_gamma_tail(const T& a, const T& x, bool upper) {
  if (!(value_of(a) > 0) || !(value_of(x) >= 0)) return kNaN;
  if (value_of(x) == 0) return upper ? 0 : -kInfinity;
  if (value_of(x) == kInfinity) return upper ? -kInfinity : 0;
  const T excess = (x - a) / a;  // x^a exp(-x) / Gamma(a), by Stirling's formula
  const T front = a * ((value_of(excess) > -0.5 ? log1p(excess) : log(x / a)) - excess) +
                  0.5 * log(a) - kHalfLog2Pi - stirling_error(0, a);
  const bool sums_upper = value_of(x) > value_of(a) + 1;
  T total;
  if (sums_upper) {
    total = continued_fraction(
        x + 1 - a, [&](double n) { return std::pair<T, T>(n * (a - n), x + (2 * n + 1) - a); });
  } else {
    T term = total = 1 / a;
    for (int n = 1; !is_negligible(term, total); ++n) {
      if (n == kMostTerms) return kNaN;
      term = term * x / (a + n);
      total = total + term;
    }
  }
  return sums_upper == upper ? front + log(total) : log_complement(front + log(total));
}

/// log(x^a (1 - x)^b / Beta(a, b)). For large a and b it is measured from its peak, where the large
/// terms cancel exactly.
template <class T>
T log_beta_front(const T& a, const T& b, const T& logit) {
  const T offset = logit - log(a / b);
  if (std::min(value_of(a), value_of(b)) > 10 && std::abs(value_of(offset)) < 1) {
    return a * offset - (a + b) * log1p(a / (a + b) * expm1(offset)) + 0.5 * log(a / (a + b) * b) -
           kHalfLog2Pi + stirling_error(0, a + b) - stirling_error(0, a) - stirling_error(0, b);
  }
  const T log_beta =
      value_of(a) < value_of(b) ? lgamma(a) - log_rising(b, a) : lgamma(b) - log_rising(a, b);
  return -(a * softplus(-logit)) - b * softplus(logit) - log_beta;
}

template <class T>
T log_beta_tail(T a, T b, T logit) {
  if (!(value_of(a) > 0 && value_of(b) > 0) || std::isnan(value_of(logit))) return kNaN;
  if (std::isinf(value_of(logit))) return value_of(logit) > 0 ? 0 : -kInfinity;
  const bool mirrored = value_of(logit) > log((value_of(a) + 1) / (value_of(b) + 1));
  if (mirrored) std::swap(a, b), logit = -logit;
  const T x = exp(-softplus(-logit));
  const T fraction = continued_fraction(T(1), [&](int n) {
    const double m = n / 2;
    const T numerator = n % 2 ? -((a + m) * (a + b + m)) : m * (b - m);
    return std::pair<T, T>(numerator * x / ((a + (n - 1)) * (a + n)), 1);
  });
  const T result = log_beta_front(a, b, logit) - log(a) + log(fraction);
  return mirrored ? log_complement(result) : result;
}

}  // namespace plaice::core::math
