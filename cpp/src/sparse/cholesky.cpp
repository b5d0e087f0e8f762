#include "sparse/cholesky.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernel/kernels.hpp"
#include "plaice/errors.hpp"
#include "sparse/elimination.hpp"
#include "sparse/ordering.hpp"
#include "support/memory.hpp"

namespace plaice::core {
namespace {

/// Columns longer than this, on average by work, repay dense panels.
constexpr double kLongColumns = 12;
/// A pivot that has lost all but this share of its diagonal is rounding error.
constexpr double kLeastPivotShare = 1e-14;

std::vector<int> inverse_of(std::span<const int> order) {
  std::vector<int> place(order.size());
  for (int k = 0; k < std::ssize(order); ++k) place[order[k]] = k;
  return place;
}

std::unique_ptr<FactorLayout> general_layout(int size, std::span<const int> rows,
                                             std::span<const int> columns, std::string_view what) {
  LowerPattern pattern(size, rows, columns);
  EliminationTree tree(pattern);
  std::vector<int> order(size);
  std::iota(order.begin(), order.end(), 0);
  const auto consider = [&](std::vector<int> candidate) {
    EliminationTree other(LowerPattern(size, rows, columns, inverse_of(candidate)));
    if (other.operations >= tree.operations) return;
    order = std::move(candidate);
    tree = std::move(other);
  };
  const double unfilled = size + static_cast<double>(pattern.rows.size());
  if (tree.entries > unfilled) consider(minimum_degree_order(pattern));
  if (tree.entries > 2 * unfilled && tree.operations > 1e6) consider(dissection_order(pattern));
  require_room(tree.entries, 32, text("The Cholesky factor of ", what),
               "The likely cause is links between far-apart elements, such as two crossed factors "
               "with very many levels each.");

  const std::vector<int> renumbered = inverse_of(tree.postorder);
  std::vector<int> final_order, parents, counts;
  for (int j : tree.postorder) {
    final_order.push_back(order[j]);
    parents.push_back(tree.parents[j] < 0 ? -1 : renumbered[tree.parents[j]]);
    counts.push_back(tree.counts[j]);
  }
  if (!std::ranges::is_sorted(final_order)) {
    pattern = LowerPattern(size, rows, columns, inverse_of(final_order));
  }
  auto layout = tree.operations > kLongColumns * tree.entries
                    ? supernodal_layout(pattern, parents, counts)
                    : simplicial_layout(pattern);
  layout->order = std::move(final_order);
  return layout;
}

}  // namespace

CholeskyAnalysis::CholeskyAnalysis(int size, std::span<const int> rows,
                                   std::span<const int> columns, std::string_view what)
    : layout(tiny_blocks_layout(size, rows, columns)), slots(rows.size()), diagonal_slots(size) {
  if (!layout) layout = general_layout(size, rows, columns, what);
  for (int j = 0; j < size; ++j) diagonal_slots[j] = layout->slot(j, j);
  const std::vector<int> place = inverse_of(layout->order);
  std::vector<bool> used(layout->storage);
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const int i = place[rows[k]], j = place[columns[k]];
    slots[k] = i == j ? diagonal_slots[i] : layout->slot(std::max(i, j), std::min(i, j));
    nonzeros += !used[slots[k]];
    used[slots[k]] = true;
  }
}

SparseCholesky::SparseCholesky(std::shared_ptr<const CholeskyAnalysis> analysis)
    : analysis_(std::move(analysis)),
      factor_(analysis_->layout->storage),
      pivots_(analysis_->size()),
      permuted_(analysis_->size()) {}

bool SparseCholesky::factor(std::span<const std::span<const double>> pieces, double shift,
                            Context& context) {
  inverted_ = false;
  std::ranges::fill(factor_, 0.0);
  const int* slot = analysis_->slots.data();
  for (const std::span<const double> piece : pieces) {
    for (double value : piece) factor_[*slot++] += value;
  }
  std::vector<double>& diagonal = permuted_;
  for (int j = 0; j < analysis_->size(); ++j) {
    double& value = factor_[analysis_->diagonal_slots[j]];
    value *= 2;
    if (shift != 0) value += shift * (value != 0 ? std::abs(value) : 1);
    diagonal[j] = value;
  }
  analysis_->layout->factor(factor_.data(), pivots_.data(), context);
  for (int j = 0; j < analysis_->size(); ++j) {
    if (!(pivots_[j] > kLeastPivotShare * std::abs(diagonal[j]))) {
      failed_row_ = analysis_->layout->order[j];
      return false;
    }
  }
  return true;
}

double SparseCholesky::log_determinant() const {
  constexpr int kLength = 256;
  double padded[kLength] = {}, logs[kLength], total = 0;
  for (int first = 0; first < analysis_->size(); first += kLength) {
    const int length = std::min(kLength, analysis_->size() - first);
    std::copy_n(pivots_.data() + first, length, padded);
    kernels().elementwise[fn::id<fn::Log>][1](logs, padded, nullptr, nullptr, length, 0);
    total += kernels().sum(logs, length);
  }
  return total;
}

void SparseCholesky::solve(std::span<const double> right_side, std::span<double> solution) {
  const FactorLayout& layout = *analysis_->layout;
  const int size = analysis_->size();
  for (int j = 0; j < size; ++j) permuted_[j] = right_side[layout.order[j]];
  layout.forward(factor_.data(), permuted_.data());
  for (int j = 0; j < size; ++j) permuted_[j] /= pivots_[j];
  layout.backward(factor_.data(), permuted_.data());
  for (int j = 0; j < size; ++j) solution[layout.order[j]] = permuted_[j];
}

void SparseCholesky::correlate(std::span<double> draws) {
  const FactorLayout& layout = *analysis_->layout;
  for (int j = 0; j < analysis_->size(); ++j) permuted_[j] = draws[j] / std::sqrt(pivots_[j]);
  layout.backward(factor_.data(), permuted_.data());
  for (int j = 0; j < analysis_->size(); ++j) draws[layout.order[j]] = permuted_[j];
}

const std::vector<double>& SparseCholesky::selected_inverse(Context& context) {
  if (!inverted_) {
    inverse_.resize(factor_.size());
    analysis_->layout->invert(factor_.data(), pivots_.data(), inverse_.data(), context);
    inverted_ = true;
  }
  return inverse_;
}

void SparseCholesky::inverse_at_entries(std::span<double> result, Context& context) {
  const std::vector<double>& inverse = selected_inverse(context);
  for (std::size_t k = 0; k < result.size(); ++k) result[k] = inverse[analysis_->slots[k]];
}

std::vector<double> SparseCholesky::inverse_diagonal(Context& context) {
  const std::vector<double>& inverse = selected_inverse(context);
  std::vector<double> diagonal(analysis_->size());
  for (int j = 0; j < analysis_->size(); ++j) {
    diagonal[analysis_->layout->order[j]] = inverse[analysis_->diagonal_slots[j]];
  }
  return diagonal;
}

}  // namespace plaice::core
