#include "graph/graph.hpp"

#include <algorithm>
#include <bit>

#include "graph/operation.hpp"
#include "support/hash.hpp"

namespace plaice::core {
namespace {

/// The `detail` of a node whose scalar or index is held in its fields.
constexpr int kInline = -1;

std::uint32_t hash_node(const Node& node) {
  const auto words = std::bit_cast<std::array<std::uint64_t, 3>>(node);
  return mix(mix(mix(mix(0, words[0]), words[1]), words[2]), 0) >> 16;
}

/// A scalar constant's last field locates its value, and is no part of its identity.
Node identity(Node node) {
  if (node.op == Op::Constant) node.fields[2] = 0;
  return node;
}

}  // namespace

template <class T>
int Graph::Table<T>::intern(T item, std::uint64_t hash, auto equal) {
  for (auto [row, end] = rows.equal_range(hash); row != end; ++row) {
    if (equal(items[row->second], item)) return row->second;
  }
  items.push_back(std::move(item));
  return rows.emplace(hash, static_cast<int>(items.size()) - 1)->second;
}

NodeId Graph::append(const Node& node) {
  if (size() % kPage == 0) pages_.emplace_back().reserve(kPage);
  pages_.back().push_back(node);
  first_users_.push_back(-1);
  return size() - 1;
}

NodeId Graph::intern(const Node& node) {
  if (node.arity > 0) {
    NodeId& first = first_users_[*std::max_element(&node.fields[0], &node.fields[0] + node.arity)];
    if (first < 0) return first = size(), append(node);
    if ((*this)[first] == node) return first;
  }
  const Node key = identity(node);
  const std::uint32_t hash = hash_node(key);
  std::size_t at = hash & (slots_.size() - 1);
  for (; slots_[at].id >= 0; at = (at + 1) & (slots_.size() - 1)) {
    if (slots_[at].hash == hash && identity((*this)[slots_[at].id]) == key) return slots_[at].id;
  }
  slots_[at] = {size(), hash};
  append(node);
  if (3 * ++slots_used_ > 2 * slots_.size()) {
    std::vector<Slot> larger(2 * slots_.size());
    for (const Slot& slot : slots_) {
      if (slot.id < 0) continue;
      std::size_t to = slot.hash & (larger.size() - 1);
      while (larger[to].id >= 0) to = (to + 1) & (larger.size() - 1);
      larger[to] = slot;
    }
    slots_ = std::move(larger);
  }
  return size() - 1;
}

std::span<const double> Graph::values(NodeId constant) const {
  const Node& node = (*this)[constant];
  if (node.detail == kInline) return {&scalars_[node.fields[2]], 1};
  return *arrays_.items[node.detail];
}

const Graph::Values& Graph::shared_values(NodeId array_constant) const {
  return arrays_.items[(*this)[array_constant].detail];
}

Index Graph::index(NodeId id) const {
  const Node& node = (*this)[id];
  if (node.detail != kInline) return indexes_.items[node.detail];
  const int length = node.op == Op::Gather ? node.size : (*this)[node.fields[0]].size;
  return (node.fields[2] ? Index::range : Index::repeat)(node.fields[1], length);
}

const std::shared_ptr<const Operation>& Graph::operation(NodeId call) const {
  return operations_.items[(*this)[call].detail];
}

NodeId Graph::add_scalar(double value) {
  const auto held = lock();
  const auto bits = std::bit_cast<std::array<int, 2>>(value);
  const int row = static_cast<int>(scalars_.size());
  const NodeId id =
      intern({.op = Op::Constant, .size = 1, .detail = kInline, .fields = {bits[0], bits[1], row}});
  if ((*this)[id].fields[2] == row) scalars_.push_back(value);
  return id;
}

NodeId Graph::add_constant(Values values) {
  const int length = static_cast<int>(values->size());
  if (length == 1) return add_scalar(values->front());
  const auto held = lock();
  const std::uint64_t hash = hash_bytes<double>(*values);
  const int row = arrays_.intern(std::move(values), hash, [](const Values& a, const Values& b) {
    return a == b || bytes_of<double>(*a) == bytes_of<double>(*b);
  });
  return intern({.op = Op::Constant, .size = length, .detail = row});
}

NodeId Graph::add_input(int tag, int size, Dependence kind) {
  const auto held = lock();
  return intern({.op = Op::Input, .depends = kind, .size = size, .detail = tag});
}

NodeId Graph::add_elementwise(fn::Id function, int orders, std::span<const NodeId> operands,
                              int size) {
  const auto held = lock();
  Node node{.op = Op::Elementwise, .function = function, .size = size, .detail = orders};
  for (NodeId operand : operands) {
    node.fields[node.arity++] = operand;
    node.depends |= (*this)[operand].depends;
  }
  return intern(node);
}

NodeId Graph::add_indexed(Op op, NodeId source, const Index& index, int size) {
  const auto held = lock();
  Node node{.op = op, .depends = (*this)[source].depends, .arity = 1, .size = size};
  if (index.is_single_run()) {
    node.detail = kInline;
    node.fields = {source, index.start(), index.is_range()};
  } else {
    node.detail = indexes_.intern(index, index.hash(), std::equal_to());
    node.fields = {source, 0, 0};
  }
  return intern(node);
}

NodeId Graph::add_variadic(Node node, std::vector<NodeId> operands) {
  for (NodeId operand : operands) node.depends |= (*this)[operand].depends;
  const std::uint64_t hash = hash_bytes<NodeId>(operands);
  node.fields[0] = lists_.intern(std::move(operands), hash, std::equal_to());
  return intern(node);
}

NodeId Graph::add_concat(std::vector<NodeId> parts, int size) {
  const auto held = lock();
  return add_variadic({.op = Op::Concat, .size = size}, std::move(parts));
}

NodeId Graph::add_call(std::shared_ptr<const Operation> operation, std::vector<NodeId> operands,
                       int size) {
  const auto held = lock();
  const std::uint64_t hash = std::hash<std::string>{}(operation->key());
  const int row = operations_.intern(std::move(operation), hash, [](const auto& a, const auto& b) {
    return a == b || a->key() == b->key();
  });
  return add_variadic({.op = Op::Call, .size = size, .detail = row}, std::move(operands));
}

std::vector<NodeId> Graph::ancestors(std::span<const NodeId> roots) const {
  std::vector<NodeId> found;
  if (roots.empty()) return found;
  std::vector<bool> needed(std::ranges::max(roots) + 1);
  const auto reach = [&](NodeId id) {
    if (!needed[id]) found.push_back(id);
    needed[id] = true;
  };
  for (NodeId root : roots) reach(root);
  for (std::size_t next = 0; next < found.size(); ++next) {
    for (NodeId operand : operands(found[next])) reach(operand);
  }
  if (found.size() < needed.size() / 32) {
    std::ranges::sort(found);
    return found;
  }
  found.clear();
  for (std::size_t id = 0; id < needed.size(); ++id) {
    if (needed[id]) found.push_back(static_cast<NodeId>(id));
  }
  return found;
}

}  // namespace plaice::core
