#include "optimise/quasi_newton.hpp"

#include <algorithm>
#include <optional>

#include "optimise/symmetric_eigen.hpp"

namespace plaice::core::optimise {
namespace {

/// In units of `reach`: the first step, the longest first trial of any, and the longest step on a
/// logarithmic scale.
constexpr double kFirstStep = 0.5, kLongestTrial = 2, kLongestLogStep = 6;

/// A change in each coordinate over which a model is seldom far from quadratic.
Vector reach_of(const Problem& problem, const Vector& x) {
  Vector reach(x.size());
  for (int j = 0; j < x.size(); ++j)
    reach[j] = problem.bounded[j].any() ? 1 : std::max(1.0, std::abs(x[j]));
  return reach;
}

/// A step that meets the Wolfe conditions. Near the minimum the value is mostly rounding, and the
/// slope decides alone (Hager and Zhang 2005).
std::optional<Point> search_line(const Problem& problem, const Point& from, const Vector& direction,
                                 double length) {
  double longest = 1e30;
  for (int j = 0; j < direction.size(); ++j) {
    if (problem.bounded[j].any())
      longest = std::min(longest, kLongestLogStep / std::abs(direction[j]));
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

/// Makes the inverse Hessian map the gradient's change y to the step s. BFGS is the safe way. Near
/// the minimum, where `expected` is given as the old s' H s, the update of rank one learns a
/// parabola in fewer steps; it is taken if it leaves the matrix clearly positive definite.
void update(Matrix& inverse_hessian, const Vector& s, const Vector& y, double expected) {
  const double curvature = s.dot(y);
  if (!(curvature > 0)) return;
  const Vector predicted = inverse_hessian * y, miss = s - predicted;
  const double determinant_ratio = (expected - curvature) / miss.dot(y);
  if (determinant_ratio > 0.1 && determinant_ratio < 10) {
    inverse_hessian.noalias() += miss / miss.dot(y) * miss.transpose();
    return;
  }
  const Vector half = (0.5 * (1 + y.dot(predicted) / curvature) * s - predicted) / curvature;
  inverse_hessian.noalias() += half * s.transpose();
  inverse_hessian.noalias() += s * half.transpose();
}

}  // namespace

Matrix first_inverse_hessian(const Problem& problem, const Point& point) {
  const int size = static_cast<int>(point.x.size());
  Matrix hessian = Matrix::Zero(size, size);
  const Vector reaches = reach_of(problem, point.x);
  Vector scale(size);
  // These differences only set the scale, so they may be rough where the slope is steep.
  if (problem.expect)
    problem.expect(std::min(1e-4, point.gradient.cwiseProduct(reaches).squaredNorm() * 1e-9));
  for (int j = 0; j < size; ++j) {
    const bool logarithmic = problem.bounded[j].any();
    const double reach = reaches[j];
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
    const double least = std::abs(point.gradient[j]) / (logarithmic ? kLongestTrial : 1e6 * reach);
    hessian(j, j) = std::max(std::abs(hessian(j, j)), least);
    if (!(hessian(j, j) > 1e-200)) hessian(j, j) = 1 / (reach * reach);
    scale[j] = 1 / std::sqrt(hessian(j, j));
  }
  const Matrix scaled =
      scale.asDiagonal() * (hessian + hessian.transpose()) * scale.asDiagonal() / 2;
  const auto [values, vectors] = symmetric_eigen(scaled.cwiseMax(-1).cwiseMin(1));
  if (size == 0) return {};
  // Where some curvature is negative, none that is smaller can be trusted.
  const double least = std::clamp(-values[0], 1e-4, 1.0);
  Matrix root = scale.asDiagonal() * vectors *
                values.cwiseAbs().cwiseMax(least).cwiseSqrt().cwiseInverse().asDiagonal();

  // Levenberg's damping, until the first step is short. It holds back the weak directions, so
  // the well determined ones settle before a variance can leap to another peak.
  Vector trusted = reaches;
  for (int j = 0; j < size; ++j) {
    if (!problem.bounded[j].any()) trusted[j] = std::max(reaches[j], 10 * scale[j]);
  }
  const Matrix relative = trusted.cwiseInverse().asDiagonal() * root;
  const auto [variances, rotation] = symmetric_eigen(relative.transpose() * relative);
  root = root * rotation;
  const Vector pull = root.transpose() * point.gradient;
  Vector kept = Vector::Ones(size);
  for (double damping = 1e-3; damping < 1e200; damping *= 2) {
    if (!((root * kept.cwiseProduct(pull)).cwiseQuotient(trusted).lpNorm<Eigen::Infinity>() >
          kFirstStep))
      break;
    kept = (1 + damping * variances.array().abs()).inverse();
  }
  return root * kept.asDiagonal() * root.transpose();
}

double descend(const Problem& problem, Point& point, Matrix& inverse_hessian, double tolerance,
               int most_steps) {
  const auto expect = [&](double decrement) {
    if (problem.expect) problem.expect(decrement);
    return decrement;
  };
  double radius = kLongestTrial;
  for (int step = 0;; ++step) {
    const Vector direction = -inverse_hessian * point.gradient, reach = reach_of(problem, point.x);
    const double decrement = expect(-direction.dot(point.gradient));
    const auto extent = [&](const Vector& move) {
      return move.cwiseQuotient(reach).lpNorm<Eigen::Infinity>();
    };
    std::optional<Point> next;
    if (decrement > tolerance && step < most_steps) {
      next = search_line(problem, point, direction, std::min(1.0, radius / extent(direction)));
    }
    if (!next) {
      expect(0);
      return decrement;
    }
    const Vector s = next->x - point.x, y = next->gradient - point.gradient;
    radius = std::clamp(2 * extent(s), kFirstStep, kLongestTrial);
    const double expected = std::pow(s.dot(point.gradient), 2) / decrement;
    point = std::move(*next);
    update(inverse_hessian, s, y, decrement < 1 ? expected : NAN);
  }
}

}  // namespace plaice::core::optimise
