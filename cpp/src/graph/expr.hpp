#pragma once

// Flat array expressions. The functions here simplify as they add nodes to the graph.

#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "graph/graph.hpp"
#include "plaice/detail/operators.hpp"

namespace plaice::core {

/// A node and its graph, which must outlive it. The default is no expression.
class Expr {
 public:
  Expr() = default;
  Expr(Graph& graph, NodeId id) : graph_(&graph), id_(id) {}

  explicit operator bool() const { return graph_ != nullptr; }
  bool operator==(const Expr&) const = default;

  Graph& graph() const { return *graph_; }
  NodeId id() const { return id_; }
  const Node& node() const { return (*graph_)[id_]; }
  int size() const { return node().size; }
  Expr operand(int k) const { return {*graph_, graph_->operands(id_)[k]}; }
  std::vector<Expr> operands() const;
  Index index() const { return graph_->index(id_); }

  template <class F>
  bool is() const {
    return node().op == Op::Elementwise && node().function == fn::id<F>;
  }
  /// The scalar that every element repeats, or no expression.
  Expr repeated() const;
  /// The number that every element is known to be.
  std::optional<double> known() const;
  bool is_zero() const { return size() == 0 || known() == 0.0; }

  Expr constant(double value) const { return {*graph_, graph_->add_scalar(value)}; }
  static Expr apply(fn::Id function, std::span<const Expr> operands, int orders = 0);

 private:
  Graph* graph_ = nullptr;
  NodeId id_ = -1;
};

Expr constant(Graph& graph, std::vector<double> values);
Expr zeros(Graph& graph, int size);
Expr input(Graph& graph, int tag, int size, Dependence kind);

/// result[k] = source[index[k]].
Expr gather(Expr source, const Index& index);
/// result[index[k]] += values[k], from zeros of the given size.
Expr scatter(Expr values, const Index& index, int size);
Expr concat(std::span<const Expr> parts);
Expr invoke(std::shared_ptr<const Operation> operation, std::span<const Expr> operands, int size);

inline Expr slice(Expr source, int start, int size) {
  return gather(source, Index::range(start, size));
}
/// A scalar repeated; an expression that has the size already is returned as it is.
inline Expr fill(Expr scalar, int size) {
  return scalar.size() == size ? scalar : gather(scalar, Index::repeat(0, size));
}
inline Expr sum(Expr values) { return scatter(values, Index::repeat(0, values.size()), 1); }

/// The node `original`, made again in `graph` from other operands.
Expr rebuild(Graph& graph, const Graph& source, NodeId original, std::span<const Expr> operands);

/// Copies expressions from one graph to another, or within one, with some nodes replaced.
class Copier {
 public:
  /// Given a node and its operands' copies, returns its replacement or no expression.
  using Rule = std::function<Expr(NodeId original, std::span<const Expr> operands)>;

  Copier(const Graph& source, Graph& target, Rule rule = {});
  /// Fixes the copy of a node, whose own operands are then not visited.
  void replace(NodeId original, Expr copy) { copy_of(original) = copy.id(); }
  Expr operator()(NodeId original);

 private:
  NodeId& copy_of(NodeId original);

  const Graph& source_;
  Graph& target_;
  Rule rule_;
  /// In pages made on demand, so that copying a little of a large graph is cheap.
  std::unordered_map<int, std::vector<NodeId>> pages_;
};

std::vector<NodeId> ids_of(std::span<const Expr> expressions);

}  // namespace plaice::core
