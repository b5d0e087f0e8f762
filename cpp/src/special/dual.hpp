#pragma once

// Nested dual numbers: a series written once for doubles also gives its mixed derivatives.

#include <algorithm>
#include <array>
#include <cmath>
#include <tuple>

#include "plaice/detail/special.hpp"
#include "plaice/detail/vector_math.hpp"

namespace plaice::core::math {

template <class T>
struct Dual {
  Dual(double constant = 0) : value(constant), slope(0) {}  // NOLINT: converts on purpose
  Dual(const T& value, const T& slope) : value(value), slope(slope) {}

  friend Dual operator-(const Dual& a) { return {-a.value, -a.slope}; }
  friend Dual operator+(const Dual& a, const Dual& b) {
    return {a.value + b.value, a.slope + b.slope};
  }
  friend Dual operator-(const Dual& a, const Dual& b) {
    return {a.value - b.value, a.slope - b.slope};
  }
  friend Dual operator*(double a, const Dual& b) { return {a * b.value, a * b.slope}; }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return {a.value * b.value, a.value * b.slope + a.slope * b.value};
  }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const T ratio = a.value / b.value;
    return {ratio, (a.slope - ratio * b.slope) / b.value};
  }

  T value, slope;
};

inline double value_of(double x) { return x; }
template <class T>
double value_of(const Dual<T>& x) {
  return value_of(x.value);
}

/// The largest component.
inline double magnitude(double x) { return std::abs(x); }
template <class T>
double magnitude(const Dual<T>& x) {
  return std::max(magnitude(x.value), magnitude(x.slope));
}

template <class T>
Dual<T> exp(const Dual<T>& x) {
  const T y = exp(x.value);
  return {y, y * x.slope};
}
template <class T>
Dual<T> expm1(const Dual<T>& x) {
  return {expm1(x.value), exp(x.value) * x.slope};
}
template <class T>
Dual<T> log(const Dual<T>& x) {
  return {log(x.value), x.slope / x.value};
}
template <class T>
Dual<T> log1p(const Dual<T>& x) {
  return {log1p(x.value), x.slope / (1 + x.value)};
}
template <class T>
Dual<T> polygamma(int order, const Dual<T>& x) {
  return {polygamma(order, x.value), polygamma(order + 1, x.value) * x.slope};
}
template <class T>
Dual<T> lgamma(const Dual<T>& x) {
  return {lgamma(x.value), polygamma(0, x.value) * x.slope};
}
template <class T>
Dual<T> stirling_error(int order, const Dual<T>& x) {
  return {stirling_error(order, x.value), stirling_error(order + 1, x.value) * x.slope};
}
template <class T>
Dual<T> log_ndtr_derivative(int order, const Dual<T>& x) {
  return {log_ndtr_derivative(order, x.value), log_ndtr_derivative(order + 1, x.value) * x.slope};
}
template <class T>
Dual<T> softplus(const Dual<T>& x) {
  return value_of(x) > 0 ? x + log1p(exp(-x)) : log1p(exp(x));
}

/// log(1 - exp(x)).
template <class T>
T log_complement(const T& x) {
  return value_of(x) > -kLog2 ? log(-expm1(x)) : log1p(-exp(x));
}

/// The mixed derivative of `function` at x, with four bits of order for each argument.
template <int Depth = 0, class T, std::size_t N>
T differentiate(int orders, const std::array<T, N>& x, auto function) {
  if (orders == 0) return std::apply(function, x);
  if constexpr (Depth == 3) {
    return kNaN;
  } else {
    std::size_t moved = 0;
    while ((orders >> 4 * moved & 15) == 0) ++moved;
    std::array<Dual<T>, N> lifted;
    for (std::size_t k = 0; k < N; ++k) lifted[k] = {x[k], T(k == moved)};
    return differentiate<Depth + 1>(orders - (1 << 4 * moved), lifted, function).slope;
  }
}

}  // namespace plaice::core::math
