#include "sparse/layout.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace plaice::core {

LowerPattern::LowerPattern(int size, std::span<const int> given_rows,
                           std::span<const int> given_columns, std::span<const int> place)
    : starts(size + 1) {
  const auto for_each_entry = [&](auto visit) {
    for (std::size_t k = 0; k < given_rows.size(); ++k) {
      const int i = place.empty() ? given_rows[k] : place[given_rows[k]];
      const int j = place.empty() ? given_columns[k] : place[given_columns[k]];
      if (i != j) visit(std::max(i, j), std::min(i, j));
    }
  };
  for_each_entry([&](int, int j) { ++starts[j + 1]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  rows.resize(starts.back());
  std::vector<int> ends(starts.begin(), starts.end() - 1);
  for_each_entry([&](int i, int j) { rows[ends[j]++] = i; });

  int kept = 0;
  for (int j = 0; j < size; ++j) {
    const auto first = rows.begin() + std::exchange(starts[j], kept), last = rows.begin() + ends[j];
    if (!std::is_sorted(first, last)) std::sort(first, last);
    for (auto row = first; row != last; ++row) {
      if (kept == starts[j] || rows[kept - 1] != *row) rows[kept++] = *row;
    }
  }
  starts[size] = kept;
  rows.resize(kept);
}

std::vector<std::vector<int>> rows_below(const LowerPattern& pattern, std::span<const int> firsts) {
  const int groups = static_cast<int>(firsts.size()) - 1;
  std::vector<int> group_of(pattern.size()), seen_by(pattern.size(), -1);
  for (int g = 0; g < groups; ++g) {
    std::fill(group_of.begin() + firsts[g], group_of.begin() + firsts[g + 1], g);
  }
  std::vector<int> first_child(groups, -1), next_sibling(groups, -1);
  std::vector<std::vector<int>> below(groups);
  for (int g = 0; g < groups; ++g) {
    const auto include = [&](std::span<const int> rows) {
      for (int row : rows) {
        if (row >= firsts[g + 1] && std::exchange(seen_by[row], g) != g) below[g].push_back(row);
      }
    };
    for (int j = firsts[g]; j < firsts[g + 1]; ++j) include(pattern.column(j));
    for (int child = first_child[g]; child >= 0; child = next_sibling[child]) include(below[child]);
    std::ranges::sort(below[g]);
    if (!below[g].empty()) next_sibling[g] = std::exchange(first_child[group_of[below[g][0]]], g);
  }
  return below;
}

}  // namespace plaice::core
