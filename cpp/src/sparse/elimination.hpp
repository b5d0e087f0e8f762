#pragma once

#include <vector>

#include "sparse/layout.hpp"

namespace plaice::core {

/// The shape of a pattern's Cholesky factor, found without forming it.
struct EliminationTree {
  explicit EliminationTree(const LowerPattern& pattern);

  /// Each column's first row below the diagonal in the factor, or -1.
  std::vector<int> parents;
  /// The columns with every subtree contiguous, and before its root.
  std::vector<int> postorder;
  /// The factor's entries in each column, the diagonal included.
  std::vector<int> counts;
  double entries = 0, operations = 0;
};

}  // namespace plaice::core
