#include "sparse/elimination.hpp"

#include <numeric>

namespace plaice::core {
namespace {

/// The root of a set, with path halving.
int find_root(std::vector<int>& links, int node) {
  while (links[node] != node) node = links[node] = links[links[node]];
  return node;
}

/// Row by row, the subtrees that a row touches become its children (Liu 1986).
std::vector<int> find_parents(const LowerPattern& pattern) {
  const int size = pattern.size();
  std::vector<int> ends(size + 1), columns(pattern.rows.size());
  for (int row : pattern.rows) ++ends[row + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  for (int j = 0; j < size; ++j) {
    for (int row : pattern.column(j)) columns[ends[row]++] = j;
  }
  std::vector<int> parents(size, -1), links(size);
  std::iota(links.begin(), links.end(), 0);
  for (int row = 0, at = 0; row < size; ++row) {
    for (; at < ends[row]; ++at) {
      const int root = find_root(links, columns[at]);
      if (root != row) parents[root] = links[root] = row;
    }
  }
  return parents;
}

std::vector<int> find_postorder(const std::vector<int>& parents) {
  const int size = static_cast<int>(parents.size());
  std::vector<int> subtree(size, 1), free_end(size), order(size);
  for (int j = 0; j < size; ++j) {
    if (parents[j] >= 0) subtree[parents[j]] += subtree[j];
  }
  // Each node takes the last stretch still free in its parent's, and stands at its end.
  for (int j = size - 1, forest_end = size; j >= 0; --j) {
    int& end = parents[j] >= 0 ? free_end[parents[j]] : forest_end;
    free_end[j] = end - 1;
    order[end - 1] = j;
    end -= subtree[j];
  }
  return order;
}

}  // namespace

// Row i of the factor is the union of the tree's paths from the row's own entries up to i. Weigh
// each such entry +1, the common ancestor of successive ones -1, and the parent of i -1: then a
// subtree's weight counts the rows that reach its root (Gilbert, Ng and Peyton 1994).
EliminationTree::EliminationTree(const LowerPattern& pattern)
    : parents(find_parents(pattern)), postorder(find_postorder(parents)), counts(pattern.size()) {
  std::vector<int> previous(pattern.size(), -1), links(pattern.size());
  std::iota(links.begin(), links.end(), 0);
  for (int j : postorder) {
    const auto add_entry = [&](int row) {
      ++counts[j];
      if (previous[row] >= 0) --counts[find_root(links, previous[row])];
      previous[row] = j;
    };
    add_entry(j);
    for (int row : pattern.column(j)) add_entry(row);
    if (parents[j] >= 0) {
      --counts[parents[j]];
      links[j] = parents[j];
    }
  }
  for (int j : postorder) {
    if (parents[j] >= 0) counts[parents[j]] += counts[j];
    entries += counts[j];
    operations += 1.0 * counts[j] * counts[j];
  }
}

}  // namespace plaice::core
