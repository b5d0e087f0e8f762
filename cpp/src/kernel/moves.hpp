#pragma once

// Gathers and scatters for elements [begin, begin + size) of an index.

#include <algorithm>

#include "graph/index.hpp"
#include "kernel/kernels.hpp"

namespace plaice::core {

static_assert(Index::kShortestRun <= kPeriods);

/// Calls move(runs), with the index's runs from the one that holds `begin`.
inline void with_runs(const Index& index, int begin, auto move) {
  if (index.is_single_run()) {
    const int runs[] = {0, index.start(), index.is_range(), index.size()};
    return move(runs);
  }
  const auto* run = index.runs().data();
  if (begin > 0) run = &*std::ranges::upper_bound(index.runs(), begin, {}, &Index::Run::offset) - 1;
  move(&run->offset);
}

inline void gather_part(const Kernels& kernels, const Index& index, int begin, int size,
                        const double* source, double* result) {
  if (index.period()) {
    kernels.periodic[index.period()].gather(result, source, begin, size);
  } else if (index.listed().empty()) {
    with_runs(index, begin,
              [&](const int* runs) { kernels.gather_runs(result, source, runs, begin, size); });
  } else {
    const auto kernel = index.has_holes() ? kernels.gather_listed_holes : kernels.gather_listed;
    kernel(result, source, index.listed().data() + begin, size);
  }
}

/// The target starts at position `low`.
inline void scatter_part(const Kernels& kernels, const Index& index, int begin, int size,
                         const double* values, double* target, int low = 0) {
  if (index.period()) {
    kernels.periodic[index.period()].scatter(target, low, values, begin, size);
  } else if (index.listed().empty()) {
    with_runs(index, begin, [&](const int* runs) {
      kernels.scatter_runs(target, low, values, runs, begin, size);
    });
  } else {
    const auto kernel = index.lingers() ? kernels.scatter_lingering : kernels.scatter_listed;
    kernel(target, low, values, index.listed().data() + begin, size);
  }
}

}  // namespace plaice::core
