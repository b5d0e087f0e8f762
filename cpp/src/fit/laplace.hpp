#pragma once

#include <span>
#include <vector>

#include "fit/joint.hpp"

namespace plaice::core {

/// Laplace's approximation to the negative log of the integral of exp(-f) over the effects:
/// f + (log det H) / 2 - q (log 2 pi) / 2 at the mode. Not for two threads at once.
class Laplace {
 public:
  Laplace(std::shared_ptr<const Joint> joint, const Assignment& values, std::vector<double> start);

  /// Finds the mode, starting near the last one. Infinity if there is none.
  double evaluate(std::span<const double> parameters, Context& context);
  /// Takes a known mode as it is, so that the functions below can be used there.
  bool restore(std::span<const double> parameters, std::span<const double> mode, Context& context);

  /// Terms of a correction to the approximation, which the mode and H also carry to the parameters:
  /// its derivatives in the entries of B and in the mode.
  struct Correction {
    std::span<const double> in_entries, in_mode;
  };
  /// The gradient in the parameters. Returns what the last Newton step, which was too small to
  /// take, would have added to the value.
  double gradient(std::span<double> result, Context& context, const Correction& correction = {});

  const std::vector<double>& mode() const { return mode_; }
  /// How g changes as the parameters move along a direction.
  std::span<const double> gradient_change(std::span<const double> direction, Context& context);
  /// How the mode changes as the parameters move along a direction.
  void mode_change(std::span<const double> direction, std::span<double> change, Context& context);
  /// After `gradient`: inverse(H) times the gradient of the value in the mode.
  std::span<const double> multipliers() const { return multipliers_; }
  const Joint& joint() const { return *joint_; }
  std::span<const std::span<const double>> hessian_pieces() const { return pieces_; }
  SparseCholesky& factor() { return factor_; }

  /// The search ends when the Newton decrement g' inverse(H) g is below this.
  static constexpr double kTolerance = 1e-15;
  /// For callers who may difference the value.
  static constexpr double kFinestTolerance = 1e-24;
  double tolerance = kTolerance;
  /// An optimiser would rather shorten its step than wait for a hard search far from any good
  /// point.
  bool is_patient = true;
  /// Why the last evaluation failed, and the effect to blame, or -1.
  enum class Failure { kNone, kNotFinite, kNotFiniteDerivative, kNotCurved, kNoMode };
  Failure failure() const { return failure_; }
  int failed_effect() const { return failed_effect_; }

 private:
  double joint_at(std::span<const double> effects, Context& context);
  std::span<const double> effect_gradient() const { return workspace_.result(Joint::kNewton, 1); }
  bool find_mode(double value, Context& context);
  bool factor_shifted(double& shift, Context& context);
  bool search_line(double& value, double decrement, Context& context);
  bool fail(Failure failure, int effect = -1);

  std::shared_ptr<const Joint> joint_;
  Workspace workspace_;
  SparseCholesky factor_;
  std::vector<std::span<const double>> pieces_;
  std::vector<double> start_, parameters_, mode_, best_mode_, step_, trial_, multipliers_;
  double value_ = math::kInfinity, best_value_ = math::kInfinity, log_determinant_ = 0;
  /// The last Newton decrement; and the first of each search, summed since the best point.
  double decrement_ = math::kInfinity, wandered_ = 0;
  Failure failure_ = Failure::kNone;
  int failed_effect_ = -1;
  int first_steps_ = 0, first_shifted_steps_ = 0;  // what the first search took
};

}  // namespace plaice::core
