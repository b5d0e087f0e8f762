#pragma once

#include "optimise/problem.hpp"

namespace plaice::core::optimise {

/// A positive definite stand-in for the inverse Hessian, from one difference in each coordinate.
/// It gives the first step its scale, whatever the units.
Matrix first_inverse_hessian(const Problem& problem, const Point& point);

/// BFGS, until its own Newton decrement is below `tolerance`, no step helps, or the steps run out.
/// It moves only within the range of `inverse_hessian`. Returns the decrement.
double descend(const Problem& problem, Point& point, Matrix& inverse_hessian, double tolerance,
               int most_steps);

}  // namespace plaice::core::optimise
