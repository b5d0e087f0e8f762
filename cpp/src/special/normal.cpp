#include <cmath>
#include <numbers>

#include "plaice/detail/special.hpp"
#include "plaice/detail/vector_math.hpp"

namespace plaice::core::math {
namespace {

constexpr double kFarTail = -4;

double log_density(double x) { return -0.5 * x * x - kHalfLog2Pi; }

/// With t = -x, density / ndtr = t + c[0], where c[k] = (k + 1) / (t + c[k + 1]): Laplace's
/// continued fraction. Its derivatives are products of the c, which do not cancel.
double far_tail(int order, double x) {
  const double t = -x;
  double c[4] = {};
  for (int k = 12 + static_cast<int>(600 / (t * t)); k >= 0; --k) {
    c[3] = c[2], c[2] = c[1], c[1] = c[0];
    c[0] = (k + 1) / (t + c[0]);
  }
  // The moments of the overshoot beyond t are c[0], c[0] c[1], ...; these are its cumulants.
  const double m1 = c[0], m2 = m1 * c[1], m3 = m2 * c[2], m4 = m3 * c[3];
  switch (order) {
    case 0:
      return log_density(x) - std::log(t + m1);
    case 1:
      return t + m1;
    case 2:
      return m2 - m1 * m1 - 1;
    case 3:
      return m3 - 3 * m1 * m2 + 2 * m1 * m1 * m1;
    default:
      return m4 - 4 * m1 * m3 - 3 * m2 * m2 + 12 * m1 * m1 * m2 - 6 * m1 * m1 * m1 * m1;
  }
}

}  // namespace

double ndtr(double x) { return 0.5 * std::erfc(-x / std::numbers::sqrt2); }

double log_ndtr_derivative(int order, double x) {
  if (x < kFarTail) return far_tail(order, x);
  if (order == 0) return x > 0 ? std::log1p(-ndtr(-x)) : std::log(ndtr(x));
  const double first = std::exp(log_density(x)) / ndtr(x);
  if (order == 1 || first == 0) return first;
  const double second = -first * (x + first);
  const double third = -second * (x + 2 * first) - first;
  return order == 2   ? second
         : order == 3 ? third
                      : -third * (x + 2 * first) - 2 * second * (1 + second);
}

double ndtri(double p) {
  if (p > 0.5) return -ndtri(1 - p);
  if (!(p > 0)) return p == 0 ? -kInfinity : kNaN;
  // Abramowitz and Stegun (1964), 26.2.23, is good to 5e-4; Halley's method cubes that twice.
  const double t = std::sqrt(-2 * std::log(p));
  double x = (2.515517 + t * (0.802853 + t * 0.010328)) /
                 (1 + t * (1.432788 + t * (0.189269 + t * 0.001308))) -
             t;
  if (p > 0.499) x = (p - 0.5) * std::exp(kHalfLog2Pi);
  for (int step = 0; step < (p < 1e-10 ? 3 : 2); ++step) {
    double newton;
    if (p < 1e-10) {
      newton = std::expm1(std::log(p) - far_tail(0, x)) / -far_tail(1, x);
    } else {
      const double excess =
          p > 0.1 ? 0.5 * std::erf(x / std::numbers::sqrt2) - (p - 0.5) : ndtr(x) - p;
      newton = excess / std::exp(log_density(x));
    }
    x -= newton / (1 + 0.5 * x * newton);
  }
  return x;
}

}  // namespace plaice::core::math
