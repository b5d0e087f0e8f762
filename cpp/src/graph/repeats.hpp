#pragma once

#include <span>
#include <unordered_map>
#include <vector>

#include "graph/graph.hpp"

namespace plaice::core {

/// The nodes of a graph, sorted into kinds. Short nodes are of one kind if they do the same to
/// operands of the same kinds, as do the copies that a loop over observations makes. No node
/// depends on another of its kind, and a kind's operands have lower numbers.
class Repeats {
 public:
  /// A kind with fewer nodes is not worth an array, and a sum of fewer terms stays as it is.
  static constexpr int kFewest = 16;

  struct Term {
    NodeId node;
    bool negated;
  };

  Repeats(const Graph& graph, std::span<const NodeId> roots);

  /// Whether the graph has anything to batch.
  bool any() const;
  /// Whether a kind's nodes are better computed as one array.
  bool is_batched(int kind) const { return batched_[kind]; }
  int kind_count() const { return static_cast<int>(members_.size()); }
  int kind_of(NodeId id) const { return kinds_[id]; }
  /// In the order they were made.
  std::span<const NodeId> members(int kind) const { return members_[kind]; }

  /// A running total, such as `total += term` leaves, is one node with all its terms for operands.
  /// Any other node has no terms.
  std::span<const Term> terms(NodeId id) const;
  /// An elementwise node's operand. Those that commute are in the order of their kinds.
  NodeId operand(NodeId id, int k) const;

 private:
  class Classifier;
  void choose_batches();

  const Graph& graph_;
  std::vector<int> kinds_;
  std::vector<std::vector<NodeId>> members_;
  std::vector<bool> batched_;
  std::unordered_map<NodeId, std::vector<Term>> totals_;
};

}  // namespace plaice::core
