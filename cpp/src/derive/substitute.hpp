#pragma once

// Changes of variable in the rows of a sparse matrix: rows that number the elements of y = J x
// become rows that number those of x.

#include "derive/entries.hpp"
#include "graph/operation.hpp"

namespace plaice::core {

/// y[k] = x[index[k]].
Entries substitute_gather(const Entries& entries, const Index& index);

/// A sparse J, prepared for many substitutions. Its values are ones if there is no expression.
class SparseMap {
 public:
  SparseMap(const Entries& jacobian, int row_count);
  /// How many entries `substitute` would give.
  double expanded_size(const Entries& entries) const;
  Entries substitute(const Entries& entries) const;
  /// The number of products in J' D J, for a diagonal D.
  double pair_count() const;

 private:
  RowLists by_row_;
  std::vector<int> columns_;
  Expr values_;
};

/// A dense J along fibres.
Entries substitute_linear(const Entries& entries, const LinearMap& map);

}  // namespace plaice::core
