#include "kernel/plan.hpp"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "kernel/schedule.hpp"
#include "plaice/errors.hpp"
#include "support/memory.hpp"

namespace plaice::core {
namespace {

using Role = Schedule::Role;
using Kind = Plan::Kind;
using Offset = Plan::Offset;

constexpr Offset kNowhere = UINT32_MAX;

template <class T>
int append(std::vector<T>& table, T item) {
  table.push_back(std::move(item));
  return static_cast<int>(table.size()) - 1;
}

class Planner {
 public:
  Planner(const Graph& graph, const Schedule& schedule, Plan& plan)
      : graph_(graph), schedule_(schedule), plan_(plan), offsets_(graph.size(), kNowhere) {}

  Plan::Range range(NodeId id) const { return {offsets_[id], graph_[id].size}; }

  void add_input(NodeId id) {
    if (offsets_[id] == kNowhere) offsets_[id] = allocate(graph_[id].size);
    plan_.inputs.push_back({range(id), graph_[id].depends});
  }

  void add_steps() {
    const std::span<const NodeId> order = schedule_.order;
    for (std::size_t first = 0, last = 0; first < order.size(); first = last) {
      const auto key = group_key(order[first]);
      while (last < order.size() && group_key(order[last]) == key) ++last;
      const std::span<const NodeId> nodes = order.subspan(first, last - first);
      Plan::Stage& stage = plan_.stages[std::get<0>(key)];
      for (NodeId id : nodes) stage.depends |= graph_[id].depends;
      if (const int size = std::get<2>(key)) {
        add_group(stage, nodes, size);
      } else {
        for (NodeId id : nodes) add_whole(stage, id);
      }
    }
  }

 private:
  std::tuple<int, int, int> group_key(NodeId id) const {
    const Schedule::Entry& entry = schedule_.entries[id];
    return {entry.stage, entry.level, schedule_.group_size(graph_, id)};
  }

  Offset allocate(int size) {
    const auto padded = [](std::size_t n) { return (n + kLanes - 1) / kLanes * kLanes; };
    const std::size_t start = size > 1 ? padded(plan_.workspace_size) : plan_.workspace_size;
    plan_.workspace_size = start + (size > 1 ? padded(size) : size);
    require_room(plan_.workspace_size, 8, "The model's intermediate results",
                 "The likely cause is broadcasting between long arrays, or a dense Hessian.");
    return static_cast<Offset>(start);
  }

  /// A step whose operands, if they are stored, are read from the workspace.
  Plan::Step step_for(NodeId id) {
    const Node& node = graph_[id];
    const std::span<const NodeId> operands = graph_.operands(id);
    Plan::Step step{};
    step.size = node.size;
    step.places[0] = offsets_[id];
    for (int k = 0; k < node.arity; ++k) step.places[k + 1] = offsets_[operands[k]];
    if (node.op == Op::Elementwise) {
      int arrays = 0;
      for (int k = 0; k < node.arity; ++k) arrays |= (graph_[operands[k]].size > 1) << k;
      step.kind = Kind::Elementwise;
      step.orders = node.detail;
      step.kernel = kernels().elementwise[node.function][arrays];
    } else if (node.op == Op::Concat) {
      std::vector<Plan::Range> parts;
      for (NodeId operand : operands) parts.push_back(range(operand));
      step.kind = Kind::Concat;
      step.row = append(plan_.concats, std::move(parts));
    } else if (node.op == Op::Call) {
      Plan::Call call{graph_.operation(id), {}};
      for (NodeId operand : operands) call.operands.push_back(offsets_[operand]);
      step.kind = Kind::Call;
      step.row = append(plan_.calls, std::move(call));
    } else if (const Index index = graph_.index(id); index.is_repeat()) {
      step.kind = node.op == Op::Gather ? Kind::Fill : Kind::Sum;
      step.size = index.size();
    } else {
      step.kind = node.op == Op::Gather ? Kind::Gather : Kind::Scatter;
      step.row = append(plan_.indexes, index);
    }
    return step;
  }

  void add_whole(Plan::Stage& stage, NodeId id) {
    const Node& node = graph_[id];
    if (node.op == Op::Input) {
      if (offsets_[id] == kNowhere) throw Error("An expression needs an input that has no value.");
    } else if (schedule_.entries[id].role == Role::View) {
      offsets_[id] = offsets_[graph_.operands(id)[0]] + graph_.index(id).start();
    } else {
      offsets_[id] = allocate(node.size);
      if (node.op != Op::Constant) {
        stage.steps.push_back(step_for(id));
      } else if (node.size == 1) {
        plan_.scalars.emplace_back(offsets_[id], graph_.values(id)[0]);
      } else {
        plan_.arrays.emplace_back(offsets_[id], graph_.shared_values(id));
      }
    }
  }

  /// The group's stored nodes, each just after the unstored ones that it needs.
  std::vector<NodeId> members_of(std::span<const NodeId> nodes) const {
    std::vector<NodeId> members;
    std::unordered_map<NodeId, bool> seen;
    std::vector<std::pair<NodeId, std::size_t>> path;
    for (NodeId root : nodes) {
      if (schedule_.entries[root].stored) path.emplace_back(root, 0);
      while (!path.empty()) {
        const auto [id, next] = path.back();
        if (next == graph_.operands(id).size()) {
          members.push_back(id);
          path.pop_back();
          continue;
        }
        ++path.back().second;
        const NodeId operand = graph_.operands(id)[next];
        if (!schedule_.entries[operand].stored && !std::exchange(seen[operand], true)) {
          path.emplace_back(operand, 0);
        }
      }
    }
    return members;
  }

  Plan::Sink sink_for(NodeId id, int length) {
    Plan::Sink sink{range(id), {}};
    const Index index = graph_.index(id);
    if (index.size() <= length) {
      sink.windows.push_back({0, sink.result});
      return sink;
    }
    for (std::int64_t begin = 0; begin < index.size(); begin += length) {
      const auto [low, high] =
          index.bounds(begin, std::min<std::int64_t>(begin + length, index.size()));
      // At least a cache line each, which no other thread writes to.
      sink.windows.push_back({low, {allocate(std::max(high - low + 1, kLanes)), high - low + 1}});
    }
    int reached = 0, next = sink.result.size;
    for (auto& [low, copy, own_begin, own_end] : sink.windows) {
      own_begin = std::clamp(reached, low, low + copy.size);
      reached = std::max(reached, low + copy.size);
    }
    for (auto window = sink.windows.rbegin(); window != sink.windows.rend(); ++window) {
      window->own_end = std::clamp(next, window->own_begin, window->low + window->copy.size);
      if (window->copy.size > 0) next = std::min(next, window->low);
    }
    return sink;
  }

  void add_group(Plan::Stage& stage, std::span<const NodeId> nodes, int size) {
    const std::vector<NodeId> members = members_of(nodes);
    if (members.empty()) return;
    std::unordered_map<NodeId, int> uses, registers;
    for (NodeId id : members) {
      for (NodeId operand : graph_.operands(id)) ++uses[operand];
    }
    Plan::Group group{size, chunk_length(size), {}, {}};
    std::vector<int> free_registers;
    int register_count = 0;
    for (NodeId id : members) {
      const Schedule::Entry& entry = schedule_.entries[id];
      if (entry.stored) offsets_[id] = allocate(graph_[id].size);
      Plan::Step step = step_for(id);
      if (entry.role == Role::Sink) {
        step.places[0] = append(group.sinks, sink_for(id, group.chunk_length));
      } else if (entry.stored) {
        step.bases = Plan::kMoving;
      } else {
        if (free_registers.empty()) free_registers.push_back(register_count++);
        registers[id] = free_registers.back();
        free_registers.pop_back();
        step.bases = Plan::kRegister;
        step.places[0] = registers[id] * kBlock;
      }
      int k = 0;
      for (NodeId operand : graph_.operands(id)) {
        ++k;
        if (!schedule_.entries[operand].stored) {
          step.bases |= Plan::kRegister << 2 * k;
          step.places[k] = registers[operand] * kBlock;
          if (--uses[operand] == 0) free_registers.push_back(registers[operand]);
        } else if (graph_[id].op != Op::Gather && graph_[operand].size > 1) {
          step.bases |= Plan::kMoving << 2 * k;
        }
      }
      group.steps.push_back(step);
    }
    plan_.register_count = std::max(plan_.register_count, register_count);
    Plan::Step step{};
    step.kind = Kind::Group;
    step.row = append(plan_.groups, std::move(group));
    stage.steps.push_back(step);
  }

  const Graph& graph_;
  const Schedule& schedule_;
  Plan& plan_;
  std::vector<Offset> offsets_;
};

}  // namespace

Plan::Plan(const Graph& graph, std::span<const Expr> given,
           const std::vector<std::vector<Expr>>& targets)
    : stages(Schedule::kSharedStage + targets.size()) {
  const Schedule schedule(graph, targets);
  Planner planner(graph, schedule, *this);
  for (const Expr& input : given) planner.add_input(input.id());
  planner.add_steps();
  workspace_size += 2 * kLanes;  // a vector read from the last view may pass its end
  for (const std::vector<Expr>& target : targets) {
    results.emplace_back();
    for (const Expr& result : target) results.back().push_back(planner.range(result.id()));
  }
}

}  // namespace plaice::core
