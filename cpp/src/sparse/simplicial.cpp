// Columns are short here, so the slot of every update is found once and kept.

#include <algorithm>
#include <numeric>

#include "sparse/layout.hpp"

namespace plaice::core {
namespace {

class Simplicial : public FactorLayout {
 public:
  explicit Simplicial(const LowerPattern& pattern) : size_(pattern.size()), starts_{0} {
    method = "simplicial";
    std::vector<int> firsts(size_ + 1);
    std::iota(firsts.begin(), firsts.end(), 0);
    const std::vector<std::vector<int>> below = rows_below(pattern, firsts);
    for (int j = 0; j < size_; ++j) {
      rows_.push_back(j);
      rows_.insert(rows_.end(), below[j].begin(), below[j].end());
      starts_.push_back(static_cast<int>(rows_.size()));
    }
    storage = starts_.back();
    for (const std::vector<int>& rows : below) {
      for (std::size_t b = 0; b < rows.size(); ++b) {
        for (std::size_t a = b; a < rows.size(); ++a) targets_.push_back(slot(rows[a], rows[b]));
      }
    }
  }

  int slot(int row, int column) const final {
    const auto begin = rows_.begin();
    return std::lower_bound(begin + starts_[column], begin + starts_[column + 1], row) - begin;
  }

  void factor(double* values, double* pivots, Context&) const override {
    const int* target = targets_.data();
    for (int j = 0; j < size_; ++j) {
      const double pivot = pivots[j] = values[starts_[j]];
      for (int b = starts_[j] + 1, end = starts_[j + 1]; b < end; ++b) {
        const double ratio = values[b] / pivot;
        for (int a = b; a < end; ++a) values[*target++] -= values[a] * ratio;
        values[b] = ratio;
      }
    }
  }

  void forward(const double* factor, double* x) const override {
    for (int j = 0; j < size_; ++j) {
      const double known = x[j];
      for (int a = starts_[j] + 1; a < starts_[j + 1]; ++a) x[rows_[a]] -= factor[a] * known;
    }
  }

  void backward(const double* factor, double* x) const override {
    for (int j = size_ - 1; j >= 0; --j) {
      double value = x[j];
      for (int a = starts_[j + 1] - 1; a > starts_[j]; --a) value -= factor[a] * x[rows_[a]];
      x[j] = value;
    }
  }

  // With l the column below the diagonal: Z[:, j] = -Z l, then Z[j, j] = 1 / D[j] - l' Z[:, j].
  void invert(const double* factor, const double* pivots, double* inverse,
              Context&) const override {
    const int* column_targets = targets_.data() + targets_.size();
    std::fill_n(inverse, storage, 0.0);
    for (int j = size_ - 1; j >= 0; --j) {
      const int first = starts_[j] + 1, end = starts_[j + 1];
      const int* target = column_targets -= (end - first) * (end - first + 1L) / 2;
      double diagonal = 1 / pivots[j];
      for (int b = first; b < end; ++b) {
        double total = inverse[b] - inverse[*target++] * factor[b];
        for (int a = b + 1; a < end; ++a) {
          const double z = inverse[*target++];
          inverse[a] -= z * factor[b];
          total -= z * factor[a];
        }
        inverse[b] = total;
        diagonal -= total * factor[b];
      }
      inverse[starts_[j]] = diagonal;
    }
  }

 private:
  int size_;
  std::vector<int> starts_, rows_;  // each column starts with its diagonal
  std::vector<int> targets_;        // for each column, the slots of its rows' pairs
};

}  // namespace

std::unique_ptr<FactorLayout> simplicial_layout(const LowerPattern& pattern) {
  return std::make_unique<Simplicial>(pattern);
}

}  // namespace plaice::core
