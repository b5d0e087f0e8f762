#pragma once

#include "fit/joint.hpp"

namespace plaice::core {

/// An expression as a linear function of terms that are not linear in the effects.
struct LinearParts {
  LinearParts(Expr whole, Expr effects, Context& context);

  /// The expression with `replacement` in the place of `terms`.
  Expr rebuilt(Expr replacement) const;

  Expr whole;
  /// The effects, and the outermost nodes that are not linear in them; and all those joined.
  std::vector<Expr> nodes;
  Expr terms;
  /// Which effects each term depends on: rows number the terms.
  Entries dependence;
};

/// The joint density as a sum over independent blocks of effects, with a product rule for each.
struct Blocks {
  /// Refuses blocks for which the rule would be too large.
  Blocks(Frame& frame, Expr f, const Joint& joint, int nodes_per_dimension, Context& context);

  int count() const { return static_cast<int>(members.size()); }

  /// Target 0 is each block's share of f. Target 1 is the gradients, in the parameters and the
  /// effects, of those shares weighted by the extra input.
  Program program;
  std::vector<std::vector<int>> members;
  /// For each effect, its block and its place there.
  std::vector<int> block_of, place_of;
  /// The Gauss-Hermite rule for a standard normal.
  std::vector<double> nodes, log_weights;
  /// The points of the largest block's rule. A smaller block uses the first of them.
  int points = 1;
};

}  // namespace plaice::core
