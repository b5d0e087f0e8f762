#include "graph/expr.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

#include "support/memory.hpp"

namespace plaice::core {
namespace {

Expr gather_constant(Expr source, const Index& index) {
  const std::span<const double> values = source.graph().values(source.id());
  std::vector<double> result;
  result.reserve(index.size());
  for (int at : index.positions()) result.push_back(at == Index::kHole ? 0 : values[at]);
  return constant(source.graph(), std::move(result));
}

/// A range that lies within one part of a short concatenation is a range of that part.
Expr slice_of_part(Expr whole, const Index& range) {
  const std::span<const NodeId> parts = whole.graph().operands(whole.id());
  if (parts.size() > 64) return {};
  int start = range.start();
  for (NodeId id : parts) {
    const Expr part(whole.graph(), id);
    if (start < part.size()) {
      const bool inside = start + range.size() <= part.size();
      // Slicing a nested concatenation in turn would recurse as deep as a loop is long.
      if (!inside || (part.node().op == Op::Concat && range.size() < part.size())) return {};
      if (part.node().op == Op::Gather && part.operand(0).node().op == Op::Concat) return {};
      return slice(part, start, range.size());
    }
    start -= part.size();
  }
  return {};
}

Expr count_hits(Graph& graph, const Index& index, int size) {
  if (index.is_repeat() && size == 1) return {graph, graph.add_scalar(index.size())};
  std::vector<double> hits(size);
  for (int at : index.positions()) {
    if (at != Index::kHole) ++hits[at];
  }
  return constant(graph, std::move(hits));
}

/// A scatter of an array, with up to `depth` scalar factors and terms taken outside it.
Expr reduce(Expr values, const Index& index, int size, int depth) {
  Graph& graph = values.graph();
  if (depth > 0 && size < values.size() && values.node().op == Op::Elementwise) {
    const Expr first = values.operand(0);
    const auto reduced = [&](int k) { return reduce(values.operand(k), index, size, depth - 1); };
    if (values.is<fn::Negate>()) return -reduced(0);
    if (first.size() == 1 && values.is<fn::Product>()) return product(first, reduced(1));
    if (first.size() == 1 && index.is_repeat()) {
      if (values.is<fn::Add>()) return values.size() * first + reduced(1);
      if (values.is<fn::Subtract>()) return values.size() * first - reduced(1);
    }
  }
  return {graph, graph.add_indexed(Op::Scatter, values.id(), index, size)};
}

}  // namespace

std::vector<Expr> Expr::operands() const {
  std::vector<Expr> result;
  for (NodeId id : graph_->operands(id_)) result.emplace_back(*graph_, id);
  return result;
}

Expr Expr::repeated() const {
  if (size() == 1) return *this;
  const bool repeats = node().op == Op::Gather && operand(0).size() == 1 && !index().has_holes();
  return repeats ? operand(0) : Expr();
}

std::optional<double> Expr::known() const {
  const Expr scalar = repeated();
  if (!scalar || scalar.node().op != Op::Constant) return std::nullopt;
  return graph_->values(scalar.id_)[0];
}

Expr constant(Graph& graph, std::vector<double> values) {
  const auto is_first = [&](double x) {
    return std::bit_cast<std::uint64_t>(x) == std::bit_cast<std::uint64_t>(values[0]);
  };
  if (!values.empty() && std::ranges::all_of(values, is_first)) {
    return fill({graph, graph.add_scalar(values[0])}, static_cast<int>(values.size()));
  }
  return {graph,
          graph.add_constant(std::make_shared<const std::vector<double>>(std::move(values)))};
}

Expr zeros(Graph& graph, int size) { return fill({graph, graph.add_scalar(0)}, size); }

Expr input(Graph& graph, int tag, int size, Dependence kind) {
  return {graph, graph.add_input(tag, size, kind)};
}

Expr gather(Expr source, const Index& index) {
  Graph& graph = source.graph();
  const int size = index.size();
  if (size == 0) return constant(graph, {});
  if (index.is_identity(source.size())) return source;
  if (index.is_repeat() && index.has_holes()) return zeros(graph, size);
  if (index.has_holes() && source.is_zero()) return zeros(graph, size);
  const Op op = source.node().op;
  const bool fills = index.is_repeat() && source.size() == 1;
  if (op == Op::Gather && !fills) return gather(source.operand(0), source.index().select(index));
  if (index.is_repeat() && size > 1 && source.size() > 1) {
    return fill(slice(source, index.start(), 1), size);
  }
  if (op == Op::Constant && size <= source.size()) return gather_constant(source, index);
  if (op == Op::Concat && index.is_range()) {
    if (const Expr part = slice_of_part(source, index)) return part;
  }
  return {graph, graph.add_indexed(Op::Gather, source.id(), index, size)};
}

Expr scatter(Expr values, const Index& index, int size) {
  Graph& graph = values.graph();
  if (size == 0 || values.is_zero() || (index.is_repeat() && index.has_holes())) {
    return zeros(graph, size);
  }
  // Where no two elements meet, a gather does the same and fuses with what follows.
  if (index.is_range() || (!index.is_repeat() && size / 4 <= index.size())) {
    if (const auto inverse = index.inverse(size)) return gather(values, *inverse);
  }
  if (const Expr scalar = values.repeated()) {
    return product(scalar, count_hits(graph, index, size));
  }
  if (index.is_repeat() && size > 1) {
    return gather(sum(values), Index::padded(index.start(), 1, size));
  }
  return reduce(values, index, size, 4);
}

Expr concat(std::span<const Expr> parts) {
  Graph& graph = parts.front().graph();
  std::vector<NodeId> ids;
  double size = 0;
  for (const Expr& part : parts) {
    if (part.size() > 0) ids.push_back(part.id());
    size += part.size();
  }
  require_room(size, 8, "A concatenation", "");
  if (ids.empty()) return parts.front();
  if (ids.size() == 1) return {graph, ids[0]};
  const auto is_known = [](const Expr& x) { return x.node().op == Op::Constant || x.known(); };
  if (std::ranges::all_of(parts, is_known)) {
    std::vector<double> values;
    for (const Expr& part : parts) {
      if (const auto value = part.known()) {
        values.insert(values.end(), part.size(), *value);
      } else {
        std::ranges::copy(graph.values(part.id()), std::back_inserter(values));
      }
    }
    return constant(graph, std::move(values));
  }
  return {graph, graph.add_concat(std::move(ids), static_cast<int>(size))};
}

Expr invoke(std::shared_ptr<const Operation> operation, std::span<const Expr> operands, int size) {
  Graph& graph = operands.front().graph();
  if (size == 0) return constant(graph, {});
  return {graph, graph.add_call(std::move(operation), ids_of(operands), size)};
}

std::vector<NodeId> ids_of(std::span<const Expr> expressions) {
  std::vector<NodeId> ids;
  ids.reserve(expressions.size());
  for (const Expr& expression : expressions) ids.push_back(expression.id());
  return ids;
}

Expr rebuild(Graph& graph, const Graph& source, NodeId original, std::span<const Expr> operands) {
  const Node node = source[original];
  switch (node.op) {
    case Op::Constant:
      return {graph, node.size == 1 ? graph.add_scalar(source.values(original)[0])
                                    : graph.add_constant(source.shared_values(original))};
    case Op::Input:
      return input(graph, node.detail, node.size, node.depends);
    case Op::Elementwise:
      return Expr::apply(node.function, operands, node.detail);
    case Op::Gather:
      return gather(operands[0], source.index(original));
    case Op::Scatter:
      return scatter(operands[0], source.index(original), node.size);
    case Op::Concat:
      return concat(operands);
    case Op::Call:
      return invoke(source.operation(original), operands, node.size);
  }
  return {};
}

Copier::Copier(const Graph& source, Graph& target, Rule rule)
    : source_(source), target_(target), rule_(std::move(rule)) {}

NodeId& Copier::copy_of(NodeId original) {
  constexpr int kPage = 128;
  return pages_.try_emplace(original / kPage, kPage, -1).first->second[original % kPage];
}

Expr Copier::operator()(NodeId original) {
  constexpr NodeId kQueued = -2;
  std::vector<NodeId> pending;
  const auto queue = [&](NodeId id) {
    if (copy_of(id) != -1) return;
    copy_of(id) = kQueued;
    pending.push_back(id);
  };
  queue(original);
  for (std::size_t next = 0; next < pending.size(); ++next) {
    for (NodeId operand : source_.operands(pending[next])) queue(operand);
  }
  // The original order is kept: in a loop it is the order of time, which elimination follows.
  std::ranges::sort(pending);
  std::vector<Expr> operands;
  for (NodeId id : pending) {
    operands.clear();
    for (NodeId operand : source_.operands(id)) operands.emplace_back(target_, copy_of(operand));
    const Expr special = rule_ ? rule_(id, operands) : Expr();
    copy_of(id) = (special ? special : rebuild(target_, source_, id, operands)).id();
  }
  return {target_, copy_of(original)};
}

}  // namespace plaice::core
