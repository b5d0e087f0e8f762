#include "sparse/cholesky.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernel/moves.hpp"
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
    : layout(tiny_blocks_layout(size, rows, columns)) {
  if (!layout) layout = general_layout(size, rows, columns, what);
  std::vector<int> found(rows.size()), diagonal(size), place = inverse_of(layout->order);
  for (int j = 0; j < size; ++j) diagonal[j] = layout->slot(j, j);
  std::vector<bool> used(layout->storage);
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const int i = place[rows[k]], j = place[columns[k]];
    found[k] = i == j ? diagonal[i] : layout->slot(std::max(i, j), std::min(i, j));
    nonzeros += !used[found[k]];
    used[found[k]] = true;
  }
  slots = Index(std::move(found));
  diagonal_slots = Index(std::move(diagonal));
  order = Index(layout->order);
  places = Index(std::move(place));
}

SparseCholesky::SparseCholesky(std::shared_ptr<const CholeskyAnalysis> analysis)
    : analysis_(std::move(analysis)),
      factor_(analysis_->layout->storage),
      pivots_(analysis_->size()),
      permuted_(analysis_->size()) {}

bool SparseCholesky::factor(std::span<const std::span<const double>> pieces, double shift,
                            Context& context) {
  inverted_ = false;
  const int size = analysis_->size();
  context.for_ranges(static_cast<int>(factor_.size()),
                     [&](int begin, int count) { std::fill_n(&factor_[begin], count, 0.0); });
  int begin = 0;
  for (const std::span<const double> piece : pieces) {
    scatter_part(kernels(), analysis_->slots, begin, piece.size(), piece.data(), factor_.data());
    begin += piece.size();
  }
  // B holds half of the diagonal.
  double* const half = permuted_.data();
  gather_part(kernels(), analysis_->diagonal_slots, 0, size, factor_.data(), half);
  for (int j = 0; shift != 0 && j < size; ++j)
    half[j] += shift * (half[j] != 0 ? 2 * std::abs(half[j]) : 1);
  scatter_part(kernels(), analysis_->diagonal_slots, 0, size, half, factor_.data());
  analysis_->layout->factor(factor_.data(), pivots_.data(), context);

  const auto is_sound = [&](int j) {
    return pivots_[j] > 2 * kLeastPivotShare * std::abs(half[j]);
  };
  double unsound = 0;
#pragma omp simd reduction(+ : unsound)
  for (int j = 0; j < size; ++j) unsound += is_sound(j) ? 0.0 : 1.0;
  if (unsound == 0) return true;
  int first = 0;
  while (is_sound(first)) ++first;
  failed_row_ = analysis_->order.at(first);
  return false;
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

void SparseCholesky::solve(std::span<const double> right_side, std::span<double> solution,
                           Context& context) {
  const FactorLayout& layout = *analysis_->layout;
  const int size = analysis_->size();
  gather_part(kernels(), analysis_->order, 0, size, right_side.data(), permuted_.data());
  layout.forward(factor_.data(), permuted_.data(), context);
  for (int j = 0; j < size; ++j) permuted_[j] /= pivots_[j];
  layout.backward(factor_.data(), permuted_.data(), context);
  gather_part(kernels(), analysis_->places, 0, size, permuted_.data(), solution.data());
}

void SparseCholesky::correlate(std::span<double> draws, Context& context) {
  const FactorLayout& layout = *analysis_->layout;
  for (int j = 0; j < analysis_->size(); ++j) permuted_[j] = draws[j] / std::sqrt(pivots_[j]);
  layout.backward(factor_.data(), permuted_.data(), context);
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
  context.for_ranges(static_cast<int>(result.size()), [&](int begin, int count) {
    gather_part(kernels(), analysis_->slots, begin, count, inverse.data(), &result[begin]);
  });
}

std::vector<double> SparseCholesky::inverse_diagonal(Context& context) {
  const std::vector<double>& inverse = selected_inverse(context);
  std::vector<double> diagonal(analysis_->size());
  gather_part(kernels(), analysis_->diagonal_slots.select(analysis_->places), 0, analysis_->size(),
              inverse.data(), diagonal.data());
  return diagonal;
}

}  // namespace plaice::core
