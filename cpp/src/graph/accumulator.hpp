#pragma once

#include <vector>

#include "graph/expr.hpp"

namespace plaice::core {

/// Values to be added at positions of an array.
struct Contribution {
  Expr values;
  Index positions;
};

/// The sum of the contributions, as an array of the given size. Short ones are joined and
/// scattered together, so that a loop that touches one element in each step stays linear.
Expr accumulate(Graph& graph, std::span<const Contribution> contributions, int size);

}  // namespace plaice::core
