// A panel holds columns of the Cholesky factor, which is L with each column times the root of its
// pivot. Each panel fetches its own updates from the earlier ones, always in one order, so threads
// change no digit.

#include <algorithm>

#include "kernel/kernels.hpp"
#include "sparse/panels.hpp"

namespace plaice::core {
namespace {

using Panel = Panels::Panel;
using Link = Panels::Link;
using enum DenseKernels::Form;

/// One thread's room for a matrix.
struct Scratch {
  double* of(long rows, long columns) {
    if (std::ssize(numbers) < rows * columns) numbers.resize(rows * columns);
    return numbers.data();
  }
  std::vector<double> numbers;
};

class Supernodal : public FactorLayout {
 public:
  explicit Supernodal(Panels panels) : panels_(std::move(panels)), dense_(*kernels().dense) {
    method = "supernodal";
    storage = panels_.storage;
  }

  int slot(int row, int column) const override {
    const Panel& panel = panels_.all[panels_.panel_of[column]];
    return panel.offset + (column - panel.first) * panel.height() + panel.place_of(row);
  }

  void factor(double* values, double* pivots, Context& context) const override {
    std::vector<Scratch> scratch(context.threads());
    for (const Panels::Stage& stage : panels_.stages) {
      const bool has_subtrees = &stage == &panels_.stages[0];
      if (!has_subtrees) {
        std::vector<const std::vector<Link>*> slices;
        for (const std::vector<int>& list : stage) {
          for (const auto& slice : panels_.all[list[0]].slices) slices.push_back(&slice);
        }
        context.parallel_for(static_cast<int>(slices.size()), [&](int task, int thread) {
          update(*slices[task], values, scratch[thread]);
        });
      }
      for_each_panel(stage, false, context, [&](const Panel& panel, int thread) {
        if (has_subtrees) update(panel.slices[0], values, scratch[thread]);
        finish(panel, values + panel.offset, pivots + panel.first);
      });
    }
  }

  // The subtrees all change the late columns, so each keeps its changes apart until all have ended.
  void forward(const double* factor, double* x, Context& context) const override {
    const std::vector<int>& late = panels_.late_columns;
    const Panels::Stage& subtrees = panels_.stages[0];
    std::vector<double> changes(subtrees.size() * late.size());
    std::vector<Scratch> scratch(context.threads());
    context.parallel_for(static_cast<int>(subtrees.size()), [&](int task, int thread) {
      for (int p : subtrees[task])
        forward(panels_.all[p], factor, x, changes.data() + task * late.size(), scratch[thread]);
    });
    for (const double* change = changes.data(); change < changes.data() + changes.size();) {
      for (int column : late) x[column] += *change++;
    }
    for (const Panels::Stage& stage : std::span(panels_.stages).subspan(1)) {
      for (const std::vector<int>& list : stage)
        forward(panels_.all[list[0]], factor, x, nullptr, scratch[0]);
    }
  }

  void backward(const double* factor, double* x, Context& context) const override {
    std::vector<Scratch> scratch(context.threads());
    for (auto stage = panels_.stages.rbegin(); stage != panels_.stages.rend(); ++stage) {
      for_each_panel(*stage, true, context, [&](const Panel& panel, int thread) {
        const double* top = factor + panel.offset;
        const int width = panel.width, height = panel.height();
        if (width == 1) {
          double total = 0;
          for (int a = 1; a < height; ++a) total += top[a] * x[panel.rows[a - 1]];
          x[panel.first] -= total / *top;
          return;
        }
        double* local = scratch[thread].of(height + kLanes, 1);
        std::copy_n(x + panel.first, width, local);
        for (int a = width; a < height; ++a) local[a] = x[panel.rows[a - width]];
        dense_.backward(height, width, top, local);
        std::copy_n(local, width, x + panel.first);
      });
    }
  }

  void invert(const double* factor, const double*, double* inverse,
              Context& context) const override {
    std::vector<Scratch> scratch(context.threads());
    for (auto stage = panels_.stages.rbegin(); stage != panels_.stages.rend(); ++stage) {
      for_each_panel(*stage, true, context, [&](const Panel& panel, int thread) {
        if (panel.width == 1) return invert_column(panel, factor + panel.offset, inverse);
        invert_panel(panel, factor + panel.offset, inverse, scratch[thread]);
      });
    }
  }

 private:
  void for_each_panel(const Panels::Stage& stage, bool backwards, Context& context,
                      auto visit) const {
    context.parallel_for(static_cast<int>(stage.size()), [&](int task, int thread) {
      const std::vector<int>& list = stage[task];
      for (std::size_t k = 0; k < list.size(); ++k) {
        const Panel& panel = panels_.all[list[backwards ? list.size() - 1 - k : k]];
        visit(panel, thread);
        if (thread == 0 && panel.height() > 200) context.poll();
      }
    });
  }

  void forward(const Panel& panel, const double* factor, double* x, double* late,
               Scratch& scratch) const {
    const int width = panel.width, height = panel.height();
    const double* changes = factor + panel.offset + 1;
    double scale = 1;
    if (width == 1) {
      scale = -x[panel.first] / changes[-1];
    } else {
      double* local = scratch.of(height + kLanes, 1);
      std::fill(std::copy_n(x + panel.first, width, local), local + height, 0.0);
      dense_.forward(height, width, factor + panel.offset, local);
      std::copy_n(local, width, x + panel.first);
      changes = local + width;
    }
    for (int row : std::span(panel.rows).first(panel.rows.size() - panel.late_rows.size()))
      x[row] += scale * *changes++;
    for (int place : panel.late_rows) late[place] += scale * *changes++;
  }

  /// Subtracts L21 L21' of each source from the columns that it links to.
  void update(std::span<const Link> links, double* values, Scratch& scratch) const {
    for (const auto& [number, begin, end, places] : links) {
      const Panel& source = panels_.all[number];
      const int height = source.height(), m = height - source.width - begin, n = end - begin;
      const double* l = values + source.offset + source.width + begin;
      const int* columns = source.columns.data() + begin;
      if (source.width == 1) {
        for (int b = 0; b < n; ++b) {
          double* const column = values + columns[b];
          const double factor = l[b];
          for (int a = b; a < m; ++a) column[places[a]] -= l[a] * factor;
        }
      } else if (places[m - 1] - places[0] == m - 1) {
        dense_.multiply(m, n, source.width, -1, {l, 1, height}, {l, height, 1},
                        values + columns[0] + places[0], n > 1 ? columns[1] - columns[0] : m,
                        kLowerOnly);
      } else {
        double* product = scratch.of(m, n);
        dense_.multiply(m, n, source.width, 1, {l, 1, height}, {l, height, 1}, product, m,
                        kOverwrites | kLowerOnly);
        dense_.subtract_at(m, n, product, m, places, columns, values);
      }
    }
  }

  /// After a bad pivot, the later panels are computed from nonsense, which nothing reads.
  void finish(const Panel& panel, double* top, double* pivots) const {
    const int height = panel.height();
    if (panel.width == 1) {
      const double scale = 1 / std::sqrt(*pivots = *top);
      for (int i = 0; i < height; ++i) top[i] *= scale;
      return;
    }
    const int bad = dense_.cholesky(height, panel.width, top, height);
    for (int j = 0; j < panel.width; ++j) {
      pivots[j] = bad < 0   ? top[j * (height + 1)] * top[j * (height + 1)]
                  : j < bad ? math::kInfinity
                            : 0;
    }
  }

  // With T = inverse(L11) and Y = L21 T: Z21 = -Z22 Y, and Z11 = T' T - Y' Z21.
  void invert_panel(const Panel& panel, const double* top, double* inverse,
                    Scratch& scratch) const {
    const int width = panel.width, height = panel.height(), count = height - width;
    double *z11 = inverse + panel.offset, *z21 = z11 + width;
    double *t = scratch.of(height, height), *y = t + width, *z22 = t + height * width;
    for (int j = 0; j < width; ++j) {
      std::fill_n(t + j * height, width, 0.0);
      t[j * height + j] = 1;
      std::copy_n(top + j * height + width, count, y + j * height);
    }
    dense_.divide_by_lower(height, width, top, height, t, height);
    dense_.multiply(width, width, width, 1, {t, height, 1}, {t, 1, height}, z11, height,
                    kOverwrites | kLowerOnly);
    if (count == 0) return;
    for (const auto& [number, begin, end, places] : panel.links) {
      dense_.read_at(count - begin, end - begin, z22 + begin * (count + 1L), count, places,
                     panel.columns.data() + begin, inverse);
    }
    dense_.multiply(count, width, count, -1, {z22, 1, count}, {y, 1, height}, z21, height,
                    kOverwrites | kSymmetric);
    dense_.multiply(width, width, count, -1, {y, height, 1}, {z21, 1, height}, z11, height,
                    kLowerOnly);
  }

  static void invert_column(const Panel& panel, const double* top, double* inverse) {
    const int count = panel.height() - 1;
    const double* l = top + 1;
    double* z = inverse + panel.offset + 1;
    std::fill_n(z, count, 0.0);
    const double reciprocal = 1 / *top;
    double diagonal = reciprocal;
    for (const auto& [number, begin, end, places] : panel.links) {
      for (int b = begin; b < end; ++b) {
        const double* const column = inverse + panel.columns[b];
        const double factor = l[b];
        double total = z[b] + column[places[b - begin]] * factor;
        for (int a = b + 1; a < count; ++a) {
          const double known = column[places[a - begin]];
          z[a] += known * factor;
          total += known * l[a];
        }
        z[b] = -total * reciprocal;
        diagonal -= z[b] * factor;
      }
    }
    inverse[panel.offset] = diagonal * reciprocal;
  }

  Panels panels_;
  const DenseKernels& dense_;
};

}  // namespace

std::unique_ptr<FactorLayout> supernodal_layout(const LowerPattern& pattern,
                                                std::span<const int> parents,
                                                std::span<const int> counts) {
  return std::make_unique<Supernodal>(Panels(pattern, parents, counts));
}

}  // namespace plaice::core
