#pragma once

#include <vector>

#include "graph/expr.hpp"

namespace plaice::core {

/// Fused steps run over blocks of this many elements, which stay in the first-level cache.
/// Arrays no longer than that are computed whole.
inline constexpr int kBlock = 256;

/// Threads share a fused array in chunks of this length. It depends on nothing but the size, so
/// the order of every sum is the same for any number of threads.
int chunk_length(int size);

/// When each node is computed, with which others, and whether it is kept.
///
/// Stage 0 holds what depends on data alone. Stages 1 and 2 hold the first target: what depends on
/// parameters alone, then the rest. Stage 3 holds what later targets share, and each of those then
/// has a stage of its own. Within a stage, a level's whole-array steps come before its fused
/// groups.
struct Schedule {
  enum class Role : std::uint8_t {
    Given,  ///< a constant or an input
    View,   ///< a range of another node's storage
    Whole,  ///< one step over the whole array
    Fused,  ///< computed block by block
    Sink,   ///< a scatter or sum that consumes blocks
  };
  struct Entry {
    int level = 0;
    std::uint8_t stage = 0;
    Role role = Role::Given;
    /// A fused node that is not stored is computed in each group that needs it.
    bool stored = true;
  };

  static constexpr int kSharedStage = 3;
  static int stage_of_target(int target) { return target == 0 ? 2 : kSharedStage + target; }

  Schedule(const Graph& graph, const std::vector<std::vector<Expr>>& targets);

  /// The length of the fused group that a node belongs to, or 0.
  int group_size(const Graph& graph, NodeId id) const;

  /// In order of execution; a group's nodes are adjacent.
  std::vector<NodeId> order;
  /// By node.
  std::vector<Entry> entries;
};

}  // namespace plaice::core
