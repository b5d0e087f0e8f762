#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "graph/index.hpp"
#include "plaice/detail/functions.hpp"

namespace plaice::core {

class Operation;

using NodeId = int;

enum class Op : std::uint8_t { Constant, Input, Elementwise, Gather, Scatter, Concat, Call };

/// The kinds of input that a node depends on, one bit for each.
using Dependence = std::uint8_t;
inline constexpr Dependence kData = 1, kParameters = 2, kEffects = 4, kDirection = 8, kWeights = 16,
                            kMultipliers = 32, kUnknown = 64;

/// One operation on flat arrays. An elementwise node's operands have its size or size 1.
struct Node {
  Op op;
  fn::Id function = 0;
  Dependence depends = 0;
  std::uint8_t arity = 0;
  int size = 0;
  /// An input's tag, a function's derivative orders, or a row of one of the graph's tables.
  int detail = 0;
  std::array<int, 3> fields{};

  bool operator==(const Node&) const = default;
};

/// Immutable nodes in topological order, merged when equal. The `add_` functions store exactly
/// what they are given: expr.hpp simplifies. One thread at a time may add nodes; another that
/// reads meanwhile must hold `lock()`.
class Graph : public std::enable_shared_from_this<Graph> {
 public:
  using Values = std::shared_ptr<const std::vector<double>>;

  Graph() = default;
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  [[nodiscard]] std::unique_lock<std::mutex> lock() const { return std::unique_lock(mutex_); }

  int size() const { return static_cast<int>(first_users_.size()); }
  const Node& operator[](NodeId id) const { return pages_[id >> kPageBits][id & (kPage - 1)]; }

  std::span<const NodeId> operands(NodeId id) const {
    const Node& node = (*this)[id];
    if (node.op == Op::Concat || node.op == Op::Call) return lists_.items[node.fields[0]];
    return {node.fields.data(), node.arity};
  }
  std::span<const double> values(NodeId constant) const;
  const Values& shared_values(NodeId array_constant) const;
  Index index(NodeId gather_or_scatter) const;
  const std::shared_ptr<const Operation>& operation(NodeId call) const;

  NodeId add_scalar(double value);
  NodeId add_constant(Values values);
  NodeId add_input(int tag, int size, Dependence kind);
  NodeId add_elementwise(fn::Id function, int orders, std::span<const NodeId> operands, int size);
  NodeId add_indexed(Op op, NodeId source, const Index& index, int size);
  NodeId add_concat(std::vector<NodeId> parts, int size);
  NodeId add_call(std::shared_ptr<const Operation> operation, std::vector<NodeId> operands,
                  int size);

  /// The nodes that `roots` are computed from, themselves included, in topological order.
  std::vector<NodeId> ancestors(std::span<const NodeId> roots) const;

 private:
  /// Items numbered by first appearance.
  template <class T>
  struct Table {
    std::deque<T> items;
    std::unordered_multimap<std::uint64_t, int> rows;
    int intern(T item, std::uint64_t hash, auto equal);
  };

  NodeId intern(const Node& node);
  NodeId append(const Node& node);
  NodeId add_variadic(Node node, std::vector<NodeId> operands);

  mutable std::mutex mutex_;
  /// In pages, so that a node never moves.
  static constexpr int kPageBits = 8, kPage = 1 << kPageBits;
  std::vector<std::vector<Node>> pages_;
  /// The first node to have each for its latest operand. These need no place in the hash table, and
  /// in a long loop they are most nodes.
  std::vector<NodeId> first_users_;
  std::size_t slots_used_ = 0;
  struct Slot {
    NodeId id = -1;
    std::uint32_t hash = 0;
  };
  std::vector<Slot> slots_ = std::vector<Slot>(64);  // open addressing
  std::deque<double> scalars_;
  Table<Values> arrays_;
  Table<Index> indexes_;
  Table<std::vector<NodeId>> lists_;
  Table<std::shared_ptr<const Operation>> operations_;
};

}  // namespace plaice::core
