#include "sparse/ordering.hpp"

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace plaice::core {
namespace {

constexpr int kSmallestPart = 20;

std::vector<int> degrees_of(const LowerPattern& pattern) {
  std::vector<int> degrees(pattern.size());
  for (int j = 0; j < pattern.size(); ++j) degrees[j] += static_cast<int>(pattern.column(j).size());
  for (int row : pattern.rows) ++degrees[row];
  return degrees;
}

class Dissection {
 public:
  explicit Dissection(const LowerPattern& pattern)
      : starts_(pattern.size() + 1), levels_(pattern.size(), kPlaced) {
    const std::vector<int> degrees = degrees_of(pattern);
    std::partial_sum(degrees.begin(), degrees.end(), starts_.begin() + 1);
    links_.resize(starts_.back());
    std::vector<int> next = starts_;
    for (int j = 0; j < pattern.size(); ++j) {
      for (int row : pattern.column(j)) links_[next[j]++] = row, links_[next[row]++] = j;
    }
  }

  /// Separators are listed before what they separate, and the list is then reversed.
  std::vector<int> order() {
    std::vector<int> all(levels_.size());
    std::iota(all.begin(), all.end(), 0);
    add_components(all);
    while (!parts_.empty()) {
      const std::vector<int> part = std::move(parts_.back());
      parts_.pop_back();
      split(part);
    }
    return {placed_.rbegin(), placed_.rend()};
  }

 private:
  /// Nodes of other parts need no mark: separators, which are placed, lie between.
  static constexpr int kPlaced = -2, kUnseen = -1;

  std::span<const int> neighbours(int node) const {
    return {links_.data() + starts_[node], links_.data() + starts_[node + 1]};
  }

  /// The unseen nodes that `root` reaches, level by level.
  std::vector<int> search(int root) {
    std::vector<int> found{root};
    levels_[root] = 0;
    for (std::size_t k = 0; k < found.size(); ++k) {
      for (int next : neighbours(found[k])) {
        if (levels_[next] != kUnseen) continue;
        levels_[next] = levels_[found[k]] + 1;
        found.push_back(next);
      }
    }
    return found;
  }

  void add_components(std::span<const int> nodes) {
    for (int node : nodes) levels_[node] = kUnseen;
    for (int node : nodes) {
      if (levels_[node] == kUnseen) parts_.push_back(search(node));
    }
  }

  void place(int node) {
    placed_.push_back(node);
    levels_[node] = kPlaced;
  }

  /// The part is in the order of a search, so its last node is on its rim.
  void split(std::vector<int> part) {
    const int size = static_cast<int>(part.size());
    for (int again = 0; again < 2 && size > kSmallestPart; ++again) {
      for (int node : part) levels_[node] = kUnseen;
      part = search(part.back());
    }
    // The level that is shortest for the balance it gives.
    int best = -1;
    double best_cost = INFINITY;
    for (int first = 0, last = 0; size > kSmallestPart && last < size; first = last) {
      while (last < size && levels_[part[last]] == levels_[part[first]]) ++last;
      const double cost = (last - first) / (1.0 * first * (size - last));
      if (std::min(first, size - last) >= size / 16 && cost < best_cost)
        best = levels_[part[first]], best_cost = cost;
    }
    std::vector<int> rest;
    const auto is_beyond = [&](int node) { return levels_[node] > best; };
    for (int node : part) {
      if (best < 0 || (levels_[node] == best && std::ranges::any_of(neighbours(node), is_beyond))) {
        place(node);
      } else {
        rest.push_back(node);
      }
    }
    add_components(rest);
  }

  std::vector<int> starts_, links_, levels_, placed_;
  std::vector<std::vector<int>> parts_;
};

}  // namespace

std::vector<int> minimum_degree_order(const LowerPattern& pattern) {
  const int size = pattern.size();
  // Hubs, such as the levels of a small crossed factor, end up last anyway, and finding that out
  // is most of the work. They are set aside if even a dense block of them would be cheap.
  const std::vector<int> degrees = degrees_of(pattern);
  const double links = static_cast<double>(pattern.rows.size());
  double hub_degree = std::max(50.0, 8 * links / size);
  const auto is_hub = [&](int node) { return degrees[node] > hub_degree; };
  const auto hubs = std::ranges::count_if(degrees, [&](int degree) { return degree > hub_degree; });
  if (std::pow(hubs, 3) > 300 * links) hub_degree = size;

  Eigen::SparseMatrix<float> lower(size, size);
  lower.reserve(pattern.rows.size() + size);
  for (int j = 0; j < size; ++j) {
    lower.startVec(j);
    lower.insertBack(j, j) = 1;
    for (int row : pattern.column(j)) {
      if (!is_hub(row) && !is_hub(j)) lower.insertBack(row, j) = 1;
    }
  }
  lower.finalize();
  Eigen::AMDOrdering<int>::PermutationType permutation;
  Eigen::AMDOrdering<int>()(lower.selfadjointView<Eigen::Lower>(), permutation);
  std::vector<int> order(permutation.indices().begin(), permutation.indices().end());
  std::ranges::stable_partition(order, std::not_fn(is_hub));
  return order;
}

std::vector<int> dissection_order(const LowerPattern& pattern) {
  return Dissection(pattern).order();
}

}  // namespace plaice::core
