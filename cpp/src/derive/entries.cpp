#include "derive/entries.hpp"

#include <algorithm>
#include <numeric>

#include "graph/accumulator.hpp"
#include "support/memory.hpp"

namespace plaice::core {
namespace {

/// The order that sorts pairs by row, then column.
std::vector<int> sorting_order(std::span<const int> rows, std::span<const int> columns) {
  std::vector<int> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  const auto pair = [&](int k) { return std::int64_t{rows[k]} << 32 | columns[k]; };
  if (std::ranges::is_sorted(order, {}, pair)) return order;
  const auto range = std::size_t(std::max(std::ranges::max(rows), std::ranges::max(columns))) + 1;
  if (range > 16 * order.size()) {
    std::ranges::sort(order, {}, pair);
    return order;
  }
  std::vector<int> sorted(order.size());
  for (const std::span<const int> keys : {columns, rows}) {  // two stable counting sorts
    std::vector<int> next(range + 1);
    for (int key : keys) ++next[key + 1];
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (int k : order) sorted[next[keys[k]]++] = k;
    order.swap(sorted);
  }
  return order;
}

void add_equal_patterns(std::vector<Entries>& lists, bool symmetric) {
  std::vector<Entries> kept;
  for (Entries& list : lists) {
    const auto same = std::ranges::find_if(kept, [&](const Entries& other) {
      return (other.rows == list.rows && other.columns == list.columns) ||
             (symmetric && other.rows == list.columns && other.columns == list.rows);
    });
    if (same == kept.end()) {
      kept.push_back(std::move(list));
    } else {
      same->values = same->values + list.values;
    }
  }
  lists = std::move(kept);
}

}  // namespace

DistinctPairs::DistinctPairs(std::span<const int> given_rows, std::span<const int> given_columns)
    : numbers(given_rows.size()) {
  for (int k : sorting_order(given_rows, given_columns)) {
    if (rows.empty() || rows.back() != given_rows[k] || columns.back() != given_columns[k]) {
      rows.push_back(given_rows[k]);
      columns.push_back(given_columns[k]);
    }
    numbers[k] = static_cast<int>(rows.size()) - 1;
  }
}

std::vector<Entries> merge(std::vector<Entries> lists, bool symmetric, double worthwhile) {
  if (lists.size() > 1 && lists.size() <= 32) add_equal_patterns(lists, symmetric);
  if (lists.empty()) return lists;
  if (lists.size() == 1) {
    const Entries& only = lists[0];
    if (only.compact || only.rows.is_range() || only.columns.is_range()) return lists;
  }
  double total = 0;
  for (const Entries& list : lists) total += list.size();
  const auto is_ranges = [](const Entries& e) { return e.rows.is_range() && e.columns.is_range(); };
  const bool unwieldy = lists.size() > 6 || (lists.size() > 1 && total <= 256);
  // A few bands overlap little, and merging would cost them their contiguity.
  if (!unwieldy && std::ranges::all_of(lists, is_ranges)) return lists;

  require_room_for_entries(total);
  std::vector<int> rows, columns;
  for (const Entries& list : lists) {
    std::ranges::copy(list.rows.positions(), std::back_inserter(rows));
    std::ranges::copy(list.columns.positions(), std::back_inserter(columns));
  }
  for (std::size_t k = 0; symmetric && k < rows.size(); ++k) {
    if (rows[k] < columns[k]) std::swap(rows[k], columns[k]);
  }
  DistinctPairs distinct(rows, columns);
  const int count = static_cast<int>(distinct.rows.size());
  if (!unwieldy && count > worthwhile * total) {
    // Repeats within one list may still be worth merging.
    for (Entries& list : lists) {
      if (lists.size() > 1) list = merge({list}, symmetric, worthwhile)[0];
      list.compact = true;
    }
    return lists;
  }
  std::vector<Contribution> parts;
  auto number = distinct.numbers.begin();
  for (const Entries& list : lists) {
    parts.push_back({list.values, Index(std::vector<int>(number, number + list.size()))});
    number += list.size();
  }
  const Expr values = accumulate(lists[0].values.graph(), parts, count);
  return {{Index(std::move(distinct.rows)), Index(std::move(distinct.columns)), values, true}};
}

RowLists::RowLists(const Index& rows, int row_count) : starts(row_count + 1) {
  const std::vector<int> row_of = rows.positions();
  for (int row : row_of) {
    if (row != Index::kHole) ++starts[row + 1];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  entries.resize(starts.back());
  std::vector<int> next = starts;
  for (int k = 0; k < rows.size(); ++k) {
    if (row_of[k] != Index::kHole) entries[next[row_of[k]]++] = k;
  }
}

void require_room_for_entries(double count) {
  require_room(count, 100, "The Hessian in the random effects",
               "The likely cause is a sum, mean, cumsum or dense matrix that mixes many effects "
               "inside one density. Make the mixed quantities the effects, as states.");
}

}  // namespace plaice::core
