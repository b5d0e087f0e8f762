#pragma once

// Log densities with all their constants, for numbers and for expressions. Each assumes that x is
// in its support, and is NaN where a parameter is outside its range.

#include "plaice/detail/operators.hpp"

namespace plaice::core::density {

/// Zero, or NaN where the condition holds. It has no derivative.
template <Value T>
T nan_if(const T& condition) {
  return where(condition, math::kNaN, 0.0);
}

enum class Support { Real, Positive, NonNegative, Unit, Count, CountToFirstArgument };

/// 1 where x is finite, or is a whole number from 0 up.
template <Value T>
T is_finite(const T& x) {
  return less(abs(x), math::kInfinity);
}
template <Value T>
T is_count(const T& x) {
  return equal(abs(x), floor(x)) * is_finite(x);
}

template <Value T>
T in_support(Support support, const T& x, const T& first_argument) {
  switch (support) {
    case Support::Positive:
      return less(0.0, x) * is_finite(x);
    case Support::NonNegative:
      return less_equal(0.0, x) * is_finite(x);
    case Support::Unit:
      return less(0.0, x) * less(x, 1.0);
    case Support::Count:
      return is_count(x);
    case Support::CountToFirstArgument:
      return is_count(x) * less_equal(x, first_argument);
    default:
      return is_finite(x);
  }
}

/// The log density there: minus infinity, or NaN if x is.
template <Value T>
T outside_support(const T& x) {
  return -math::kInfinity + nan_if(not_equal(x, x));
}

/// log(Gamma(a + k) / (Gamma(a) a^k)), which tends to zero without cancellation as a grows.
template <Value T>
T log_rising_excess(const T& a, const T& k) {
  return (a + k - 0.5) * log1p(k / a) - k + (stirling_error(a + k) - stirling_error(a));
}

template <Value T>
T log_beta(const T& a, const T& b) {
  const T small = where(less(a, b), a, b), large = where(less(a, b), b, a);
  return lgamma(small) - log_rising_excess(large, small) - small * log(large);
}

template <Value T>
T log_choose(const T& n, const T& k) {
  const T fewer = minimum(k, n - k), base = n - fewer + 1.0;
  return log_rising_excess(base, fewer) + fewer * log(base) - lgamma(fewer + 1.0);
}

template <Value T>
T normal(const T& x, const T& mean, const T& sd) {
  return product(-0.5, square(product(x - mean, 1.0 / sd))) - (log(sd) + math::kHalfLog2Pi);
}

template <Value T>
T lognormal(const T& x, const T& meanlog, const T& sdlog) {
  return normal(log(x), meanlog, sdlog) - log(x);
}

template <Value T>
T student_t(const T& x, const T& df, const T& mean, const T& scale) {
  const T constant = log_rising_excess(0.5 * df, detail::lift(df, 0.5)) - math::kHalfLog2Pi;
  return product(-0.5 * (df + 1.0), log1p(square((x - mean) * (1.0 / scale)) * (1.0 / df))) +
         (constant - log(scale));
}

template <Value T>
T gamma(const T& x, const T& shape, const T& scale) {
  // Measured from the mean, so that the large terms of a large shape cancel exactly.
  const T log_ratio = log(x) - log(scale) - log(shape);
  const T constant = 0.5 * log(shape) - math::kHalfLog2Pi - stirling_error(shape);
  return shape * (log_ratio - expm1(log_ratio)) - log(x) + constant;
}

template <Value T>
T beta(const T& x, const T& a, const T& b) {
  return xlogy(a - 1.0, x) + product(b - 1.0, log1p(-x)) - log_beta(a, b) +
         nan_if(less_equal(minimum(a, b), 0.0));
}

template <Value T>
T weibull(const T& x, const T& shape, const T& scale) {
  const T log_ratio = log(x) - log(scale);
  return log(shape) - log(x) + shape * log_ratio - exp(shape * log_ratio);
}

template <Value T>
T exponential(const T& x, const T& rate) {
  return log(rate) - rate * x;
}

template <Value T>
T logistic(const T& x, const T& location, const T& scale) {
  const T z = (x - location) * (1.0 / scale);
  return -softplus(z) - softplus(-z) - log(scale);
}

template <Value T>
T cauchy(const T& x, const T& location, const T& scale) {
  return -log1p(square((x - location) * (1.0 / scale))) - log(math::kPi * scale);
}

template <Value T>
T skew_normal(const T& x, const T& location, const T& scale, const T& shape) {
  return normal(x, location, scale) + log_ndtr(shape * (x - location) / scale) + math::kLog2;
}

/// A Poisson number of gamma amounts, for 1 < power < 2 (Dunn and Smyth 2005).
template <Value T>
T tweedie(const T& x, const T& mean, const T& dispersion, const T& power) {
  const T shape = (2.0 - power) / (power - 1.0);
  const T log_unit = log(dispersion) + log(power - 1.0);
  const T log_count_unit = log(dispersion) + log(2.0 - power);
  const T count = exp((2.0 - power) * log(mean) - log_count_unit);
  const T series = call<fn::LogTweedieSeries>(shape * (log(x) - log_unit) - log_count_unit, shape);
  const T positive = series - log(x) - x * exp((1.0 - power) * log(mean) - log_unit);
  return where(equal(x, 0.0), 0.0, positive) - count + nan_if(less_equal(power, 1.0));
}

template <Value T>
T poisson(const T& x, const T& mean) {
  return xlogy(x, mean) - mean - lgamma(x + 1.0) + nan_if(less(mean, 0.0));
}

template <Value T>
T binomial(const T& x, const T& n, const T& p) {
  return xlogy(x, p) + product(n - x, log1p(-p)) + log_choose(n, x) +
         nan_if(less(p * (1.0 - p), 0.0));
}

template <Value T>
T binomial_logit(const T& x, const T& n, const T& logit) {
  // Counting the rarer outcome keeps the two terms from cancelling.
  const T flipped = less(n, 2.0 * x);
  const T rarer_logit = where(flipped, -1.0, 1.0) * logit;
  return product(where(flipped, n - x, x), rarer_logit) - product(n, softplus(rarer_logit)) +
         log_choose(n, x);
}

/// Tends to the Poisson as the size grows.
template <Value T>
T negative_binomial(const T& x, const T& mean, const T& size) {
  return xlogy(x, mean) - (size + x) * log1p(mean * (1.0 / size)) +
         (log_rising_excess(size, x) - lgamma(x + 1.0)) + nan_if(less(mean, 0.0));
}

/// Tends to the binomial as a and b grow.
template <Value T>
T beta_binomial(const T& x, const T& n, const T& a, const T& b) {
  return log_choose(n, x) - product(x, log1p(b / a)) - product(n - x, log1p(a / b)) +
         log_rising_excess(a, x) + log_rising_excess(b, n - x) - log_rising_excess(a + b, n);
}

/// Parameterised by its true mean (Huang 2017).
template <Value T>
T conway_maxwell_poisson(const T& x, const T& mean, const T& nu) {
  const T log_rate = call<fn::ConwayLogRate>(log(mean), nu);
  return x * log_rate - nu * lgamma(x + 1.0) - call<fn::ConwayLogTotal>(log_rate, nu);
}

}  // namespace plaice::core::density
