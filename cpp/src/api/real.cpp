#include "api/access.hpp"
#include "graph/function_table.hpp"

namespace plaice {

Real core::Access::real(Expr scalar) {
  if (scalar.node().op == Op::Constant) return *scalar.known();
  Real x;
  x.graph_ = &scalar.graph();
  x.node_ = scalar.id();
  return x;
}

core::Expr core::Access::expression(const Real& x, Graph& graph) {
  if (!x.graph_) return {graph, graph.add_scalar(x.value_)};
  if (x.graph_ != &graph) throw ModelError("A Real belongs to another recording.");
  return {graph, x.node_};
}

Real Real::apply(core::fn::Id function, std::span<const Real> operands) {
  core::Graph* graph = nullptr;
  for (const Real& x : operands) graph = x.graph_ ? x.graph_ : graph;
  if (!graph) {
    double values[3] = {};
    for (std::size_t k = 0; k < operands.size(); ++k) values[k] = operands[k].value_;
    return core::function_table()[function].evaluate(0, values);
  }
  std::array<core::Expr, 3> x;
  for (std::size_t k = 0; k < operands.size(); ++k)
    x[k] = core::Access::expression(operands[k], *graph);
  return core::Access::real(core::Expr::apply(function, {x.data(), operands.size()}));
}

}  // namespace plaice
