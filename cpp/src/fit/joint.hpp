#pragma once

#include "derive/entries.hpp"
#include "fit/frame.hpp"
#include "sparse/cholesky.hpp"

namespace plaice::core {

/// A negative joint log density f(parameters, effects), compiled with the derivatives that
/// Laplace's method needs. Write g and H = B + B' for its gradient and Hessian in the effects.
/// Immutable: fits of new data, on any thread, share it.
struct Joint {
  Joint(Frame& frame, Expr f, Context& context);

  enum Target {
    /// f, g, and the pieces of B.
    kNewton,
    /// The change in g as the parameters move along kDirectionInput.
    kTangent,
    /// The gradients of f + kWeightInput . B in the parameters and in the effects.
    kWeighted,
    /// The gradient of kMultiplierInput . g in the parameters.
    kMixed,
  };
  enum Input { kDirectionInput = Program::kFirstExtraInput, kWeightInput, kMultiplierInput };

  /// The places of B's entries, in the order of the pieces.
  std::pair<std::vector<int>, std::vector<int>> entry_places() const;

  Program program;
  std::vector<std::pair<Index, Index>> pieces;
  std::shared_ptr<const CholeskyAnalysis> analysis;
  /// Whether H is free of the effects, so that one factorisation serves each set of parameters.
  bool is_quadratic = true;
};

}  // namespace plaice::core
