#pragma once

#include "optimise/curvature.hpp"

namespace plaice::core::optimise {

struct Minimum {
  Point point;
  Curvature curvature;
  /// Whether the search gave up while the value was still falling.
  bool unfinished = false;
  /// The Newton decrement is small, and the Hessian positive definite in the coordinates that are
  /// not at a bound.
  bool converged() const;
};

/// From a finite start. `covariance` guesses the inverse Hessian, or is empty.
Minimum minimise(const Problem& problem, Point start, Matrix covariance = {});

}  // namespace plaice::core::optimise
