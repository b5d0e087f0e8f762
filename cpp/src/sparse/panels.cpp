#include "sparse/panels.hpp"

#include <algorithm>

#include "support/memory.hpp"

namespace plaice::core {
namespace {

/// In multiplications: the least factorisation that threads share, and the cost of moving an entry.
constexpr double kSharedWork = 1e7, kMoveCost = 12;
constexpr int kSliceWidth = 48;

/// A few stored zeros are worth a wider panel (Ashcraft and Grimes 1989).
bool tolerates(int width, double zero_share) {
  return zero_share < (width <= 8 ? 0.6 : width <= 32 ? 0.35 : 0.1);
}

/// The first column of each supernode, and the size at the end.
std::vector<int> find_supernodes(std::span<const int> parents, std::span<const int> counts) {
  const int size = static_cast<int>(parents.size());
  const auto continues = [&](int j) {
    return parents[j - 1] == j && counts[j - 1] == counts[j] + 1;
  };
  std::vector<int> firsts{size};
  int end = size, below = 0;  // the supernode being grown leftwards, and its rows below `end`
  double entries = 0;
  for (int last = size - 1, first; last >= 0; last = first - 1) {
    double own_entries = counts[last];
    for (first = last; first > 0 && continues(first); --first) own_entries += counts[first - 1];
    const int width = end - first;
    const double merged = width * (below + (width + 1) / 2.0);
    const bool is_child = parents[last] >= 0 && parents[last] < end;
    if (is_child && tolerates(width, 1 - (entries + own_entries) / merged)) {
      firsts.back() = first;
      entries += own_entries;
    } else {
      firsts.push_back(first);
      end = last + 1;
      below = counts[last] - 1;
      entries = own_entries;
    }
  }
  std::vector<int> split{0};
  for (auto next = firsts.rbegin() + 1; next != firsts.rend(); ++next) {
    const long start = split.back(), width = *next - start,
               parts = (width - 1) / Panels::kWidest + 1;
    for (long part = 1; part <= parts; ++part) split.push_back(start + width * part / parts);
  }
  return split;
}

}  // namespace

int Panels::Panel::place_of(int row) const {
  if (row < first + width) return row - first;
  return width + static_cast<int>(std::ranges::lower_bound(rows, row) - rows.begin());
}

Panels::Panels(const LowerPattern& pattern, std::span<const int> parents,
               std::span<const int> counts) {
  const std::vector<int> firsts = find_supernodes(parents, counts);
  double total = 0;
  for (std::vector<int>& rows : rows_below(pattern, firsts)) {
    const int number = static_cast<int>(all.size());
    Panel panel{firsts[number], firsts[number + 1] - firsts[number], static_cast<int>(total),
                std::move(rows)};
    total += 1.0 * panel.width * panel.height();
    require_room(total, 24, "The Cholesky factor", "The random effects are too tightly linked.");
    tallest = std::max(tallest, panel.height());
    panel_of.resize(firsts[number + 1], number);
    all.push_back(std::move(panel));
  }
  storage = static_cast<int>(total);
  find_stages();
  find_late_rows();
  for (int number = 0; number < std::ssize(all); ++number) find_links(number);
}

void Panels::find_stages() {
  const int count = static_cast<int>(all.size());
  const auto parent_of = [this](int p) {
    return all[p].rows.empty() ? -1 : panel_of[all[p].rows[0]];
  };
  std::vector<double> subtree(count);
  double total = 0;
  for (int p = 0; p < count; ++p) {
    const double own = 1.0 * all[p].height() * all[p].height() * (all[p].width + kMoveCost);
    total += own;
    subtree[p] += own;
    if (parent_of(p) >= 0) subtree[parent_of(p)] += subtree[p];
  }
  const double most = total < kSharedWork ? 2 * total : total / 12;
  // A subtree joins the last list while that is light.
  std::vector<int> list_of(count, -1), stage_of(count, 1);
  int lists = 0;
  double load = most;
  for (int p = count - 1; p >= 0; --p) {
    if (subtree[p] > most) continue;
    if (parent_of(p) >= 0 && (list_of[p] = list_of[parent_of(p)]) >= 0) continue;
    if (load >= most / 2 && (lists == 0 || total >= kSharedWork)) ++lists, load = 0;
    load += subtree[p];
    list_of[p] = lists - 1;
  }
  stages.emplace_back(lists);
  for (int p = 0; p < count; ++p) {
    all[p].slices.resize(list_of[p] >= 0 ? 1 : (all[p].width - 1) / kSliceWidth + 1);
    if (list_of[p] >= 0) {
      stages[0][list_of[p]].push_back(p);
      continue;
    }
    stages.resize(std::max<int>(stages.size(), stage_of[p] + 1));
    stages[stage_of[p]].push_back({p});
    if (parent_of(p) >= 0)
      stage_of[parent_of(p)] = std::max(stage_of[parent_of(p)], stage_of[p] + 1);
  }
}

void Panels::find_late_rows() {
  std::vector<int> place_of(panel_of.size(), -1);
  for (const Stage& stage : std::span(stages).subspan(1)) {
    for (const std::vector<int>& list : stage) {
      for (int j = all[list[0]].first; j < all[list[0]].first + all[list[0]].width; ++j) {
        place_of[j] = static_cast<int>(late_columns.size());
        late_columns.push_back(j);
      }
    }
  }
  for (Panel& panel : all) {
    for (int row : panel.rows) {
      if (place_of[panel.first] < 0 && place_of[row] >= 0) panel.late_rows.push_back(place_of[row]);
    }
  }
}

void Panels::find_links(int number) {
  Panel& panel = all[number];
  const std::vector<int>& rows = panel.rows;
  const int count = static_cast<int>(rows.size());
  for (int b = 0; b < count; ++b) {
    const Panel& target = all[panel_of[rows[b]]];
    panel.columns.push_back(target.offset + (rows[b] - target.first) * target.height());
    if (b == 0 || rows[b - 1] < target.first) {
      panel.links.push_back({number, b});
      auto found = target.rows.begin();
      for (int row : std::span(rows).subspan(b)) {
        const bool is_below = row >= target.first + target.width;
        if (is_below && *found != row) found = std::lower_bound(found, target.rows.end(), row);
        panel.places.push_back(is_below
                                   ? target.width + static_cast<int>(found++ - target.rows.begin())
                                   : row - target.first);
      }
    }
    panel.links.back().end = b + 1;
  }
  const int* places = panel.places.data();
  for (Link& link : panel.links) {
    link.places = places;
    places += count - link.begin;
    Panel& target = all[panel_of[rows[link.begin]]];
    const auto slice_of = [&](int b) {
      return target.slices.size() == 1 ? 0 : (rows[b] - target.first) / kSliceWidth;
    };
    for (int b = link.begin; b < link.end; ++b) {
      std::vector<Link>& slice = target.slices[slice_of(b)];
      if (b == link.begin || slice_of(b) != slice_of(b - 1))
        slice.push_back({number, b, b, link.places + (b - link.begin)});
      ++slice.back().end;
    }
  }
}

}  // namespace plaice::core
