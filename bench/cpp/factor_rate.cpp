// The supernodal factorisation's rate on one thread, beside that of a dense product.

#include <cstdio>

#include "kernel/kernels.hpp"
#include "sparse/cholesky.hpp"
#include "sparse/elimination.hpp"
#include "timing.hpp"

using namespace plaice::core;

/// A lattice in which each point is linked to those within two steps, as in a Matern field.
void factor_lattice(int side) {
  std::vector<int> rows, columns;
  std::vector<double> values;
  for (int point = 0; point < side * side; ++point) {
    for (const auto& [down, right] :
         {std::pair(0, 0), {0, 1}, {0, 2}, {1, -1}, {1, 0}, {1, 1}, {2, 0}}) {
      if (point / side + down >= side || point % side + right >= side || point % side + right < 0)
        continue;
      rows.push_back(point + down * side + right);
      columns.push_back(point);
      values.push_back(down == 0 && right == 0 ? 6.1 : -1);
    }
  }
  const auto analysis =
      std::make_shared<CholeskyAnalysis>(side * side, rows, columns, "the lattice");
  const double operations =
      EliminationTree(LowerPattern(side * side, rows, columns, analysis->places.positions()))
          .operations;
  SparseCholesky factor(analysis);
  Context context;
  const std::span<const double> piece = values;
  const double seconds = best_time(5, [&] { factor.factor({&piece, 1}, 0, context); });
  std::printf("%d x %d lattice: %.0f ms, %.1f GFlop/s\n", side, side, 1e3 * seconds,
              operations / seconds / 1e9);
}

int main() {
  constexpr int n = 1000;
  std::vector<double> a(n * n, 0.5), c(n * n);
  const double seconds = best_time(5, [&] {
    kernels().dense->multiply(n, n, n, 1, {a.data(), 1, n}, {a.data(), 1, n}, c.data(), n,
                              DenseKernels::kOverwrites);
  });
  std::printf("dense product of order %d: %.1f GFlop/s\n", n, 2.0 * n * n * n / seconds / 1e9);
  for (int side : {150, 500}) factor_lattice(side);
}
