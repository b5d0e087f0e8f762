#pragma once

#include <span>
#include <vector>

#include "graph/expr.hpp"

namespace plaice::core {

/// Whether derivatives pass through fn::Hold. They do, except in the sparse Hessian.
enum class Held { Varies, Constant };

/// The nodes on a differentiable path from some inputs to some results.
class Activity {
 public:
  Activity(std::span<const Expr> results, std::span<const Expr> inputs, Held held = Held::Varies);

  /// In topological order.
  const std::vector<NodeId>& nodes() const { return nodes_; }
  /// The place of a node in `nodes`, or -1.
  int place(NodeId id) const { return id < std::ssize(places_) ? places_[id] : -1; }
  bool varies(NodeId id) const { return place(id) >= 0; }
  /// Whether derivatives pass between a node and its operand k.
  bool passes(NodeId id, int k) const;

 private:
  const Graph& graph_;
  Held held_;
  std::vector<NodeId> nodes_;
  std::vector<int> places_;
};

}  // namespace plaice::core
