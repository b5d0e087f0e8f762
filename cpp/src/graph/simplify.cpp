// The rules that Expr::apply tries before it adds an elementwise node. Each looks a fixed number
// of nodes back, so none recurses as deep as the graph.

#include <algorithm>

#include "graph/expr.hpp"
#include "graph/function_table.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

/// An array as a scalar factor, if it has one, times the rest. Factors float outwards through the
/// chain rule, where they merge, and are applied once, often after a reduction.
struct Scaled {
  Expr factor, rest;
};

Scaled split(Expr x) {
  if (x.size() > 1 && x.is<fn::Product>() && x.operand(0).size() == 1) {
    return {x.operand(0), x.operand(1)};
  }
  if (x.size() > 1 && x.is<fn::Negate>()) return {x.constant(-1), x.operand(0)};
  return {{}, x};
}

Expr simplify_add(Expr a, Expr b) {
  if (a.is_zero()) return b;
  if (b.is_zero()) return a;
  if (b.is<fn::Negate>()) return a - b.operand(0);
  if (a.is<fn::Negate>() && a.size() == b.size()) return b - a.operand(0);
  const Scaled left = split(a), right = split(b);
  if (left.factor && right.factor && left.rest == right.rest) {
    return product(left.factor + right.factor, left.rest);
  }
  if (left.factor && left.factor == right.factor) {
    return product(left.factor, left.rest + right.rest);
  }
  return {};
}

Expr simplify_subtract(Expr a, Expr b) {
  if (b.is_zero()) return a;
  if (a.is_zero()) return -b;
  if (b.is<fn::Negate>()) return a + b.operand(0);
  if (b.size() == 1 && a.size() > 1) return -b + a;
  const Scaled left = split(a), right = split(b);
  if (left.factor && left.factor == right.factor) {
    return product(left.factor, left.rest - right.rest);
  }
  return {};
}

Expr simplify_multiply(Expr a, Expr b) {
  if (a.known() == 1.0) return b;
  if (b.known() == 1.0) return a;
  if (a.known() == -1.0) return -b;
  if (b.known() == -1.0) return -a;
  if (a == b) return square(a);
  return {};
}

Expr simplify_product(Expr a, Expr b) {
  if (a.is_zero() || b.is_zero()) return a.constant(0);
  if (const Expr simple = simplify_multiply(a, b)) return simple;
  const Scaled left = split(a), right = split(b);
  if (a.size() == 1) return right.factor ? product(product(a, right.factor), right.rest) : Expr();
  if (left.factor) return product(left.factor, product(left.rest, b));
  if (right.factor) return product(right.factor, product(a, right.rest));
  return {};
}

Expr simplify_power(Expr base, Expr exponent) {
  if (const auto known = exponent.known()) {
    if (*known == 0) return base.constant(1);
    if (*known == 1) return base;
    if (*known == 2) return square(base);
    if (*known == 3) return square(base) * base;
    if (*known == 4) return square(square(base));
    if (*known == 0.5) return sqrt(base);
    if (*known == -1) return 1.0 / base;
    if (*known == -2) return 1.0 / square(base);
  }
  return base.is<fn::Exp>() ? exp(product(exponent, base.operand(0))) : Expr();
}

/// The logarithm of an exponential is exact, and finite where the exponential underflows.
Expr simplify_log(Expr x) {
  if (x.is<fn::Exp>()) return x.operand(0);
  if (x.is<fn::Expit>()) return -softplus(-x.operand(0));
  if (x.is<fn::Ndtr>()) return log_ndtr(x.operand(0));
  if (x.is<fn::Subtract>() && x.operand(0).known() == 1.0 && x.operand(1).is<fn::Expit>()) {
    return -softplus(x.operand(1).operand(0));
  }
  return {};
}

bool is_comparison(Expr x) {
  return x.is<fn::Less>() || x.is<fn::LessEqual>() || x.is<fn::Equal>() || x.is<fn::NotEqual>();
}

/// The result may have size 1 where the node would be longer.
Expr simplify(fn::Id function, Expr a, Expr b, Expr c) {
  switch (function) {
    case fn::id<fn::Add>:
      return simplify_add(a, b);
    case fn::id<fn::Subtract>:
      return simplify_subtract(a, b);
    case fn::id<fn::Multiply>:
      return simplify_multiply(a, b);
    case fn::id<fn::Product>:
      return simplify_product(a, b);
    case fn::id<fn::Divide>:
      return b.known() == 1.0 ? a : Expr();
    case fn::id<fn::Negate>:
      if (a.is<fn::Negate>()) return a.operand(0);
      if (const Scaled scaled = split(a); scaled.factor)
        return product(-scaled.factor, scaled.rest);
      return {};
    case fn::id<fn::Power>:
      return simplify_power(a, b);
    case fn::id<fn::Log>:
      return simplify_log(a);
    case fn::id<fn::Log1p>:
      if (a.is<fn::Exp>()) return softplus(a.operand(0));
      if (a.is<fn::Negate>() && a.operand(0).is<fn::Expit>()) {
        return -softplus(a.operand(0).operand(0));
      }
      return {};
    case fn::id<fn::Less>:
      return a.is<fn::Exp>() && b.is_zero() ? b : Expr();
    case fn::id<fn::NotEqual>:
      return is_comparison(a) && b.is_zero() ? a : Expr();
    case fn::id<fn::Where>:
      if (const auto test = a.known()) return *test != 0 ? b : c;
      return b == c ? b : Expr();
    default:
      return {};
  }
}

/// f(x[i], scalars) = f(x, scalars)[i], which is less work where the gather repeats elements.
Expr apply_before_gather(fn::Id function, std::span<const Expr> operands, int orders) {
  const auto is_array = [](const Expr& x) { return x.size() > 1; };
  if (std::ranges::count_if(operands, is_array) != 1) return {};
  const auto position = std::ranges::find_if(operands, is_array) - operands.begin();
  const Expr array = operands[position];
  if (array.node().op != Op::Gather || array.operand(0).size() > array.size() / 2) return {};
  const Index index = array.index();
  if (index.has_holes()) return {};
  std::vector<Expr> inner(operands.begin(), operands.end());
  inner[position] = array.operand(0);
  return gather(Expr::apply(function, inner, orders), index);
}

}  // namespace

Expr Expr::apply(fn::Id function, std::span<const Expr> given, int orders) {
  Graph& graph = given[0].graph();
  const std::size_t arity = given.size();
  std::array<Expr, 3> x;
  int size = 1, computed_size = 1;
  bool all_known = true;
  for (std::size_t k = 0; k < arity; ++k) {
    if (given[k].size() != 1) {
      if (size != 1 && size != given[k].size()) throw Error("Operands differ in length.");
      size = given[k].size();
    }
    const Expr scalar = given[k].repeated();
    x[k] = scalar ? scalar : given[k];
    if (!scalar) computed_size = size;
    all_known = all_known && scalar && scalar.node().op == Op::Constant;
  }
  if (size == 0) return core::constant(graph, {});
  if (all_known) {
    double values[3] = {};
    for (std::size_t k = 0; k < arity; ++k) values[k] = *x[k].known();
    return fill(x[0].constant(function_table()[function].evaluate(orders, values)), size);
  }
  const auto rank = [](const Expr& e) { return std::pair(e.size(), e.id()); };
  if (commutes(function) && rank(x[1]) < rank(x[0])) std::swap(x[0], x[1]);

  Expr result = simplify(function, x[0], x[1], x[2]);
  if (!result && computed_size > 1 && function_table()[function].cost > 1) {
    result = apply_before_gather(function, {x.data(), arity}, orders);
  }
  if (!result) {
    const std::array ids{x[0].id(), x[1].id(), x[2].id()};
    result = {graph, graph.add_elementwise(function, orders, {ids.data(), arity}, computed_size)};
  }
  return fill(result, size);
}

}  // namespace plaice::core
