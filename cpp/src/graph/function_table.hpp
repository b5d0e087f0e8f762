#pragma once

#include <array>
#include <span>
#include <string_view>

#include "graph/expr.hpp"

namespace plaice::core {

/// An elementwise function of plaice/functions.hpp, for use at run time.
struct FunctionInfo {
  std::string_view name;
  int arity, cost, differentiable;
  /// The highest derivative that `evaluate` can give.
  int max_order;
  double (*evaluate)(int orders, const double* arguments);
  /// The partial derivatives of a node of this function. Each has the node's size or size 1.
  std::array<Expr, 3> (*partials)(Expr result);
};

std::span<const FunctionInfo> function_table();

inline bool commutes(fn::Id function) {
  return function == fn::id<fn::Add> || function == fn::id<fn::Multiply> ||
         function == fn::id<fn::Product>;
}

inline const FunctionInfo& function_of(const Node& node) { return function_table()[node.function]; }

}  // namespace plaice::core
