// Columns are short here, so the slot of every update is found once and kept. The diagonal is
// stored first and apart, which leaves each diagonal of a tridiagonal matrix in one run of slots.

#include <algorithm>
#include <utility>

#include "sparse/layout.hpp"

namespace plaice::core {
namespace {

class Simplicial : public FactorLayout {
 public:
  explicit Simplicial(const LowerPattern& pattern)
      : size_(pattern.size()), starts_{size_}, rows_(size_) {
    method = "simplicial";
    // A column's rows are its own and its children's.
    std::vector<int> seen_by(size_, -1), first_child(size_, -1), next_sibling(size_);
    for (int j = 0; j < size_; ++j) {
      const auto include = [&](int row) {
        if (row > j && std::exchange(seen_by[row], j) != j) rows_.push_back(row);
      };
      std::ranges::for_each(pattern.column(j), include);
      for (int child = first_child[j]; child >= 0; child = next_sibling[child]) {
        for (int a = starts_[child]; a < starts_[child + 1]; ++a) include(rows_[a]);
      }
      std::sort(rows_.begin() + starts_[j], rows_.end());
      starts_.push_back(static_cast<int>(rows_.size()));
      if (starts_[j + 1] > starts_[j])
        next_sibling[j] = std::exchange(first_child[rows_[starts_[j]]], j);
    }
    storage = starts_.back();
    for (int j = 0; j < size_; ++j) {
      for (int b = starts_[j]; b < starts_[j + 1]; ++b) {
        for (int a = b + 1; a < starts_[j + 1]; ++a) targets_.push_back(slot(rows_[a], rows_[b]));
      }
    }
  }

  int slot(int row, int column) const final {
    const auto begin = rows_.begin();
    return row == column
               ? row
               : std::lower_bound(begin + starts_[column], begin + starts_[column + 1], row) -
                     begin;
  }

  void factor(double* values, double* pivots, Context&) const override {
    const int* target = targets_.data();
    for (int j = 0; j < size_; ++j) {
      const double pivot = pivots[j] = values[j];
      for (int b = starts_[j], end = starts_[j + 1]; b < end; ++b) {
        const double entry = values[b], ratio = values[b] = entry / pivot;
        values[rows_[b]] -= entry * ratio;
        for (int a = b + 1; a < end; ++a) values[*target++] -= values[a] * ratio;
      }
    }
  }

  // A column's first row is often the next column. Its element then waits in a register, since
  // these loops are one long chain of dependence.
  void forward(const double* factor, double* x, Context&) const override {
    double pending = 0;
    for (int j = 0; j < size_; ++j) {
      const double known = x[j] -= pending;
      int a = starts_[j];
      pending = continues(j) ? factor[a++] * known : 0;
      for (; a < starts_[j + 1]; ++a) x[rows_[a]] -= factor[a] * known;
    }
  }

  void backward(const double* factor, double* x, Context&) const override {
    double next = 0;
    for (int j = size_ - 1; j >= 0; --j) {
      double value = x[j];
      const int first = starts_[j] + continues(j);
      for (int a = first; a < starts_[j + 1]; ++a) value -= factor[a] * x[rows_[a]];
      next = x[j] = first > starts_[j] ? value - factor[first - 1] * next : value;
    }
  }

  // With l the column below the diagonal: Z[:, j] = -Z l, then Z[j, j] = 1 / D[j] - l' Z[:, j].
  void invert(const double* factor, const double* pivots, double* inverse,
              Context&) const override {
    const int* column_targets = targets_.data() + targets_.size();
    std::fill(inverse + size_, inverse + storage, 0.0);
    for (int j = size_ - 1; j >= 0; --j) {
      const int first = starts_[j], end = starts_[j + 1];
      const int* target = column_targets -= (end - first) * (end - first - 1L) / 2;
      double diagonal = 1 / pivots[j];
      for (int b = first; b < end; ++b) {
        double total = inverse[b] - inverse[rows_[b]] * factor[b];
        for (int a = b + 1; a < end; ++a) {
          const double z = inverse[*target++];
          inverse[a] -= z * factor[b];
          total -= z * factor[a];
        }
        inverse[b] = total;
        diagonal -= total * factor[b];
      }
      inverse[j] = diagonal;
    }
  }

 private:
  bool continues(int j) const { return starts_[j] < starts_[j + 1] && rows_[starts_[j]] == j + 1; }

  int size_;
  std::vector<int> starts_, rows_;  // by column, and by slot
  std::vector<int> targets_;        // for each column, the slots of its distinct rows' pairs
};

}  // namespace

std::unique_ptr<FactorLayout> simplicial_layout(const LowerPattern& pattern) {
  return std::make_unique<Simplicial>(pattern);
}

}  // namespace plaice::core
