#include "derive/activity.hpp"

#include <algorithm>

#include "graph/function_table.hpp"
#include "graph/operation.hpp"

namespace plaice::core {

Activity::Activity(std::span<const Expr> results, std::span<const Expr> inputs, Held held)
    : graph_(inputs.front().graph()), held_(held), places_(graph_.size(), -1) {
  const std::vector<NodeId> order = graph_.ancestors(ids_of(results));
  const auto operand_count = [&](NodeId id) { return std::ssize(graph_.operands(id)); };
  for (const Expr& input : inputs) places_[input.id()] = 0;
  for (NodeId id : order) {
    for (int k = 0; k < operand_count(id) && !varies(id); ++k) {
      if (passes(id, k)) places_[id] = 0;
    }
  }
  std::vector<bool> reached(places_.size());
  for (const Expr& result : results) reached[result.id()] = true;
  for (auto id = order.rbegin(); id != order.rend(); ++id) {
    if (!reached[*id] || !varies(*id)) continue;
    nodes_.push_back(*id);
    for (int k = 0; k < operand_count(*id); ++k) {
      if (passes(*id, k)) reached[graph_.operands(*id)[k]] = true;
    }
  }
  std::ranges::reverse(nodes_);
  std::ranges::fill(places_, -1);
  for (int k = 0; k < std::ssize(nodes_); ++k) places_[nodes_[k]] = k;
}

bool Activity::passes(NodeId id, int k) const {
  if (!varies(graph_.operands(id)[k])) return false;
  const Node& node = graph_[id];
  if (node.op == Op::Call) return graph_.operation(id)->differentiable();
  if (node.op != Op::Elementwise) return true;
  if (node.function == fn::id<fn::Hold>) return held_ == Held::Varies;
  return function_of(node).differentiable >> k & 1;
}

}  // namespace plaice::core
