#include "fit/laplace.hpp"

#include <algorithm>
#include <cmath>

#include "support/random.hpp"

namespace plaice::core {
namespace {

constexpr int kMostNewtonSteps = 300;

double dot(std::span<const double> a, std::span<const double> b) {
  return kernels().dot(a.data(), b.data(), std::ssize(a));
}

int first_not_finite(std::span<const double> values) {
  const auto found = std::ranges::find_if(values, [](double x) { return !std::isfinite(x); });
  return found == values.end() ? -1 : static_cast<int>(found - values.begin());
}

}  // namespace

Laplace::Laplace(std::shared_ptr<const Joint> joint, const Assignment& values,
                 std::vector<double> start)
    : joint_(std::move(joint)),
      workspace_(joint_->program.start(values)),
      factor_(joint_->analysis),
      start_(std::move(start)),
      mode_(start_),
      step_(start_.size()),
      trial_(start_.size()),
      multipliers_(start_.size()) {
  for (int piece = 0; piece < std::ssize(joint_->pieces); ++piece) {
    pieces_.push_back(workspace_.result(Joint::kNewton, 2 + piece));
  }
}

double Laplace::joint_at(std::span<const double> effects, Context& context) {
  workspace_.set(Program::kEffectInput, effects);
  workspace_.run(Joint::kNewton, context);
  const double value = workspace_.result(Joint::kNewton, 0)[0];
  return std::isfinite(value) ? value : math::kInfinity;
}

bool Laplace::fail(Failure failure, int effect) {
  failure_ = failure;
  failed_effect_ = effect;
  return false;
}

double Laplace::evaluate(std::span<const double> parameters, Context& context) {
  if (std::isfinite(value_) && decrement_ <= tolerance &&
      std::ranges::equal(parameters, parameters_))
    return value_;
  // A point much worse than the best may have strayed to another mode, unless each was predicted.
  const bool follows = std::isfinite(value_) && (value_ < best_value_ + 10 || wandered_ < 1e-2);
  value_ = math::kInfinity;
  const bool predicts = follows && !joint_->is_quadratic;
  double distance = 0;
  if (predicts) {
    for (std::size_t k = 0; k < parameters.size(); ++k)
      parameters_[k] = parameters[k] - parameters_[k];
    mode_change(parameters_, step_, context);
    distance = -dot(step_, workspace_.result(Joint::kTangent, 0));
    for (std::size_t k = 0; k < mode_.size(); ++k) trial_[k] = mode_[k] + step_[k];
  } else if (!follows) {
    mode_ = best_mode_.empty() ? start_ : best_mode_;
  }
  parameters_.assign(parameters.begin(), parameters.end());
  workspace_.set(Program::kParameterInput, parameters);

  double joint = math::kInfinity;
  if (predicts) {
    // A long extrapolation must prove itself against staying put.
    const double staying = distance < 1 + mode_.size() ? math::kInfinity : joint_at(mode_, context);
    joint = joint_at(trial_, context);
    if (joint < staying) {
      mode_.swap(trial_);
    } else {
      joint = math::kInfinity;
    }
  }
  if (!find_mode(std::isinf(joint) ? joint_at(mode_, context) : joint, context)) {
    if (best_mode_.empty() || (!is_patient && failure_ != Failure::kNotFinite)) return value_;
    mode_ = start_;
    if (!find_mode(joint_at(mode_, context), context)) return value_;
  }
  failure_ = Failure::kNone;
  value_ = workspace_.result(Joint::kNewton, 0)[0] + log_determinant_ / 2 -
           mode_.size() * math::kHalfLog2Pi;
  if (value_ < best_value_) {
    best_value_ = value_;
    best_mode_ = mode_;
    wandered_ = 0;
  }
  return value_;
}

bool Laplace::restore(std::span<const double> parameters, std::span<const double> mode,
                      Context& context) {
  value_ = math::kInfinity;
  mode_.assign(mode.begin(), mode.end());
  workspace_.set(Program::kParameterInput, parameters);
  return std::isfinite(joint_at(mode_, context)) && factor_.factor(pieces_, 0, context);
}

bool Laplace::factor_shifted(double& shift, Context& context) {
  const double first_shift = std::max(1e-4, shift / 10);
  shift = 0;
  if (factor_.factor(pieces_, 0, context)) return true;
  fail(Failure::kNotCurved, factor_.failed_row());
  for (std::size_t piece = 0; piece < pieces_.size(); ++piece) {
    const int bad = first_not_finite(pieces_[piece]);
    if (bad >= 0) return fail(Failure::kNotFiniteDerivative, joint_->pieces[piece].first.at(bad));
  }
  if (joint_->is_quadratic) return false;
  for (shift = first_shift; shift < 1e12; shift *= 5) {
    if (factor_.factor(pieces_, shift, context)) return true;
  }
  return false;
}

bool Laplace::search_line(double& value, double decrement, Context& context) {
  for (double length = 1; length > 1e-30;) {
    for (std::size_t k = 0; k < mode_.size(); ++k) trial_[k] = mode_[k] - length * step_[k];
    const double next = joint_at(trial_, context);
    // Near the mode, rounding hides the fall in f, but not that of its slope.
    if (next <= value - 1e-4 * length * decrement ||
        (std::isfinite(next) && decrement < 1e-2 &&
         (decrement < 1e-12 || std::abs(dot(effect_gradient(), step_)) < 0.5 * decrement))) {
      value = next;
      mode_.swap(trial_);
      return true;
    }
    length *= next < value + 10 * length * decrement ? 0.5 : 0.2;
  }
  return fail(Failure::kNoMode);
}

bool Laplace::find_mode(double value, Context& context) {
  if (std::isinf(value)) return fail(Failure::kNotFinite);
  double shift = 0, previous = math::kInfinity;
  int nudges = 0, shifted_steps = 0;
  log_determinant_ = math::kNaN;
  for (int iteration = 0; iteration < kMostNewtonSteps; ++iteration) {
    const bool refactors = iteration == 0 || !joint_->is_quadratic;
    if (refactors && !factor_shifted(shift, context)) return false;
    shifted_steps += shift > 0;
    if (best_mode_.empty()) first_steps_ = iteration, first_shifted_steps_ = shifted_steps;
    if (!is_patient &&
        (shifted_steps > first_shifted_steps_ + 12 || iteration > first_steps_ + 50)) {
      return fail(Failure::kNoMode);
    }
    factor_.solve(effect_gradient(), step_, context);
    const double decrement = dot(effect_gradient(), step_);
    if (!std::isfinite(decrement))
      return fail(Failure::kNotFiniteDerivative, first_not_finite(effect_gradient()));

    decrement_ = decrement;
    if (iteration == 0) wandered_ += shift > 0 ? 1 : decrement;
    if (shift == 0 && decrement < 1e-4) {
      // An effect that slides down an endless tail also shrinks the decrement, but H goes with it.
      const double earlier = std::exchange(log_determinant_, factor_.log_determinant());
      const double drift = std::abs(log_determinant_ - earlier);
      if (decrement <= tolerance && !(drift > 0.1)) return true;
      if (decrement < 1e-7 && decrement > previous / 4 && drift < 1e-5)
        return true;                              // rounding's floor
    } else if (shift > 0 && decrement < 1e-12) {  // on a saddle, or flat
      if (++nudges > 3) return false;
      Random random(std::uint64_t{0}, nudges);
      for (double& effect : mode_)
        effect += 0.02 * (random.uniform() - 0.5) * (1 + std::abs(effect));
      value = joint_at(mode_, context);
      if (std::isinf(value)) return false;
      continue;
    }
    previous = decrement;
    if (!search_line(value, decrement, context)) return false;
    context.poll();
  }
  if (shift > 0) return false;
  const auto largest = std::ranges::max_element(step_, {}, [](double x) { return std::abs(x); });
  return fail(Failure::kNoMode, static_cast<int>(largest - step_.begin()));
}

// With W = inverse(H) held fixed, L = f + W . B has the value's first derivatives. The mode moves
// by -inverse(H) dg, so v = inverse(H) dL/du carries that part: the gradient is that of L - v . g.
double Laplace::gradient(std::span<double> result, Context& context, const Correction& correction) {
  const std::span<double> weights = workspace_.input(Joint::kWeightInput);
  factor_.inverse_at_entries(weights, context);
  for (std::size_t k = 0; k < correction.in_entries.size(); ++k)
    weights[k] += correction.in_entries[k];
  workspace_.run(Joint::kWeighted, context);
  std::ranges::copy(workspace_.result(Joint::kWeighted, 0), result.begin());
  if (joint_->is_quadratic && correction.in_mode.empty()) return 0;  // then v is zero

  std::ranges::copy(workspace_.result(Joint::kWeighted, 1), trial_.begin());
  for (std::size_t k = 0; k < correction.in_mode.size(); ++k) trial_[k] += correction.in_mode[k];
  factor_.solve(trial_, multipliers_, context);
  workspace_.set(Joint::kMultiplierInput, multipliers_);
  workspace_.run(Joint::kMixed, context);
  for (std::size_t k = 0; k < result.size(); ++k)
    result[k] -= workspace_.result(Joint::kMixed, 0)[k];
  return -dot(multipliers_, effect_gradient());
}

std::span<const double> Laplace::gradient_change(std::span<const double> direction,
                                                 Context& context) {
  workspace_.set(Joint::kDirectionInput, direction);
  workspace_.run(Joint::kTangent, context);
  return workspace_.result(Joint::kTangent, 0);
}

void Laplace::mode_change(std::span<const double> direction, std::span<double> change,
                          Context& context) {
  factor_.solve(gradient_change(direction, context), change, context);
  for (double& x : change) x = -x;
}

}  // namespace plaice::core
