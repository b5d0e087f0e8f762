#include "infer/potential.hpp"

#include <algorithm>
#include <cmath>
#include <queue>

namespace plaice::core {

Potential::Potential(std::vector<int> variables)
    : variables_(std::move(variables)), rows_(variables_.size()) {}

int Potential::place_of(int variable) const {
  return std::ranges::lower_bound(variables_, variable) - variables_.begin();
}

void Potential::add_pair(int i, int j, double value) {
  i = place_of(i), j = place_of(j);
  if (i == j) {
    rows_[i].diagonal += 2 * value;
    rows_[i].scale += 2 * std::abs(value);
  } else if (value != 0) {
    rows_[i].others[j] += value;
    rows_[j].others[i] += value;
  }
}

void Potential::eliminate(std::vector<Row>& rows, int place) {
  const Row& pivot = rows[place];
  for (const auto& [i, link] : pivot.others) {
    Row& row = rows[i];
    row.others.erase(place);
    if (pivot.is_flat()) continue;  // in a semidefinite matrix its links are zero too
    const double ratio = link / pivot.diagonal;
    row.linear -= ratio * pivot.linear;
    for (const auto& [j, other_link] : pivot.others)
      (i == j ? row.diagonal : row.others[j]) -= ratio * other_link;
  }
}

Potential Potential::marginal(std::vector<int> kept) const {
  constexpr int kWaiting = -1, kGone = -2;
  std::vector<Row> rows = rows_;
  std::vector<int> new_places(rows.size(), kWaiting);
  for (int k = 0; k < std::ssize(kept); ++k) new_places[place_of(kept[k])] = k;
  // Fewest links first. An entry whose count has changed since is put back.
  std::priority_queue<std::pair<long, int>> queue;
  for (int place = 0; place < std::ssize(rows); ++place) {
    if (new_places[place] == kWaiting) queue.emplace(-std::ssize(rows[place].others), place);
  }
  while (!queue.empty()) {
    const auto [priority, place] = queue.top();
    queue.pop();
    if (new_places[place] == kGone) continue;
    if (-priority < std::ssize(rows[place].others)) {
      queue.emplace(-std::ssize(rows[place].others), place);
      continue;
    }
    eliminate(rows, place);
    new_places[place] = kGone;
  }
  Potential result(std::move(kept));
  for (int place = 0; place < std::ssize(rows); ++place) {
    if (new_places[place] < 0) continue;
    Row& row = result.rows_[new_places[place]] = {rows[place].linear, rows[place].diagonal,
                                                  rows[place].scale};
    for (const auto& [other, link] : rows[place].others) row.others[new_places[other]] = link;
  }
  return result;
}

Potential::Line Potential::line_along(std::span<const double> weights) const {
  const int size = static_cast<int>(rows_.size());
  std::vector<Row> rows = rows_;
  Line line{std::vector<double>(size), {weights.begin(), weights.end()}, 0};
  std::vector<double>& right = line.direction;
  double largest = 0;
  for (double weight : weights) largest = std::max(largest, std::abs(weight));
  for (int k = 0; k < size; ++k) {
    eliminate(rows, k);
    if (rows[k].is_flat()) {
      if (std::abs(right[k]) > 1e-7 * largest) line.variance = INFINITY;
      continue;
    }
    line.variance += right[k] * right[k] / rows[k].diagonal;
    for (const auto& [j, link] : rows[k].others) right[j] -= link / rows[k].diagonal * right[k];
  }
  for (int k = size - 1; k >= 0; --k) {
    line.mean[k] = rows[k].linear;
    for (const auto& [j, link] : rows[k].others) {
      line.mean[k] -= link * line.mean[j];
      right[k] -= link * right[j];
    }
    line.mean[k] = rows[k].is_flat() ? 0 : line.mean[k] / rows[k].diagonal;
    right[k] = rows[k].is_flat() ? 0 : right[k] / rows[k].diagonal;
  }
  for (double& x : line.direction) x = line.variance > 0 ? x / std::sqrt(line.variance) : 0;
  return line;
}

}  // namespace plaice::core
