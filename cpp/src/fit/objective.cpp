#include "fit/objective.hpp"

#include <algorithm>

#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

/// Throws for the first statement with a log density that is not finite at the start, if any has.
void explain_bad_term(const Setup& setup, Context& context) {
  const Model& model = *setup.model;
  Frame frame(model, setup.placement);
  const auto evaluate_all = [&](const std::vector<Expr>& expressions) {
    Workspace workspace = frame.compile({expressions}).start(setup.values);
    workspace.set(Program::kParameterInput, setup.placement.start_parameters);
    workspace.set(Program::kEffectInput, setup.placement.start_effects);
    workspace.run(0, context);
    return workspace;
  };
  const Evaluate numbers = [&](const Array& x) {
    const Workspace workspace = evaluate_all({x.flat()});
    return std::vector(workspace.result(0, 0).begin(), workspace.result(0, 0).end());
  };
  std::vector<Expr> densities;
  for (const Statement& statement : model.statements()) {
    densities.push_back(frame.log_density(statement, setup.values).flat());
  }
  const Workspace all = evaluate_all(densities);
  for (int number = 0; number < std::ssize(densities); ++number) {
    const std::span<const double> values = all.result(0, number);
    const int bad =
        std::ranges::find_if(values, [](double x) { return !std::isfinite(x); }) - values.begin();
    if (bad == std::ssize(values)) continue;
    const Statement& statement = model.statements()[number];
    const Shape shape = frame.log_density(statement, setup.values).shape();
    std::string message =
        text("The likelihood is not finite at the start: the log density of ",
             model.describe(number), " is ", std::isnan(values[bad]) ? "NaN" : text(values[bad]),
             shape.empty() ? "" : " at element ", describe_position(shape, bad));
    if (!statement.distribution) throw ModelError(message, ".");
    const Distribution d = frame.import(*statement.distribution);
    if (d.event_rank() == 0 && d.parts.empty()) {
      message += text(", where the value is ", numbers(frame.import(statement.subject))[bad]);
      for (std::size_t k = 0; k < d.arguments.size(); ++k) {
        const double argument = numbers(broadcast_to(d.arguments[k], shape))[bad];
        message += text(", ", d.family->parameters[k].name, " is ",
                        std::isnan(argument) ? "NaN" : text(argument));
      }
    }
    const std::string fault = d.family->fault(d, numbers);
    throw ModelError(message, fault.empty() ? "." : ". ", fault);
  }
}

}  // namespace

Objective::Objective(std::shared_ptr<const Setup> setup, std::vector<double> effects)
    : setup_(std::move(setup)), laplace_(setup_->joint, setup_->values, std::move(effects)) {
  if (setup_->blocks) quadrature_.emplace(setup_->blocks, setup_->values);
}

double Objective::value(std::span<const double> x, Context& context) {
  const std::vector<double> parameters = setup_->placement.parameters_at(x);
  double result = laplace_.evaluate(parameters, context);
  if (quadrature_ && std::isfinite(result))
    result += quadrature_->correction(laplace_, parameters, context);
  if (!std::isfinite(result)) result = math::kInfinity;
  if (context.progress.evaluations++ == 0 || result < context.progress.value)
    context.progress.value = result;
  context.poll();
  return result;
}

optimise::Point Objective::at(const optimise::Vector& x, Context& context) {
  optimise::Point point{x, value(as_span(x), context),
                        optimise::Vector::Constant(x.size(), math::kNaN)};
  if (!point.is_finite()) return point;
  const Placement& placement = setup_->placement;
  std::vector<double> natural(placement.start_parameters.size());
  point.value += quadrature_ ? quadrature_->gradient(laplace_, natural, context)
                             : laplace_.gradient(natural, context);
  point.gradient = as_vector(placement.in_coordinates(natural, as_span(x)));
  if (!point.gradient.allFinite() || !std::isfinite(point.value)) point.value = math::kInfinity;
  return point;
}

optimise::Problem Objective::problem(Context& context) {
  optimise::Problem result{[this, &context](const optimise::Vector& x) { return at(x, context); }};
  laplace_.is_patient = false;
  if (!quadrature_) {
    result.expect = [this](double decrement) {
      laplace_.tolerance = decrement > 0 ? std::clamp(1e-6 * decrement, Laplace::kTolerance, 1e-4)
                                         : Laplace::kTolerance;
    };
  }
  for (const Coordinate& coordinate : setup_->placement.coordinates) {
    const bool correlation =
        setup_->variable(coordinate.variable).role == Variable::Role::Correlation;
    result.bounded.push_back({correlation || std::isfinite(coordinate.lower),
                              correlation || std::isfinite(coordinate.upper)});
  }
  return result;
}

void explain_bad_start(Objective& objective, Context& context) {
  const Setup& setup = objective.setup();
  explain_bad_term(setup, context);
  const optimise::Point point = objective.at(as_vector(setup.placement.start_x), context);
  const int effect = objective.laplace().failed_effect();
  const std::string name = effect >= 0 ? setup.effect_name(effect) : "the random effects";
  switch (objective.laplace().failure()) {
    case Laplace::Failure::kNotCurved:
      throw ModelError(
          "The random effects cannot be integrated out: at the start, the density has no peak in ",
          name,
          ". An effect needs a prior, or data that determine it apart from the other effects.");
    case Laplace::Failure::kNoMode:
      throw ModelError(
          "The random effects have no mode at the start: the search does not settle in ", name,
          ". An effect may lack a prior, or the density may have a kink or an edge.");
    case Laplace::Failure::kNotFiniteDerivative:
      throw ModelError("At the start, the likelihood's derivative in ", name,
                       " is not finite. Try another start.");
    default:
      break;
  }
  for (int j = 0; j < point.x.size(); ++j) {
    if (std::isfinite(point.gradient[j])) continue;
    throw ModelError("At the start, the likelihood's derivative in ", setup.coordinate_name(j),
                     " is not finite. Try another start.");
  }
  throw ModelError("The likelihood overflows at the start.");
}

}  // namespace plaice::core
