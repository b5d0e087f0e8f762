#pragma once

// Predicting one observation whose distribution depends on one uncertain number, t.

#include <functional>

namespace plaice::core {

/// At the observed value: its log density, and the log probabilities below, at and above it.
struct LogProbabilities {
  double density, below, mass, above;
};
using GivenT = std::function<LogProbabilities(double t)>;

/// exp(linear t - precision t^2 / 2).
struct NormalFactor {
  double precision = 0, linear = 0;
};

struct Prediction {
  /// The normal quantile, with `share` of the value's own mass counted below it.
  double residual(double share) const;

  double below = 0, mass = 0, above = 0;
  /// What the observation says about t.
  NormalFactor factor;
};

/// For a known t.
Prediction predict_exactly(const LogProbabilities& given);
/// For a standard normal t, whose posterior peaks somewhere near `guess`.
Prediction predict_under_normal(const GivenT& at, double guess);
/// Only the factor, from the log density's expansion about t = 0.
Prediction expand_about_zero(const GivenT& at);

}  // namespace plaice::core
