#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>

/// The least time of some runs, in seconds.
double best_time(int runs, auto work) {
  double best = INFINITY;
  for (int run = 0; run < runs; ++run) {
    const auto start = std::chrono::steady_clock::now();
    work();
    best = std::min(
        best, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
  }
  return best;
}
