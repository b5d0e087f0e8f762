#include "infer/quantity.hpp"

#include <algorithm>

#include "derive/hessian.hpp"
#include "derive/sweeps.hpp"
#include "plaice/errors.hpp"
#include "support/memory.hpp"

namespace plaice::core {
namespace {

using Numbers = std::vector<double>;

constexpr int kParameterDirection = Program::kFirstExtraInput,
              kEffectDirection = kParameterDirection + 1, kSeed = kParameterDirection + 2;

Numbers copy_of(std::span<const double> values) { return {values.begin(), values.end()}; }

}  // namespace

/// The covariance as a sum of signed parts: one for each normal approximation of the effects, and
/// outer products for each standard deviation of the parameters.
class Quantity::DeltaMethod {
 public:
  DeltaMethod(Quantity& quantity, ErrorKind kind, Context& context)
      : quantity_(quantity),
        fit_(quantity.fit_),
        kind_(kind),
        context_(context),
        workspace_(fit_.workspace_for(quantity.linearisation())) {
    if (!quantity.has_effects()) return;
    if (kind == ErrorKind::kSampling || kind == ErrorKind::kZhengCadigan) {
      prior_.emplace(NormalApproximation::prior(fit_, context));
    }
    posterior_.emplace(NormalApproximation::posterior(fit_, context));
  }

  void for_each_effect_part(const std::function<void(NormalApproximation&, double sign)>& visit) {
    if (prior_) visit(*prior_, 1);
    if (posterior_) visit(*posterior_, prior_ ? -1 : 1);
  }

  void for_each_outer_product(const std::function<void(const Numbers&, double sign)>& visit) {
    if (kind_ == ErrorKind::kConditional) return;
    const optimise::Matrix& spread = fit_.minimum.curvature.spread;
    for (int k = 0; k < spread.cols(); ++k) {
      Numbers change = total_change(spread.col(k), posterior_);
      if (kind_ != ErrorKind::kSampling || !prior_) {
        visit(change, 1);
        continue;
      }
      const Numbers under_model = total_change(spread.col(k), prior_);
      visit(under_model, 1);
      for (std::size_t i = 0; i < change.size(); ++i) change[i] -= under_model[i];
      visit(change, -1);
    }
  }

  /// Column i of R covariance R', where R is the Jacobian in the effects.
  std::span<const double> column(NormalApproximation& effects, int i) {
    Numbers direction = effect_gradient(i);
    effects.multiply(direction, context_);
    return change_along(Numbers(fit_.parameters.size()), direction);
  }

  Numbers diagonal(NormalApproximation& effects) {
    const int size = quantity_.size();
    if (size > 4) {
      try {
        if (!jacobian_)
          jacobian_ = sparse_jacobian(quantity_.value_, quantity_.frame_.effects(), context_);
        Workspace workspace = fit_.workspace_for(quantity_.frame_.compile({{jacobian_->values}}));
        workspace.run(0, context_);
        return effects.variances(*jacobian_, workspace.result(0, 0), size, context_);
      } catch (const TooLargeError&) {
        // One element at a time needs no more memory than the fit did.
      }
    }
    Numbers result(size);
    for (int i = 0; i < size; ++i) result[i] = column(effects, i)[i];
    return result;
  }

  /// The elements that are NaN, that move along a direction which the likelihood leaves open, or
  /// whose only source of error is held at its bound.
  std::vector<bool> undetermined(const Numbers& variances) {
    std::vector<bool> result;
    workspace_.run(0, context_);
    for (double value : workspace_.result(0, 0)) result.push_back(std::isnan(value));
    if (kind_ == ErrorKind::kConditional) return result;
    const optimise::Curvature& curvature = fit_.minimum.curvature;
    for (const optimise::Matrix* directions : {&curvature.open, &curvature.held}) {
      for (int k = 0; k < directions->cols(); ++k) {
        const Numbers change = total_change(directions->col(k), posterior_);
        for (std::size_t i = 0; i < result.size(); ++i) {
          const bool moves = directions == &curvature.open
                                 ? square(change[i]) > 1e-6 * std::abs(variances[i])
                                 : change[i] != 0 && variances[i] == 0;
          result[i] = result[i] || moves;
        }
      }
    }
    const std::vector<int> coordinates = quantity_.coordinates();
    for (std::size_t i = 0; i < result.size(); ++i) {
      if (coordinates[i] >= 0 && curvature.statuses[coordinates[i]] != optimise::Status::kRegular)
        result[i] = true;
    }
    return result;
  }

 private:
  std::span<const double> change_along(const Numbers& parameters, const Numbers& effects) {
    workspace_.set(kParameterDirection, parameters);
    workspace_.set(kEffectDirection, effects);
    workspace_.run(1, context_);
    context_.poll();
    return workspace_.result(1, 0);
  }

  /// As the coordinates move, and the effects follow their mode.
  Numbers total_change(const optimise::Vector& direction,
                       std::optional<NormalApproximation>& effects) {
    const Numbers natural = fit_.natural_direction(direction);
    Numbers followed(effects ? fit_.mode.size() : 0);
    if (effects) effects->laplace().mode_change(natural, followed, context_);
    return copy_of(change_along(natural, followed));
  }

  Numbers effect_gradient(int i) {
    const std::span<double> seed = workspace_.input(kSeed);
    std::ranges::fill(seed, 0.0);
    seed[i] = 1;
    workspace_.run(2, context_);
    return copy_of(workspace_.result(2, 1));
  }

  Quantity& quantity_;
  const Fit& fit_;
  ErrorKind kind_;
  Context& context_;
  Workspace workspace_;
  std::optional<NormalApproximation> posterior_, prior_;
  std::optional<Entries> jacobian_;
};

Quantity::Quantity(const Fit& fit, std::span<const Array> expressions)
    : fit_(fit), frame_(*fit.setup->model, fit.setup->placement) {
  std::vector<Expr> parts{zeros(frame_.graph(), 0)};
  for (const Array& expression : expressions) parts.push_back(frame_.import(expression).flat());
  value_ = concat(parts);
  parameter_direction_ = frame_.extra_input(frame_.parameters().size(), kDirection);
  effect_direction_ = frame_.extra_input(frame_.effects().size(), kDirection);
  seed_ = frame_.extra_input(size(), kWeights);
}

const Program& Quantity::linearisation() {
  if (!linearisation_) {
    const std::array inputs{frame_.parameters(), frame_.effects()};
    const Expr change =
        pushforward(value_, inputs, std::array{parameter_direction_, effect_direction_});
    linearisation_ =
        frame_.compile({{value_}, {change}, pullback({&value_, 1}, {&seed_, 1}, inputs)});
  }
  return *linearisation_;
}

std::vector<int> Quantity::coordinates() const {
  std::vector<int> of_slot(fit_.parameters.size(), -1), result;
  const std::vector<Coordinate>& all = fit_.setup->placement.coordinates;
  for (int j = 0; j < std::ssize(all); ++j) {
    for (int slot : all[j].slots) of_slot[slot] = j;
  }
  for (const Expr& part :
       value_.node().op == Op::Concat ? value_.operands() : std::vector{value_}) {
    if (part == frame_.parameters()) {
      result.insert(result.end(), of_slot.begin(), of_slot.end());
    } else if (part.node().op == Op::Gather && part.operand(0) == frame_.parameters()) {
      for (int slot : part.index().positions())
        result.push_back(slot == Index::kHole ? -1 : of_slot[slot]);
    } else {
      result.insert(result.end(), part.size(), -1);
    }
  }
  return result;
}

Numbers Quantity::estimate(Context& context) {
  Workspace workspace = fit_.workspace_for(frame_.compile({{value_}}));
  workspace.run(0, context);
  return copy_of(workspace.result(0, 0));
}

Numbers Quantity::variances(ErrorKind kind, Context& context) {
  DeltaMethod method(*this, kind, context);
  Numbers result(size()), gross(size());
  method.for_each_effect_part([&](NormalApproximation& effects, double sign) {
    const Numbers part = method.diagonal(effects);
    for (int i = 0; i < size(); ++i)
      result[i] += sign * std::max(part[i], 0.0), gross[i] += std::abs(part[i]);
  });
  method.for_each_outer_product([&](const Numbers& change, double sign) {
    for (int i = 0; i < size(); ++i)
      result[i] += sign * square(change[i]), gross[i] += square(change[i]);
  });
  const std::vector<bool> undetermined = method.undetermined(gross);
  for (int i = 0; i < size(); ++i) {
    if (result[i] < 0 && result[i] > -1e-6 * gross[i]) result[i] = 0;  // rounding
    if (undetermined[i]) result[i] = math::kNaN;
  }
  return result;
}

Numbers Quantity::wald_limits(double z, Context& context) {
  const Numbers centres = estimate(context), variance = variances(ErrorKind::kPrediction, context);
  const std::vector<int> numbers = coordinates();
  Numbers limits;
  for (int i = 0; i < size(); ++i) {
    for (const double reach : {-z * std::sqrt(variance[i]), z * std::sqrt(variance[i])}) {
      if (numbers[i] < 0) {
        limits.push_back(centres[i] + reach);
        continue;
      }
      const Coordinate& coordinate = fit_.setup->placement.coordinates[numbers[i]];
      const double x = fit_.minimum.point.x[numbers[i]];
      limits.push_back(coordinate.natural(x + reach / coordinate.slope(x)));
    }
  }
  return limits;
}

Numbers Quantity::covariance(ErrorKind kind, Context& context) {
  require_room(square(1.0 * size()), 16, "The covariance matrix",
               "Ask for fewer quantities, or for their se.");
  DeltaMethod method(*this, kind, context);
  Numbers result(static_cast<std::size_t>(size()) * size());
  Eigen::Map<optimise::Matrix> matrix(result.data(), size(), size());
  method.for_each_effect_part([&](NormalApproximation& effects, double sign) {
    for (int i = 0; i < size(); ++i) matrix.col(i) += sign * as_vector(method.column(effects, i));
  });
  method.for_each_outer_product([&](const Numbers& change, double sign) {
    const optimise::Vector column = as_vector(change);
    for (int i = 0; i < size(); ++i) matrix.col(i) += sign * change[i] * column;
  });
  const optimise::Vector diagonal = matrix.diagonal();
  const std::vector<bool> undetermined = method.undetermined(copy_of(as_span(diagonal)));
  for (int i = 0; i < size(); ++i) {
    for (int j = 0; j <= i; ++j) {
      matrix(i, j) = matrix(j, i) =
          undetermined[i] || undetermined[j] ? math::kNaN : (matrix(i, j) + matrix(j, i)) / 2;
    }
  }
  return result;
}

}  // namespace plaice::core
