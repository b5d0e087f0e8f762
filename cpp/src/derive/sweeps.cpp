#include "derive/sweeps.hpp"

#include <utility>

#include "graph/accumulator.hpp"
#include "graph/function_table.hpp"
#include "graph/operation.hpp"

namespace plaice::core {
namespace {

Contribution whole(Expr values) { return {values, Index::range(0, values.size())}; }

/// Calls add(k, contribution) with the share of each varying operand in a node's adjoint.
void share_adjoint(const Activity& activity, Expr y, Expr adjoint, auto add) {
  const auto passes = [&](int k) { return activity.passes(y.id(), k); };
  const int count = static_cast<int>(y.graph().operands(y.id()).size());
  switch (y.node().op) {
    case Op::Elementwise: {
      const std::array partials = function_of(y.node()).partials(y);
      for (int k = 0; k < count; ++k) {
        if (!passes(k)) continue;
        const Expr share = product(adjoint, partials[k]);
        add(k, whole(y.operand(k).size() == y.size() ? share : sum(share)));
      }
      return;
    }
    case Op::Gather:
      return add(0, Contribution{adjoint, y.index()});
    case Op::Scatter:
      return add(0, whole(gather(adjoint, y.index())));
    case Op::Concat:
      for (int k = 0, start = 0; k < count; start += y.operand(k++).size()) {
        if (passes(k)) add(k, whole(slice(adjoint, start, y.operand(k).size())));
      }
      return;
    case Op::Call:
      for (int k = 0; k < count; ++k) {
        if (passes(k)) add(k, whole(y.graph().operation(y.id())->pullback(y, k, adjoint)));
      }
      return;
    default:
      return;
  }
}

Expr tangent_of(Expr y, std::span<const Expr> tangents) {
  Graph& graph = y.graph();
  const Op op = y.node().op;
  if (op != Op::Elementwise && op != Op::Call) return rebuild(graph, graph, y.id(), tangents);
  std::array<Expr, 3> partials;
  if (op == Op::Elementwise) partials = function_of(y.node()).partials(y);
  Expr total = zeros(graph, y.size());
  for (int k = 0; k < std::ssize(tangents); ++k) {
    if (tangents[k].is_zero()) continue;
    total = total + (op == Op::Call ? graph.operation(y.id())->pushforward(y, k, tangents[k])
                                    : product(partials[k], tangents[k]));
  }
  return total;
}

}  // namespace

std::vector<Expr> adjoints(const Activity& activity, std::span<const Expr> results,
                           std::span<const Expr> seeds) {
  const std::vector<NodeId>& nodes = activity.nodes();
  std::vector<std::vector<Contribution>> pending(nodes.size());
  const auto add = [&](Expr to, Contribution share) {
    if (!activity.varies(to.id()) || share.values.is_zero()) return;
    pending[activity.place(to.id())].push_back(std::move(share));
  };
  for (std::size_t k = 0; k < results.size(); ++k) add(results[k], whole(seeds[k]));

  std::vector<Expr> found(nodes.size());
  for (auto place = std::ssize(nodes) - 1; place >= 0; --place) {
    const Expr y(results.front().graph(), nodes[place]);
    found[place] = accumulate(y.graph(), std::exchange(pending[place], {}), y.size());
    if (found[place].is_zero()) continue;
    share_adjoint(activity, y, found[place],
                  [&](int k, Contribution share) { add(y.operand(k), std::move(share)); });
  }
  return found;
}

std::vector<Expr> pullback(std::span<const Expr> results, std::span<const Expr> seeds,
                           std::span<const Expr> inputs) {
  const Activity activity(results, inputs);
  const std::vector<Expr> all = adjoints(activity, results, seeds);
  std::vector<Expr> found;
  for (const Expr& input : inputs) {
    const int place = activity.place(input.id());
    found.push_back(place >= 0 ? all[place] : zeros(input.graph(), input.size()));
  }
  return found;
}

Expr gradient(Expr result, Expr input) {
  const Expr ones = fill(result.constant(1), result.size());
  return pullback({&result, 1}, {&ones, 1}, {&input, 1})[0];
}

Expr pushforward(Expr result, std::span<const Expr> inputs, std::span<const Expr> directions) {
  Graph& graph = result.graph();
  const Activity activity({&result, 1}, inputs);
  if (!activity.varies(result.id())) return zeros(graph, result.size());
  std::vector<Expr> tangents(activity.nodes().size()), given;
  for (std::size_t k = 0; k < inputs.size(); ++k) {
    if (activity.varies(inputs[k].id())) tangents[activity.place(inputs[k].id())] = directions[k];
  }
  for (NodeId id : activity.nodes()) {
    if (tangents[activity.place(id)]) continue;
    given.clear();
    for (NodeId operand : graph.operands(id)) {
      const bool passes = activity.passes(id, static_cast<int>(given.size()));
      given.push_back(passes ? tangents[activity.place(operand)]
                             : zeros(graph, graph[operand].size));
    }
    tangents[activity.place(id)] = tangent_of({graph, id}, given);
  }
  return tangents[activity.place(result.id())];
}

}  // namespace plaice::core
