#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "support/context.hpp"

namespace plaice::core {

/// How the factor L D L' of a permuted symmetric matrix is stored and computed, with L unit lower
/// triangular. It depends on the pattern alone, so any number of factorisations share it.
/// Rows and columns are places in the elimination order.
class FactorLayout {
 public:
  virtual ~FactorLayout() = default;

  /// Where entry (row, column) is stored, for row >= column.
  virtual int slot(int row, int column) const = 0;
  /// Replaces the matrix's lower triangle by L. It may stop at a pivot that is not positive,
  /// which it leaves in `pivots`.
  virtual void factor(double* values, double* pivots, Context& context) const = 0;
  /// x = inverse(L) x, and x = inverse(L') x.
  virtual void forward(const double* factor, double* x, Context& context) const = 0;
  virtual void backward(const double* factor, double* x, Context& context) const = 0;
  /// The inverse matrix at the factor's own slots (Takahashi, Fagan and Chin 1973).
  virtual void invert(const double* factor, const double* pivots, double* inverse,
                      Context& context) const = 0;

  std::string_view method;
  int storage = 0;
  /// The matrix's own index for each place.
  std::vector<int> order;
};

/// The entries below the diagonal, by columns, each sorted and without repeats.
struct LowerPattern {
  /// From entries in either triangle, renumbered by `place` unless that is empty.
  LowerPattern(int size, std::span<const int> rows, std::span<const int> columns,
               std::span<const int> place = {});

  int size() const { return static_cast<int>(starts.size()) - 1; }
  std::span<const int> column(int j) const {
    return {rows.data() + starts[j], rows.data() + starts[j + 1]};
  }

  std::vector<int> starts, rows;
};

/// A matrix of independent blocks of at most 8 rows, factored many at a time. Null for any other.
std::unique_ptr<FactorLayout> tiny_blocks_layout(int size, std::span<const int> rows,
                                                 std::span<const int> columns);

/// One column at a time: for factors with short columns.
std::unique_ptr<FactorLayout> simplicial_layout(const LowerPattern& pattern);

/// Columns of like structure together, on dense kernels. The pattern is in postorder.
std::unique_ptr<FactorLayout> supernodal_layout(const LowerPattern& pattern,
                                                std::span<const int> parents,
                                                std::span<const int> counts);

/// The rows of L below each group of adjacent columns; group g starts at column firsts[g].
std::vector<std::vector<int>> rows_below(const LowerPattern& pattern, std::span<const int> firsts);

}  // namespace plaice::core
