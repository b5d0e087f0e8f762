#include "graph/accumulator.hpp"

#include <algorithm>

namespace plaice::core {

Expr accumulate(Graph& graph, std::span<const Contribution> contributions, int size) {
  Expr total;
  const auto add = [&](const Contribution& part) {
    const Expr placed = scatter(part.values, part.positions, size);
    total = total ? total + placed : placed;
  };
  const bool many = contributions.size() > 4;
  const auto is_short = [&](const Contribution& part) {
    return part.positions.size() < size / 4 || (many && part.positions.size() <= 4) ||
           (size <= 256 && part.positions.size() < size);
  };
  const bool join = std::ranges::count_if(contributions, is_short) > 1;
  std::vector<Expr> values;
  std::vector<int> positions;
  for (const Contribution& part : contributions) {
    if (join && is_short(part)) {
      values.push_back(part.values);
      std::ranges::copy(part.positions.positions(), std::back_inserter(positions));
    } else {
      add(part);
    }
  }
  if (join) add({concat(values), Index(std::move(positions))});
  return total ? total : zeros(graph, size);
}

}  // namespace plaice::core
