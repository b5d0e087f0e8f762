#include "kernel/trace.hpp"

#include <algorithm>

#include "graph/function_table.hpp"

namespace plaice::core {

Trace::Trace(std::span<const Expr> results, std::span<const Expr> inputs, Definition define)
    : graph_(inputs[0].graph()), define_(std::move(define)) {
  const auto mark = [&](std::span<const Expr> roots) {
    varies_.assign(graph_.size(), false);
    for (const Expr& input : inputs) varies_[input.id()] = true;
    const std::vector<NodeId> order = graph_.ancestors(ids_of(roots));
    for (NodeId id : order) {
      for (NodeId operand : graph_.operands(id)) varies_[id] = varies_[id] || varies_[operand];
    }
    return order;
  };
  mark(results);
  Copier write_out(graph_, graph_, [&](NodeId id, std::span<const Expr> operands) {
    if (graph_[id].op != Op::Call || !varies_[id]) return Expr();
    return graph_.operation(id)->written_out(rebuild(graph_, graph_, id, operands));
  });
  for (const Expr& result : results) results_.push_back(write_out(result.id()));

  const auto add_known = [&](NodeId id) {
    if (!varies_[id] && known_numbers_.emplace(id, known_.size()).second)
      known_.emplace_back(graph_, id);
  };
  for (NodeId id : mark(results_)) {
    if (varies_[id]) std::ranges::for_each(graph_.operands(id), add_known);
  }
  for (const Expr& result : results_) add_known(result.id());
}

std::optional<std::vector<Trace::Element>> Trace::sources_of(Element element) {
  const auto [id, k] = element;
  std::vector<Element> sources;
  if (!varies_[id]) return sources;
  const std::span<const NodeId> operands = graph_.operands(id);
  switch (graph_[id].op) {
    case Op::Input:
      if (const auto defined = define_ ? define_(element) : std::nullopt)
        sources.push_back(*defined);
      break;
    case Op::Elementwise:
      for (NodeId operand : operands)
        sources.emplace_back(operand, graph_[operand].size > 1 ? k : 0);
      break;
    case Op::Gather:
      if (const int at = graph_.index(id).at(k); at != Index::kHole)
        sources.emplace_back(operands[0], at);
      break;
    case Op::Scatter: {
      const RowLists& lists =
          scatters_.try_emplace(id, graph_.index(id), graph_[id].size).first->second;
      for (int at = lists.starts[k]; at < lists.starts[k + 1]; ++at)
        sources.emplace_back(operands[0], lists.entries[at]);
      break;
    }
    case Op::Concat: {
      std::vector<int>& starts = part_starts_.try_emplace(id, 1, 0).first->second;
      while (starts.size() < operands.size())
        starts.push_back(starts.back() + graph_[operands[starts.size() - 1]].size);
      const auto part = std::ranges::upper_bound(starts, k) - starts.begin() - 1;
      sources.emplace_back(operands[part], k - starts[part]);
      break;
    }
    default:
      return std::nullopt;
  }
  return sources;
}

int Trace::combine(Element element, std::span<const int> operands) {
  const Node& node = graph_[element.first];
  if (!varies_[element.first]) {
    loads_.push_back({slot_count_, {known_numbers_.at(element.first), element.second}});
    return slot_count_++;
  }
  if (node.op == Op::Input && operands.empty()) {
    leaves_.emplace_back(slot_count_, element);
    return slot_count_++;
  }
  if (node.op == Op::Elementwise) {
    Step step{slot_count_, node.function, node.detail, {}};
    std::ranges::copy(operands, step.operands.begin());
    steps_.push_back(step);
    return slot_count_++;
  }
  int total = operands.empty() ? 0 : operands[0];
  for (std::size_t k = 1; k < operands.size(); ++k) {
    steps_.push_back({slot_count_, fn::id<fn::Add>, 0, {total, operands[k], 0}});
    total = slot_count_++;
  }
  return total;
}

std::optional<int> Trace::add(int number, int element) {
  constexpr int kUnderWay = -1;
  const auto key = [](Element e) { return std::int64_t{e.first} << 32 | e.second; };
  const Element wanted{results_[number].id(), element};
  std::vector<std::pair<Element, bool>> pending{
      {wanted, false}};  // and whether its sources are done
  std::vector<int> operands;
  while (!pending.empty()) {
    const auto [current, is_ready] = pending.back();
    const auto [found, is_new] = slots_.emplace(key(current), kUnderWay);
    if (!is_new && !is_ready) {
      if (found->second == kUnderWay) return std::nullopt;
      pending.pop_back();
      continue;
    }
    const auto sources = sources_of(current);
    if (!sources) return std::nullopt;
    if (is_ready) {
      operands.clear();
      for (const Element& source : *sources) operands.push_back(slots_.at(key(source)));
      found->second = combine(current, operands);
      pending.pop_back();
    } else {
      pending.back().second = true;
      for (const Element& source : *sources) pending.emplace_back(source, false);
    }
  }
  return slots_.at(key(wanted));
}

void Trace::clear() {
  slots_.clear();
  slot_count_ = 1;
  leaves_.clear();
  loads_.clear();
  steps_.clear();
}

std::vector<double> Trace::start(const Workspace& workspace, int target) const {
  std::vector<double> slots(slot_count_);
  for (const auto& [slot, from] : loads_)
    slots[slot] = workspace.result(target, from.first)[from.second];
  return slots;
}

void Trace::run(std::span<double> slots) const {
  const std::span<const FunctionInfo> functions = function_table();
  for (const Step& step : steps_) {
    const double arguments[] = {slots[step.operands[0]], slots[step.operands[1]],
                                slots[step.operands[2]]};
    slots[step.result] = functions[step.function].evaluate(step.orders, arguments);
  }
}

}  // namespace plaice::core
