#pragma once

// First derivatives, as further nodes of the same graph.

#include <span>
#include <vector>

#include "derive/activity.hpp"

namespace plaice::core {

/// Reverse mode for the sum of seeds[k] . results[k]: the adjoint of each of `activity.nodes()`.
std::vector<Expr> adjoints(const Activity& activity, std::span<const Expr> results,
                           std::span<const Expr> seeds);

/// The gradient of the sum of seeds[k] . results[k] in each input, with the seeds held fixed.
std::vector<Expr> pullback(std::span<const Expr> results, std::span<const Expr> seeds,
                           std::span<const Expr> inputs);

/// The gradient of the sum of `result`'s elements.
Expr gradient(Expr result, Expr input);

/// Forward mode: the derivative of `result` as each input moves along its direction.
Expr pushforward(Expr result, std::span<const Expr> inputs, std::span<const Expr> directions);

}  // namespace plaice::core
