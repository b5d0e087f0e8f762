#pragma once

#include <span>
#include <vector>

#include "graph/expr.hpp"

namespace plaice::core {

/// Entries of a sparse matrix whose pattern is fixed and whose values are a node.
/// Entries at the same place add.
struct Entries {
  Index rows, columns;
  Expr values;
  /// Set once a search for repeated places is known to be not worth making.
  bool compact = false;

  int size() const { return rows.size(); }
  Entries select(const Index& chosen) const {
    return {rows.select(chosen), columns.select(chosen), gather(values, chosen), compact};
  }
  Entries transposed() const { return {columns, rows, values, compact}; }
};

/// The distinct (row, column) pairs in sorted order, and which of them each given pair is.
struct DistinctPairs {
  DistinctPairs(std::span<const int> given_rows, std::span<const int> given_columns);
  std::vector<int> rows, columns, numbers;
};

/// The same sum in fewer lists. Places are merged if that leaves at most `worthwhile` of the
/// entries, or the lists are many or short. If `symmetric`, (r, c) and (c, r) are one place.
std::vector<Entries> merge(std::vector<Entries> lists, bool symmetric, double worthwhile);

/// A sparse matrix by rows: row r holds entries starts[r] up to starts[r + 1].
struct RowLists {
  /// Entry k is in row rows[k]; holes are left out.
  RowLists(const Index& rows, int row_count);
  int length(int row) const { return starts[row + 1] - starts[row]; }
  std::vector<int> starts, entries;
};

/// Refuses a list of entries that would not fit in memory.
void require_room_for_entries(double count);

}  // namespace plaice::core
