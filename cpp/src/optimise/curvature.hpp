#pragma once

#include <optional>

#include "optimise/problem.hpp"

namespace plaice::core::optimise {

/// What the function does along one coordinate, at the end of a search.
enum class Status {
  kRegular,
  /// It stays level all the way to a finite bound, where it is held.
  kAtLower,
  kAtUpper,
  /// It stays level, or falls, towards infinity.
  kRunsDown,
  kRunsUp,
  kFlat,
  /// It has a kink, an edge or too much noise to measure.
  kRough,
  /// It curves, but not in some direction that it shares with other coordinates.
  kAliased,
};

struct Curvature {
  std::vector<Status> statuses;
  /// The covariance is spread spread'. Each column is one standard deviation of the estimates.
  Matrix spread;
  /// Directions that the function leaves open, and those of the coordinates held at a bound.
  Matrix open, held;
  /// g' covariance g: twice what a Newton step would gain.
  double decrement = 0;
};

/// Measures the Hessian by central differences of the gradient, a thousandth of a standard error
/// wide; `widths` guesses the standard errors. If that leads to a clearly lower point, it is
/// returned in `better`, and the curvature is of the old one.
Curvature measure_curvature(const Problem& problem, const Point& point, const Vector& widths,
                            std::optional<Point>& better);

}  // namespace plaice::core::optimise
