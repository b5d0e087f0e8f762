#include <cmath>

#include "plaice/detail/special.hpp"
#include "plaice/detail/vector_math.hpp"

namespace plaice::core::math {
namespace {

/// The asymptotic series are exact to rounding from here on.
double large_for(int order) { return 10 + 2 * order; }

/// The derivative of x^-power, given 1 / x.
double power_derivative(int order, int power, double reciprocal) {
  double result = 1;
  for (int k = 0; k < power; ++k) result *= reciprocal;
  for (int k = 0; k < order; ++k) result *= -(power + k) * reciprocal;
  return result;
}

/// A derivative of (x - 1/2) log x - x + log(2 pi) / 2.
double stirling_formula(int order, double x) {
  if (order == 0) return (x - 0.5) * log(x) - x + kHalfLog2Pi;
  const double leading = order == 1 ? log(x) : power_derivative(order - 2, 1, 1 / x);
  return leading - 0.5 * power_derivative(order - 1, 1, 1 / x);
}

double stirling_series(int order, double x) {
  constexpr double kCoefficients[] = {1. / 12,   -1. / 360,      1. / 1260, -1. / 1680,
                                      1. / 1188, -691. / 360360, 1. / 156,  -3617. / 122400};
  const double reciprocal = 1 / x;
  double total = 0;
  for (int k = 7; k >= 0; --k) {
    double coefficient = kCoefficients[k];
    for (int j = 1; j <= order; ++j) coefficient *= -(2 * k + j);
    total = total * reciprocal * reciprocal + coefficient;
  }
  return total * power_derivative(0, order + 1, reciprocal);
}

/// A derivative of pi cot(pi x), which is a polynomial in the cotangent.
double cotangent_derivative(int order, double x) {
  double coefficients[12] = {0, kPi};
  for (int step = 0; step < order; ++step) {
    double next[12] = {};
    for (int k = 1; k <= step + 1; ++k) {  // cot' = -pi (1 + cot^2)
      next[k - 1] -= kPi * k * coefficients[k];
      next[k + 1] -= kPi * k * coefficients[k];
    }
    for (int k = 0; k < 12; ++k) coefficients[k] = next[k];
  }
  const double cotangent = 1 / std::tan(kPi * (x - std::round(x)));
  double total = 0;
  for (int k = order + 1; k >= 0; --k) total = total * cotangent + coefficients[k];
  return total;
}

}  // namespace

double lgamma(double x) {
  if (!(x < 0)) return lgamma_positive(x);
  if (x == std::floor(x)) return kInfinity;
  return log(kPi / std::abs(std::sin(kPi * (x - std::round(x))))) - lgamma_positive(1 - x);
}

double polygamma(int order, double x) {
  if (x < 0) {
    if (x == std::floor(x)) return kNaN;
    return (order % 2 ? -1 : 1) * polygamma(order, 1 - x) - cotangent_derivative(order, x);
  }
  double shift = 0;
  for (; x < large_for(order); x += 1) shift += power_derivative(order, 1, 1 / x);
  return stirling_formula(order + 1, x) + stirling_series(order + 1, x) - shift;
}

double stirling_error(int order, double x) {
  if (!(x > 0)) return kNaN;
  if (x >= large_for(order)) return stirling_series(order, x);
  return (order == 0 ? lgamma_positive(x) : polygamma(order - 1, x)) - stirling_formula(order, x);
}

}  // namespace plaice::core::math
