// A supernode is a run of columns stored as one dense panel: the square L11 on top of L21, whose
// rows are listed. Its update L21 D L21' goes straight into the later panels.

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernel/kernels.hpp"
#include "sparse/layout.hpp"
#include "support/memory.hpp"

namespace plaice::core {
namespace {

constexpr int kWidestPanel = 192;

/// A few stored zeros are worth a wider panel (Ashcraft and Grimes 1989).
bool tolerates(int width, double zero_share) {
  return zero_share < (width <= 8 ? 0.4 : width <= 32 ? 0.2 : 0.04);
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
    const long start = split.back(), width = *next - start, parts = (width - 1) / kWidestPanel + 1;
    for (long part = 1; part <= parts; ++part) split.push_back(start + width * part / parts);
  }
  return split;
}

class Supernodal : public FactorLayout {
 public:
  Supernodal(const LowerPattern& pattern, std::span<const int> firsts) {
    method = "supernodal";
    double total = 0;
    for (std::vector<int>& rows : rows_below(pattern, firsts)) {
      const int number = static_cast<int>(panels_.size());
      Panel panel{firsts[number], firsts[number + 1] - firsts[number], static_cast<int>(total),
                  std::move(rows)};
      total += 1.0 * panel.width * panel.height();
      require_room(total, 24, "The Cholesky factor", "The random effects are too tightly linked.");
      most_rows_ = std::max(most_rows_, panel.rows.size());
      panel_of_.resize(firsts[number + 1], number);
      panels_.push_back(std::move(panel));
    }
    storage = static_cast<int>(total);
    for (Panel& panel : panels_) find_targets(panel);
  }

  int slot(int row, int column) const override {
    const Panel& panel = panels_[panel_of_[column]];
    return panel.offset + (column - panel.first) * panel.height() + panel.place_of(row);
  }

  void factor(double* values, double* pivots, Context& context) const override {
    const DenseKernels& dense = *kernels().dense;
    const Buffer update(most_rows_ * most_rows_);
    for (const Panel& panel : panels_) {
      const int width = panel.width, height = panel.height(), count = height - width;
      double *top = values + panel.offset, *bottom = top + width;
      if (width == 1) {
        const double reciprocal = 1 / (pivots[panel.first] = *top);
        for_each_target_column(panel, [&](int b, int column, const int* places) {
          const double ratio = bottom[b] * reciprocal;
          for (int a = b; a < count; ++a) values[column + places[a]] -= bottom[a] * ratio;
          bottom[b] = ratio;
        });
        continue;
      }
      if (const int bad = dense.cholesky(width, top, height); bad >= 0) {
        std::fill_n(pivots + panel.first, bad, math::kInfinity);
        pivots[panel.first + bad] = 0;
        return;
      }
      if (count > 0) {
        dense.divide_by_lower(true, count, width, top, height, bottom, height);
        for (long b = 0; b < count; ++b) std::fill_n(update.data() + b * count + b, count - b, 0.0);
        dense.subtract_square(count, width, bottom, height, update.data(), count);
        for_each_target_column(panel, [&](long b, int column, const int* places) {
          const double* change = update.data() + b * count;
          for (int a = b; a < count; ++a) values[column + places[a]] += change[a];
        });
      }
      for (int j = 0; j < width; ++j) {
        double* column = top + j * height;
        pivots[panel.first + j] = column[j] * column[j];
        const double reciprocal = 1 / std::exchange(column[j], 1.0);
        for (int i = j + 1; i < height; ++i) column[i] *= reciprocal;
      }
      if (count > 100) context.poll();
    }
  }

  void forward(const double* factor, double* x) const override {
    std::vector<double> change(most_rows_);
    for (const Panel& panel : panels_) {
      const int width = panel.width, count = static_cast<int>(panel.rows.size());
      double* own = x + panel.first;
      std::fill_n(change.begin(), count, 0.0);
      for (int j = 0; j < width; ++j) {
        const double *column = factor + panel.offset + j * panel.height(), known = own[j];
        for (int i = j + 1; i < width; ++i) own[i] -= column[i] * known;
        for (int a = 0; a < count; ++a) change[a] += column[width + a] * known;
      }
      for (int a = 0; a < count; ++a) x[panel.rows[a]] -= change[a];
    }
  }

  void backward(const double* factor, double* x) const override {
    std::vector<double> known(most_rows_ + kWidestPanel);
    for (auto panel = panels_.rbegin(); panel != panels_.rend(); ++panel) {
      const int width = panel->width, height = panel->height();
      for (int a = width; a < height; ++a) known[a] = x[panel->rows[a - width]];
      for (int j = width - 1; j >= 0; --j) {
        const double* column = factor + panel->offset + j * height;
        double total = 0;
#pragma omp simd reduction(+ : total)
        for (int i = j + 1; i < height; ++i) total += column[i] * known[i];
        known[j] = x[panel->first + j] -= total;
      }
    }
  }

  // With Y = L21 inverse(L11): Z21 = -Z22 Y, and Z11 = inverse(L11 D L11') - Y' Z21.
  void invert(const double* factor, const double* pivots, double* inverse,
              Context& context) const override {
    const DenseKernels& dense = *kernels().dense;
    const Buffer z22(most_rows_ * most_rows_), divided((most_rows_ + kWidestPanel) * kWidestPanel);
    for (auto next = panels_.rbegin(); next != panels_.rend(); ++next) {
      const Panel& panel = *next;
      const int width = panel.width, height = panel.height(), count = height - width;
      const double* top = factor + panel.offset;
      double *z11 = inverse + panel.offset, *z21 = z11 + width;
      std::fill_n(z11, width * height, 0.0);
      if (width == 1) {
        invert_column(panel, top + 1, pivots[panel.first], inverse);
        continue;
      }
      // One division gives inverse(L11) on top of Y.
      double *t = divided.data(), *y = t + width;
      for (int j = 0; j < width; ++j) {
        std::fill_n(t + j * height, width, 0.0);
        t[j * height + j] = 1;
        std::copy_n(top + j * height + width, count, y + j * height);
      }
      dense.divide_by_lower(false, height, width, top, height, t, height);
      if (count > 0) {
        for_each_target_column(panel, [&](long b, int column, const int* places) {
          double* z = z22.data() + b * count;
          for (int a = b; a < count; ++a) z[a] = inverse[column + places[a]];
        });
        dense.subtract_symmetric_product(count, width, z22.data(), count, y, height, z21, height);
        dense.multiply(true, false, width, width, count, -1, y, height, z21, height, z11, height);
      }
      for (int i = 0; i < width; ++i) {
        const double scale = 1 / std::sqrt(pivots[panel.first + i]);
        for (int j = 0; j <= i; ++j) t[j * height + i] *= scale;
      }
      dense.multiply(true, false, width, width, width, 1, t, height, t, height, z11, height);
      if (count > 100) context.poll();
    }
  }

 private:
  struct Panel {
    int first, width, offset;
    std::vector<int> rows;
    /// For each stretch of `rows` that are columns of one later panel: where that stretch and all
    /// rows after it lie in that panel.
    std::vector<int> places;

    int height() const { return width + static_cast<int>(rows.size()); }
    int place_of(int row) const {
      if (row < first + width) return row - first;
      return width + static_cast<int>(std::ranges::lower_bound(rows, row) - rows.begin());
    }
  };

  void find_targets(Panel& panel) const {
    const std::vector<int>& rows = panel.rows;
    for (std::size_t b = 0; b < rows.size(); ++b) {
      if (b > 0 && panel_of_[rows[b]] == panel_of_[rows[b - 1]]) continue;
      const Panel& target = panels_[panel_of_[rows[b]]];
      for (std::size_t a = b; a < rows.size(); ++a)
        panel.places.push_back(target.place_of(rows[a]));
    }
  }

  /// Calls visit(b, column, places): entry (rows[a], rows[b]) is at slot column + places[a].
  void for_each_target_column(const Panel& panel, auto visit) const {
    const int count = static_cast<int>(panel.rows.size());
    const int* end = panel.places.data();
    for (int b = 0; b < count;) {
      const Panel& target = panels_[panel_of_[panel.rows[b]]];
      end += count - b;
      for (; b < count && panel.rows[b] < target.first + target.width; ++b) {
        visit(b, target.offset + (panel.rows[b] - target.first) * target.height(), end - count);
      }
    }
  }

  void invert_column(const Panel& panel, const double* l, double pivot, double* inverse) const {
    const int count = static_cast<int>(panel.rows.size());
    double* z = inverse + panel.offset + 1;
    double diagonal = 1 / pivot;
    for_each_target_column(panel, [&](int b, int column, const int* places) {
      double total = z[b] - inverse[column + places[b]] * l[b];
      for (int a = b + 1; a < count; ++a) {
        const double known = inverse[column + places[a]];
        z[a] -= known * l[b];
        total -= known * l[a];
      }
      z[b] = total;
      diagonal -= total * l[b];
    });
    inverse[panel.offset] = diagonal;
  }

  std::vector<Panel> panels_;
  std::vector<int> panel_of_;
  std::size_t most_rows_ = 0;
};

}  // namespace

std::unique_ptr<FactorLayout> supernodal_layout(const LowerPattern& pattern,
                                                std::span<const int> parents,
                                                std::span<const int> counts) {
  return std::make_unique<Supernodal>(pattern, find_supernodes(parents, counts));
}

}  // namespace plaice::core
