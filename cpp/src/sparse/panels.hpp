#pragma once

#include <span>
#include <vector>

#include "sparse/layout.hpp"

namespace plaice::core {

/// The structure of a supernodal factor. A supernode is a run of columns stored as one dense panel:
/// the square L11 on top of L21, whose rows are listed.
struct Panels {
  static constexpr int kWidest = 128;

  /// The pattern is in postorder.
  Panels(const LowerPattern& pattern, std::span<const int> parents, std::span<const int> counts);

  /// The rows of a panel from `begin` to `end` are columns of a later one. Entry (rows[a], rows[b])
  /// of the matrix, for a >= b, is then at slot columns[b] + places[a - begin].
  struct Link {
    int source, begin, end;
    const int* places;
  };

  struct Panel {
    int height() const { return width + static_cast<int>(rows.size()); }
    int place_of(int row) const;

    int first, width, offset;
    std::vector<int> rows, columns, places;
    std::vector<Link> links;
    /// In a subtree of the first stage, the last rows are columns of later stages. These are their
    /// places in `late_columns`.
    std::vector<int> late_rows;
    /// The links to this panel, by slices of its columns. Threads may take different slices.
    std::vector<std::vector<Link>> slices;
  };

  /// Lists of panels that threads may take at once, each in order. Those of a stage depend only on
  /// earlier stages. The first stage has whole subtrees, and the others single panels.
  using Stage = std::vector<std::vector<int>>;

  std::vector<Panel> all;
  std::vector<int> panel_of, late_columns;
  std::vector<Stage> stages;
  int storage = 0, tallest = 0;

 private:
  void find_links(int number);
  void find_stages();
  void find_late_rows();
};

}  // namespace plaice::core
