#include "optimise/quasi_newton.hpp"

#include <algorithm>
#include <optional>

#include "optimise/symmetric_eigen.hpp"

namespace plaice::optimise {
namespace {

/// The longest first trial on a logarithmic scale, and the longest step.
constexpr double kLogTrial = 2, kLogStep = 6;

/// A step that meets the Wolfe conditions. Near the minimum the value is mostly rounding, and the
/// slope decides alone (Hager and Zhang 2005).
std::optional<Point> search_line(const Problem& problem, const Point& from,
                                 const Vector& direction) {
  double length = 1, longest = 1e30;
  for (int j = 0; j < direction.size(); ++j) {
    const double speed = std::abs(direction[j]);
    const bool logarithmic = problem.bounded[j].any();
    length = std::min(
        length, (logarithmic ? kLogTrial : kLogTrial * std::max(1.0, std::abs(from.x[j]))) / speed);
    if (logarithmic) longest = std::min(longest, kLogStep / speed);
  }
  const double first_slope = from.gradient.dot(direction);
  const double rounding = 1e-9 + 1e-12 * std::abs(from.value);
  double low = 0, low_slope = first_slope, low_value = from.value, high = INFINITY;
  std::optional<Point> best;
  for (int trial = 0; trial < 40; ++trial) {
    Point point = problem.at(from.x + length * direction);
    const double slope = point.is_finite() ? point.gradient.dot(direction) : NAN;
    const double value = point.value;
    const bool falls = value <= from.value + 1e-4 * length * first_slope ||
                       (value <= from.value + rounding && slope <= -0.8 * first_slope &&
                        -length * first_slope < 1e3 * rounding);
    if (falls && value <= low_value + rounding) {
      if (slope >= 0.9 * first_slope || length >= longest || (std::isfinite(high) && trial > 8))
        return point;
      best = std::move(point);
      low = length, low_slope = slope, low_value = value;
      length = std::isinf(high) ? std::min(4 * length, longest) : (low + high) / 2;
      continue;
    }
    high = length;
    const double width = high - low;
    const double parabola = -0.5 * low_slope * width / (value - low_value - low_slope * width);
    length =
        low + width * (std::isfinite(value) && parabola > 0 ? std::clamp(parabola, 0.1, 0.6) : 0.2);
    if (-width * first_slope < 1e-14) break;
  }
  return best;
}

}  // namespace

Matrix first_inverse_hessian(const Problem& problem, const Point& point) {
  const int size = static_cast<int>(point.x.size());
  Matrix hessian = Matrix::Zero(size, size);
  Vector scale(size);
  for (int j = 0; j < size; ++j) {
    const bool logarithmic = problem.bounded[j].any();
    const double reach = logarithmic ? 1 : std::max(1.0, std::abs(point.x[j]));
    double step = (point.gradient[j] > 0 ? -1e-4 : 1e-4) * reach, signal = 0;
    for (int attempt = 0; attempt < 6; ++attempt) {
      const Point moved = problem.at(point.x + step * Vector::Unit(size, j));
      signal =
          moved.is_finite() ? std::abs(step * (moved.gradient[j] - point.gradient[j])) : INFINITY;
      if (moved.is_finite()) hessian.col(j) = (moved.gradient - point.gradient) / step;
      const double largest = 1e-2 * std::max(1.0, std::abs(step * point.gradient[j]));
      if (signal > largest) {
        step *= std::clamp(std::sqrt(1e-4 / signal), 1e-3, 0.1);
      } else if (signal < 1e-12 && !logarithmic && attempt < 3) {
        step *= 100;
      } else {
        break;
      }
    }
    // Where the function is nearly straight, the gradient and the coordinate's size set the scale.
    const double least = std::abs(point.gradient[j]) / (logarithmic ? kLogTrial : 1e6 * reach);
    hessian(j, j) = std::max(std::abs(hessian(j, j)), least);
    if (!(hessian(j, j) > 1e-200)) hessian(j, j) = 1 / (reach * reach);
    scale[j] = 1 / std::sqrt(hessian(j, j));
  }
  const Matrix scaled =
      scale.asDiagonal() * (hessian + hessian.transpose()) * scale.asDiagonal() / 2;
  const auto [values, vectors] = symmetric_eigen(scaled.cwiseMax(-1).cwiseMin(1));
  const Matrix root = scale.asDiagonal() * vectors *
                      values.cwiseAbs().cwiseMax(1e-4).cwiseSqrt().cwiseInverse().asDiagonal();
  return root * root.transpose();
}

double descend(const Problem& problem, Point& point, Matrix& inverse_hessian, double tolerance,
               int most_steps) {
  for (int step = 0;; ++step) {
    const Vector direction = -inverse_hessian * point.gradient;
    const double decrement = -direction.dot(point.gradient);
    if (!(decrement > tolerance) || step == most_steps) return decrement;
    std::optional<Point> next = search_line(problem, point, direction);
    if (!next) return decrement;
    const Vector s = next->x - point.x, y = next->gradient - point.gradient;
    point = std::move(*next);
    const double curvature = s.dot(y);
    if (!(curvature > 0)) continue;
    const Vector predicted = inverse_hessian * y;
    const Vector half = (0.5 * (1 + y.dot(predicted) / curvature) * s - predicted) / curvature;
    inverse_hessian.noalias() += half * s.transpose();
    inverse_hessian.noalias() += s * half.transpose();
  }
}

}  // namespace plaice::optimise
