#pragma once

// Elimination orders that keep the factor sparse.

#include <vector>

#include "sparse/layout.hpp"

namespace plaice::core {

/// Approximate minimum degree (Amestoy, Davis and Duff 1996).
std::vector<int> minimum_degree_order(const LowerPattern& pattern);

/// Nested dissection by the levels of a breadth-first search (George and Liu 1978). It beats
/// minimum degree on large meshes and lattices.
std::vector<int> dissection_order(const LowerPattern& pattern);

}  // namespace plaice::core
