#pragma once

#include <vector>

#include "derive/entries.hpp"
#include "support/context.hpp"

namespace plaice::core {

/// The Hessian of a scalar in one input, as entries of a matrix B with H = B + B'.
///
/// So the second-order term of the Taylor series is the sum of value * dx[row] * dx[column].
/// The values are nodes, and can be differentiated again.
std::vector<Entries> sparse_hessian(Expr result, Expr input, Context& context);

/// The Jacobian of an array in one input: rows number the result, columns the input.
/// No two entries share a place.
Entries sparse_jacobian(Expr result, Expr input, Context& context);

}  // namespace plaice::core
