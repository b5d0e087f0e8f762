#include "fit/blocks.hpp"

#include <algorithm>
#include <numeric>

#include "derive/hessian.hpp"
#include "derive/sweeps.hpp"
#include "graph/function_table.hpp"
#include "optimise/symmetric_eigen.hpp"
#include "plaice/errors.hpp"
#include "support/memory.hpp"

namespace plaice::core {
namespace {

constexpr double kMostPoints = 100'000;

bool varies(Expr x) { return x.node().depends & kEffects; }

bool is_linear(Expr y) {
  const std::vector<Expr> operands = y.operands();
  const int count = static_cast<int>(std::ranges::count_if(operands, varies));
  switch (y.node().op) {
    case Op::Input:
      return false;
    case Op::Elementwise:
      if (y.is<fn::Add>() || y.is<fn::Subtract>() || y.is<fn::Negate>()) return true;
      if (y.is<fn::Multiply>() || y.is<fn::Product>()) return count == 1;
      return (y.is<fn::Divide>() && !varies(operands[1])) ||
             (y.is<fn::Where>() && !varies(operands[0]));
    case Op::Call: {
      const Operation& operation = *y.graph().operation(y.id());
      return count == 1 && operation.differentiable() &&
             !operation.stand_in(y, varies(operands[0]) ? 1 : 2);
    }
    default:
      return true;
  }
}

/// A stand-in whose Jacobian has an entry wherever `x` depends on an effect at all: a step or a
/// detached value does so without a derivative.
Expr with_every_path(Expr x) {
  Graph& graph = x.graph();
  return Copier(graph, graph, [&](NodeId id, std::span<const Expr> operands) {
    const Node node = graph[id];
    const bool is_opaque = node.op == Op::Call && !graph.operation(id)->differentiable();
    if (!(node.depends & kEffects) || (node.op != Op::Elementwise && !is_opaque)) return Expr();
    Expr total = zeros(graph, node.size);
    for (const Expr& operand : operands) {
      if (varies(operand)) total = total + (operand.size() == node.size ? operand : sum(operand));
    }
    return total;
  })(x.id());
}

/// The nodes are the Jacobi matrix's eigenvalues (Golub and Welsch 1969). The weights come from the
/// polynomials, since those of the outer nodes are too small for an eigenvector to hold.
void gauss_hermite(int count, std::vector<double>& nodes, std::vector<double>& log_weights) {
  optimise::Matrix jacobi = optimise::Matrix::Zero(count, count);
  for (int k = 1; k < count; ++k) jacobi(k, k - 1) = jacobi(k - 1, k) = std::sqrt(k);
  const optimise::Vector values = optimise::symmetric_eigen(jacobi).first;
  for (double x : values) {
    double earlier = 0, current = 1, total = 1;
    for (int k = 1; k < count; ++k) {
      earlier = std::exchange(current, (x * current - std::sqrt(k - 1) * earlier) / std::sqrt(k));
      total += current * current;
    }
    nodes.push_back(x);
    log_weights.push_back(-std::log(total));
  }
}

}  // namespace

LinearParts::LinearParts(Expr given, Expr effects, Context& context)
    : whole(given), nodes{effects} {
  Graph& graph = whole.graph();
  const std::vector<NodeId> order = graph.ancestors(std::array{whole.id()});
  std::vector<bool> reached(graph.size());
  reached[whole.id()] = true;
  for (auto id = order.rbegin(); id != order.rend(); ++id) {
    const Expr y(graph, *id);
    if (!reached[*id] || !varies(y) || y == effects) continue;
    if (is_linear(y)) {
      for (NodeId operand : graph.operands(*id)) reached[operand] = true;
    } else {
      nodes.push_back(y);
    }
  }
  terms = concat(nodes);
  dependence = sparse_jacobian(with_every_path(terms), effects, context);
}

Expr LinearParts::rebuilt(Expr replacement) const {
  Copier copy(whole.graph(), whole.graph());
  int start = 0;
  for (const Expr& node : nodes) {
    copy.replace(node.id(), slice(replacement, start, node.size()));
    start += node.size();
  }
  return copy(whole.id());
}

Blocks::Blocks(Frame& frame, Expr f, const Joint& joint, int nodes_per_dimension,
               Context& context) {
  const int size = frame.effects().size();
  const LinearParts parts(f, frame.effects(), context);
  std::vector<int> links(size), effect_of(parts.terms.size(), Index::kHole);
  std::iota(links.begin(), links.end(), 0);
  const auto root = [&](int k) {
    while (links[k] != k) k = links[k] = links[links[k]];
    return k;
  };
  const auto join = [&](int a, int b) {
    a = root(a), b = root(b);
    links[std::max(a, b)] = std::min(a, b);
  };
  const auto [rows, columns] = joint.entry_places();
  for (std::size_t k = 0; k < rows.size(); ++k) join(rows[k], columns[k]);
  const std::vector<int> terms = parts.dependence.rows.positions(),
                         effects = parts.dependence.columns.positions();
  for (std::size_t k = 0; k < terms.size(); ++k) {
    if (effect_of[terms[k]] != Index::kHole) join(effect_of[terms[k]], effects[k]);
    effect_of[terms[k]] = effects[k];
  }
  std::size_t largest = 0;
  for (int k = 0; k < size; ++k) {
    block_of.push_back(root(k) == k ? count() : block_of[root(k)]);
    if (root(k) == k) members.emplace_back();
    place_of.push_back(static_cast<int>(members[block_of[k]].size()));
    members[block_of[k]].push_back(k);
    largest = std::max(largest, members[block_of[k]].size());
  }
  if (std::pow(nodes_per_dimension, largest) > kMostPoints) {
    throw TooLargeError("The largest block of linked random effects has ", largest,
                        " of them, so quadrature=", nodes_per_dimension, " needs ",
                        nodes_per_dimension, "^", largest, " points; the limit is ", kMostPoints,
                        ". Use fewer nodes, or Laplace's method.");
  }
  for (std::size_t k = 0; k < largest; ++k) points *= nodes_per_dimension;
  require_room(1.0 * points * count(), 8, "The table of quadrature points", "Use fewer nodes.");
  gauss_hermite(nodes_per_dimension, nodes, log_weights);

  const Expr placeholder = input(frame.graph(), 0, parts.terms.size(), kUnknown);
  const Expr coefficients = gradient(parts.rebuilt(placeholder), placeholder);
  for (int& k : effect_of) k = k == Index::kHole ? k : block_of[k];
  const Expr shares =
      scatter(product(coefficients, parts.terms), Index(std::move(effect_of)), count());
  const Expr weights = frame.extra_input(count(), kWeights);
  program = frame.compile(
      {{shares},
       pullback({&shares, 1}, {&weights, 1}, std::array{frame.parameters(), frame.effects()})});
}

}  // namespace plaice::core
