#include "graph/function_table.hpp"

#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

template <class F, std::size_t... K>
double evaluate_at(int orders, const double* arguments) {
  return fn::evaluate<F>(orders, arguments[K]...);
}

template <class F, std::size_t... K>
std::array<Expr, 3> partials(Expr y) {
  if constexpr (F::differentiable == 0) {
    return {(void(K), y.constant(0))...};
  } else if constexpr (fn::HasOrders<F>) {
    const int orders = y.node().detail;
    if ((orders & 15) + (orders >> 4 & 15) + (orders >> 8) >= F::max_order) {
      throw ModelError("This model needs a derivative of ", F::name, " beyond order ", F::max_order,
                       ", which is the highest there is.");
    }
    const std::array operands{y.operand(K)...};
    return {(F::differentiable >> K & 1 ? Expr::apply(fn::id<F>, operands, orders + (1 << 4 * K))
                                        : y.constant(0))...};
  } else {
    const auto found = F::partials(y, y.operand(K)...);
    return {detail::lift(y, std::get<K>(found))...};
  }
}

template <class F, std::size_t... K>
constexpr FunctionInfo info_of(std::index_sequence<K...>) {
  int max_order = 0;
  if constexpr (fn::HasOrders<F>) max_order = F::max_order;
  return {F::name,          F::arity, F::cost, F::differentiable, max_order, evaluate_at<F, K...>,
          partials<F, K...>};
}

template <class... F>
constexpr std::array<FunctionInfo, sizeof...(F)> table_of(fn::List<F...>) {
  return {info_of<F>(std::make_index_sequence<F::arity>())...};
}

constexpr auto kTable = table_of(fn::All());

}  // namespace

std::span<const FunctionInfo> function_table() { return kTable; }

}  // namespace plaice::core
