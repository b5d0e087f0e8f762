#pragma once

#include <Eigen/Core>
#include <cmath>
#include <functional>
#include <vector>

namespace plaice::core::optimise {

using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

struct Point {
  Vector x;
  /// Infinity where the value or the gradient is not finite.
  double value;
  Vector gradient;

  bool is_finite() const { return std::isfinite(value); }
};

/// A negative log-likelihood: differences in its value have no units, and 1/2 is one standard
/// error.
struct Problem {
  /// Whether a coordinate's way to minus or plus infinity is a transform's way to a finite bound.
  struct Ends {
    bool low = false, high = false;
    bool any() const { return low || high; }
  };

  std::function<Point(const Vector&)> at;
  std::vector<Ends> bounded;
  /// Told the Newton decrement before each step, and 0 after the last: far from the minimum, rough
  /// values will do. May be empty.
  std::function<void(double)> expect;
};

}  // namespace plaice::core::optimise
