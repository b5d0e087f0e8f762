#pragma once

#include <optional>

#include "infer/normal_approximation.hpp"

namespace plaice::core {

/// Write H for the Hessian in the effects, S for their covariance under the model, V for that of
/// the parameter estimates, and J and D for the derivatives in the parameters of the effects' mode
/// and of their mean under the model. The effects' covariance is then:
enum class ErrorKind {
  /// inverse(H) + J V J': equations 5 and 6 of Zheng and Cadigan (2021).
  kPrediction,
  /// S - inverse(H) + D V D' - (D - J) V (D - J)'.
  kSampling,
  /// S - inverse(H) + J V J': their equation 15.
  kZhengCadigan,
  /// inverse(H).
  kConditional,
};

/// Expressions in a model's variables, flattened and joined, at a fit, which must outlive this.
/// Their errors are by the delta method.
class Quantity {
 public:
  Quantity(const Fit& fit, std::span<const Array> expressions);

  int size() const { return value_.size(); }
  std::vector<double> estimate(Context& context);
  /// The posterior mean at the estimated parameters: by quadrature if the fit used it, else by the
  /// epsilon method (Thorson and Kristensen 2016).
  std::vector<double> corrected_estimate(Context& context);
  /// NaN where the fit leaves an element undetermined. Nothing of size `size()` squared is formed.
  /// The sampling kinds subtract, and may leave a variance below zero.
  std::vector<double> variances(ErrorKind kind, Context& context);
  /// Row-major.
  std::vector<double> covariance(ErrorKind kind, Context& context);
  /// Lower and upper for each element, z standard errors away. For a bounded parameter they are
  /// made on its unconstrained scale and mapped back.
  std::vector<double> wald_limits(double z, Context& context);
  /// Rows of values at draws from the joint normal approximation of the coordinates and effects.
  std::vector<double> draws(int count, double seed, Context& context);

  /// For each element that is a free parameter itself, its coordinate; -1 for the others.
  std::vector<int> coordinates() const;
  bool has_effects() const { return value_.node().depends & kEffects; }
  /// Target 0 is the value. Target 1 is its change along extra inputs 0 and 1, directions in the
  /// parameters and the effects. Target 2 is the gradients in both of its product with extra
  /// input 2.
  const Program& linearisation();

 private:
  class DeltaMethod;
  std::vector<double> posterior_mean(Context& context);

  const Fit& fit_;
  Frame frame_;
  Expr value_, parameter_direction_, effect_direction_, seed_;
  std::optional<Program> linearisation_;
};

}  // namespace plaice::core
