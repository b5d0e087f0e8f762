#pragma once

#include "graph/expr.hpp"

namespace plaice::core {

/// The same expressions in `target`, which may be their own graph, with what a loop repeats joined
/// into arrays. A recurrence, whose steps wait for each other, stays as it is.
std::vector<Expr> batch_loops(std::span<const Expr> roots, Graph& target);

inline Expr batch_loops(Expr root) { return batch_loops({&root, 1}, root.graph())[0]; }

}  // namespace plaice::core
