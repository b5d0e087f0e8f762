#include "derive/substitute.hpp"

namespace plaice::core {

Entries substitute_gather(const Entries& entries, const Index& index) {
  Entries result{index.select(entries.rows), entries.columns, entries.values,
                 entries.compact && index.is_range()};
  if (!result.rows.has_holes()) return result;
  std::vector<int> kept;
  const std::vector<int> rows = result.rows.positions();
  for (int k = 0; k < result.size(); ++k) {
    if (rows[k] != Index::kHole) kept.push_back(k);
  }
  return result.select(Index(std::move(kept)));
}

SparseMap::SparseMap(const Entries& jacobian, int row_count)
    : by_row_(jacobian.rows, row_count),
      columns_(jacobian.columns.positions()),
      values_(jacobian.values) {}

double SparseMap::expanded_size(const Entries& entries) const {
  double count = 0;
  for (int row : entries.rows.positions()) count += by_row_.length(row);
  return count;
}

double SparseMap::pair_count() const {
  double count = 0;
  for (int row = 0; row + 1 < std::ssize(by_row_.starts); ++row) {
    count += square(static_cast<double>(by_row_.length(row)));
  }
  return count;
}

Entries SparseMap::substitute(const Entries& entries) const {
  require_room_for_entries(expanded_size(entries));
  const std::vector<int> old_rows = entries.rows.positions();
  std::vector<int> rows, origins, factors;
  // Entries of one row are repeated as a stretch, so that a dense block keeps its runs.
  for (int first = 0, last = 0; first < entries.size(); first = last) {
    const int row = old_rows[first];
    while (last < entries.size() && old_rows[last] == row) ++last;
    for (int at = by_row_.starts[row]; at < by_row_.starts[row + 1]; ++at) {
      for (int k = first; k < last; ++k) {
        rows.push_back(columns_[by_row_.entries[at]]);
        origins.push_back(k);
        if (values_) factors.push_back(by_row_.entries[at]);
      }
    }
  }
  const Index origin(std::move(origins));
  Expr values = gather(entries.values, origin);
  if (values_) values = product(values, gather(values_, Index(std::move(factors))));
  return {Index(std::move(rows)), entries.columns.select(origin), values};
}

Entries substitute_linear(const Entries& entries, const LinearMap& map) {
  const int count = entries.size(), length = map.operand_length;
  const std::vector<int> old_rows = entries.rows.positions();
  std::vector<int> fibres(count), places(count);
  for (int k = 0; k < count; ++k) std::tie(fibres[k], places[k]) = map.locate(old_rows[k]);

  // The entries of one fibre and one column form a vector r, which becomes r M.
  const DistinctPairs vectors(fibres, entries.columns.positions());
  const int vector_count = static_cast<int>(vectors.rows.size());
  const double expanded = static_cast<double>(count) * length;
  const double dense = static_cast<double>(vector_count) * (map.result_length + length);
  std::vector<int> rows, origins;
  const auto add_row = [&](int fibre, int origin) {
    for (int j = 0; j < length; ++j) rows.push_back(map.source(fibre, j));
    origins.insert(origins.end(), length, origin);
  };

  if (map.entries && expanded <= dense) {
    require_room_for_entries(expanded);
    std::vector<int> factors;
    for (int k = 0; k < count; ++k) {
      add_row(fibres[k], k);
      for (int j = 0; j < length; ++j) {
        factors.push_back(places[k] * map.row_stride + j * map.column_stride);
      }
    }
    const Index origin(std::move(origins));
    const Expr factor = gather(map.entries, Index(std::move(factors)));
    return {Index(std::move(rows)), entries.columns.select(origin),
            product(gather(entries.values, origin), factor)};
  }

  require_room_for_entries(dense);
  for (int k = 0; k < count; ++k) places[k] += vectors.numbers[k] * map.result_length;
  const Expr filled =
      scatter(entries.values, Index(std::move(places)), vector_count * map.result_length);
  for (int v = 0; v < vector_count; ++v) add_row(vectors.rows[v], vectors.columns[v]);
  return {Index(std::move(rows)), Index(std::move(origins)), map.pull(filled, vector_count)};
}

}  // namespace plaice::core
