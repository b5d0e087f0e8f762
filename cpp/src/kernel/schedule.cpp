#include "kernel/schedule.hpp"

#include <algorithm>
#include <climits>
#include <tuple>

#include "graph/function_table.hpp"

namespace plaice::core {
namespace {

using Role = Schedule::Role;

// In units of one addition. A value that costs more than kCheap is stored, not computed again.
constexpr int kLoadCost = 1, kGatherCost = 8, kCheap = 10;

/// Each chunk scatters into its own copy of the stretch that it touches. That must be no more
/// work than the scatter itself.
bool scatters_by_chunks(const Index& index, int target_size) {
  const int length = chunk_length(index.size());
  double copies = 0;
  for (int begin = 0; begin < index.size(); begin += std::min(length, index.size() - begin)) {
    const auto [low, high] = index.bounds(begin, begin + std::min(length, index.size() - begin));
    copies += high - low + 1;
  }
  return copies <= index.size() + 2.0 * target_size;
}

Role role_of(const Graph& graph, NodeId id) {
  const Node& node = graph[id];
  switch (node.op) {
    case Op::Constant:
    case Op::Input:
      return Role::Given;
    case Op::Gather:
      if (graph.index(id).is_range()) return Role::View;
      [[fallthrough]];
    case Op::Elementwise:
      return node.size > kBlock ? Role::Fused : Role::Whole;
    case Op::Scatter: {
      const Index index = graph.index(id);
      return index.size() > kBlock && scatters_by_chunks(index, node.size) ? Role::Sink
                                                                           : Role::Whole;
    }
    default:
      return Role::Whole;
  }
}

int stage_of(Dependence depends, unsigned wanted_by) {
  if ((depends & ~kData) == 0) return 0;
  if (wanted_by & 1) return (depends & ~(kData | kParameters)) == 0 ? 1 : 2;
  return std::has_single_bit(wanted_by) ? Schedule::stage_of_target(std::countr_zero(wanted_by))
                                        : Schedule::kSharedStage;
}

class Scheduler {
 public:
  Scheduler(const Graph& graph, Schedule& schedule)
      : graph_(graph), order_(schedule.order), entries_(schedule.entries) {}

  void assign_stages(const std::vector<std::vector<Expr>>& targets) {
    std::vector<std::uint8_t> wanted_by(entries_.size());
    for (std::size_t target = 0; target < targets.size(); ++target) {
      for (const Expr& result : targets[target]) wanted_by[result.id()] |= 1 << target;
    }
    for (auto id = order_.rbegin(); id != order_.rend(); ++id) {
      for (NodeId operand : graph_.operands(*id)) wanted_by[operand] |= wanted_by[*id];
      entries_[*id].stage = stage_of(graph_[*id].depends, wanted_by[*id]);
      entries_[*id].role = role_of(graph_, *id);
    }
  }

  /// As early as possible; then fused nodes move as late as possible, to join their consumers.
  void assign_levels() {
    for (NodeId id : order_) {
      for (NodeId operand : graph_.operands(id)) {
        if (entries_[operand].stage != entries_[id].stage) continue;
        entries_[id].level =
            std::max(entries_[id].level, entries_[operand].level + gap(operand, id));
      }
    }
    std::vector<int> latest(entries_.size(), INT_MAX);
    for (auto id = order_.rbegin(); id != order_.rend(); ++id) {
      Schedule::Entry& entry = entries_[*id];
      if (entry.role == Role::Fused && latest[*id] != INT_MAX) entry.level = latest[*id];
      for (NodeId operand : graph_.operands(*id)) {
        if (entries_[operand].stage != entry.stage) continue;
        latest[operand] = std::min(latest[operand], entry.level - gap(operand, *id));
      }
    }
  }

  void choose_storage(std::span<const NodeId> results) {
    for (NodeId id : order_) entries_[id].stored = entries_[id].role != Role::Fused;
    for (NodeId id : results) entries_[id].stored = true;
    for (NodeId id : order_) {
      for (NodeId operand : graph_.operands(id)) entries_[operand].stored |= !streams(operand, id);
    }
    std::vector<std::uint8_t> cost(entries_.size(), kLoadCost);
    for (NodeId id : order_) {
      if (entries_[id].stored) continue;
      int total = kGatherCost;
      if (graph_[id].op == Op::Elementwise) {
        total = function_of(graph_[id]).cost;
        for (NodeId operand : graph_.operands(id)) {
          if (graph_[operand].size > 1)
            total += cost[operand] <= kCheap ? cost[operand] : kLoadCost;
        }
      }
      cost[id] = std::min(total, kCheap + 1);
    }
    std::vector<bool> needed_elsewhere(entries_.size());
    for (auto id = order_.rbegin(); id != order_.rend(); ++id) {
      Schedule::Entry& entry = entries_[*id];
      entry.stored |= needed_elsewhere[*id] && cost[*id] > kCheap;
      for (NodeId operand : graph_.operands(*id)) {
        const Schedule::Entry& other = entries_[operand];
        if (other.stage != entry.stage || other.level != entry.level ||
            (needed_elsewhere[*id] && !entry.stored)) {
          needed_elsewhere[operand] = true;
        }
      }
    }
  }

 private:
  /// Whether `consumer` can take `operand` a block at a time.
  bool streams(NodeId operand, NodeId consumer) const {
    const Role role = entries_[consumer].role;
    return entries_[operand].role == Role::Fused &&
           (role == Role::Sink || (role == Role::Fused && graph_[consumer].op == Op::Elementwise));
  }

  /// 1 if the consumer must wait for the end of the operand's group.
  int gap(NodeId operand, NodeId consumer) const {
    const Role role = entries_[operand].role;
    return (role == Role::Fused || role == Role::Sink) && !streams(operand, consumer);
  }

  const Graph& graph_;
  const std::vector<NodeId>& order_;
  std::vector<Schedule::Entry>& entries_;
};

}  // namespace

int chunk_length(int size) { return std::max(8192, (size / 16 + kBlock) / kBlock * kBlock); }

Schedule::Schedule(const Graph& graph, const std::vector<std::vector<Expr>>& targets)
    : entries(graph.size()) {
  std::vector<NodeId> results;
  for (const auto& target : targets) std::ranges::copy(ids_of(target), std::back_inserter(results));
  order = graph.ancestors(results);
  Scheduler scheduler(graph, *this);
  scheduler.assign_stages(targets);
  scheduler.assign_levels();
  scheduler.choose_storage(results);

  std::vector<std::pair<std::uint64_t, NodeId>> keyed;
  keyed.reserve(order.size());
  for (NodeId id : order) {
    const std::uint64_t stage = entries[id].stage, level = entries[id].level;
    keyed.emplace_back(stage << 60 | level << 31 | group_size(graph, id), id);
  }
  std::ranges::stable_sort(keyed, {}, &std::pair<std::uint64_t, NodeId>::first);
  for (std::size_t k = 0; k < order.size(); ++k) order[k] = keyed[k].second;
}

int Schedule::group_size(const Graph& graph, NodeId id) const {
  if (entries[id].role == Role::Fused) return graph[id].size;
  return entries[id].role == Role::Sink ? graph[graph.operands(id)[0]].size : 0;
}

}  // namespace plaice::core
