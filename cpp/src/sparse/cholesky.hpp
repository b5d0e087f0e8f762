#pragma once

#include <memory>
#include <span>
#include <vector>

#include "graph/index.hpp"
#include "sparse/layout.hpp"

namespace plaice::core {

/// The ordering and layout for symmetric matrices A = B + B', where B has entries at the given
/// places. Entries may repeat and lie in either triangle. Immutable.
struct CholeskyAnalysis {
  /// `what` names the matrix if its factor would not fit in memory.
  CholeskyAnalysis(int size, std::span<const int> rows, std::span<const int> columns,
                   std::string_view what);

  int size() const { return order.size(); }

  std::unique_ptr<const FactorLayout> layout;
  /// The slot of each entry of B, and of each place's diagonal.
  Index slots, diagonal_slots;
  /// The row of each place, and the place of each row.
  Index order, places;
  /// The places in one triangle of A, the diagonal included, that have an entry.
  double nonzeros = 0;
};

/// The factor of one matrix at a time. Vectors are in the matrix's own order.
class SparseCholesky {
 public:
  explicit SparseCholesky(std::shared_ptr<const CholeskyAnalysis> analysis);

  /// Factors A + shift |diag(A)|, given B's values in consecutive pieces; those left out are zero.
  /// Returns false if that is not positive definite to working precision.
  bool factor(std::span<const std::span<const double>> pieces, double shift, Context& context);
  /// Factors A, and returns whether it would stay positive definite under a little rounding.
  bool is_clearly_definite(std::span<const std::span<const double>> pieces, Context& context) {
    return factor(pieces, -1e-14, context) && factor(pieces, 0, context);
  }
  /// After a failure, a row that the earlier ones leave without positive curvature.
  int failed_row() const { return failed_row_; }

  double log_determinant() const;
  void solve(std::span<const double> right_side, std::span<double> solution, Context& context);
  /// Turns independent standard normal draws into a draw whose precision is A.
  void correlate(std::span<double> draws, Context& context);

  /// inverse(A) at each entry of B, which is the gradient of (log det A) / 2 in that entry.
  void inverse_at_entries(std::span<double> result, Context& context);
  std::vector<double> inverse_diagonal(Context& context);

 private:
  const std::vector<double>& selected_inverse(Context& context);

  std::shared_ptr<const CholeskyAnalysis> analysis_;
  std::vector<double> factor_, inverse_, pivots_, permuted_;
  bool inverted_ = false;
  int failed_row_ = -1;
};

}  // namespace plaice::core
