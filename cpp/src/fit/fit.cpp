#include "fit/fit.hpp"

#include <algorithm>

#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

using optimise::Status;

/// The earlier estimates wherever they are regular; a parameter that ran to a bound would stay
/// there.
optimise::Vector warm_start(const Setup& setup, const Fit& earlier,
                            const std::set<int>& restarted) {
  std::map<std::pair<int, int>, double> known;
  const std::vector<Coordinate>& before = earlier.setup->placement.coordinates;
  for (int j = 0; j < std::ssize(before); ++j) {
    if (earlier.minimum.curvature.statuses[j] != Status::kRegular ||
        restarted.contains(before[j].variable))
      continue;
    known[{before[j].variable, before[j].element}] = earlier.minimum.point.x[j];
  }
  optimise::Vector x = as_vector(setup.placement.start_x);
  for (int j = 0; j < x.size(); ++j) {
    const Coordinate& coordinate = setup.placement.coordinates[j];
    const auto found = known.find({coordinate.variable, coordinate.element});
    if (found != known.end()) x[j] = found->second;
  }
  return x;
}

}  // namespace

Fit::Fit(std::shared_ptr<const Setup> given, Context& context, const Fit* earlier,
         const std::set<int>& restarted)
    : setup(std::move(given)) {
  bool started = false;
  const auto search_from = [&](const optimise::Vector& x, const std::vector<double>& effects,
                               const optimise::Matrix& covariance, bool is_last_try) {
    Objective objective(setup, effects);
    optimise::Point start = objective.at(x, context);
    if (!start.is_finite()) {
      if (is_last_try && !started) explain_bad_start(objective, context);
      return;
    }
    optimise::Minimum found =
        optimise::minimise(objective.problem(context), std::move(start), covariance);
    if (started && !(found.point.value < nll() + (found.converged() ? 1e-4 : -1e-4))) return;
    started = true;
    minimum = std::move(found);
    parameters = setup->placement.parameters_at(as_span(minimum.point.x));
    objective.laplace().is_patient = true;
    objective.laplace().evaluate(parameters, context);
    mode = objective.laplace().mode();
  };
  const Placement& placement = setup->placement;
  if (earlier) {
    const auto is_integrated = [&](int number) {
      return placement.places[number].effects.size() > 0;
    };
    const bool same_effects = placement.compiles_alike(earlier->setup->placement) &&
                              std::ranges::none_of(restarted, is_integrated);
    const optimise::Matrix& spread = earlier->minimum.curvature.spread;
    const bool same_curvature = restarted.empty() && spread.rows() == spread.cols() &&
                                spread.rows() == std::ssize(placement.coordinates);
    search_from(warm_start(*setup, *earlier, restarted),
                same_effects ? earlier->mode : placement.start_effects,
                same_curvature ? optimise::Matrix(spread * spread.transpose()) : optimise::Matrix(),
                false);
    if (started && minimum.converged()) return;
  }
  search_from(as_vector(placement.start_x), placement.start_effects, {}, true);
}

Fit::Fit(std::shared_ptr<const Setup> given, optimise::Minimum found,
         std::vector<double> given_mode)
    : setup(std::move(given)),
      minimum(std::move(found)),
      parameters(setup->placement.parameters_at(as_span(minimum.point.x))),
      mode(std::move(given_mode)) {}

Fit Fit::refit(const std::map<int, Graph::Values>& data, const Options& more,
               Context& context) const {
  std::set<int> restarted;
  for (const auto& [number, values] : more.start) restarted.insert(number);
  return {std::make_shared<Setup>(*setup, data, more, context), context, this, restarted};
}

bool Fit::converged() const { return minimum.converged() && out_of_bounds().empty(); }

int Fit::parameter_count() const {
  int count = static_cast<int>(setup->placement.coordinates.size());
  for (int number : setup->given_options.reml) {
    const Index& effects = setup->placement.places[number].effects;
    const auto [first, last] = effects.bounds(0, effects.size());
    count += last - first + 1;
  }
  return count;
}

std::vector<std::string> Fit::out_of_bounds() const {
  std::vector<std::string> names;
  for (int number : setup->given_options.reml) {
    const Variable& variable = setup->variable(number);
    const std::vector<int> effects = setup->placement.places[number].effects.positions();
    for (int k = 0; k < std::ssize(effects); ++k) {
      if (effects[k] == Index::kHole) continue;
      const double value = mode[effects[k]];
      if (value < variable.lower[k] || value > variable.upper[k])
        names.push_back(variable.element(k));
    }
  }
  return names;
}

std::vector<double> Fit::natural_direction(const optimise::Vector& direction) const {
  std::vector<double> natural(parameters.size());
  for (int j = 0; j < direction.size(); ++j) {
    const Coordinate& coordinate = setup->placement.coordinates[j];
    if (direction[j] == 0) continue;
    for (int slot : coordinate.slots)
      natural[slot] = direction[j] * coordinate.slope(minimum.point.x[j]);
  }
  return natural;
}

Workspace Fit::workspace_for(const Program& program) const {
  Workspace workspace = program.start(setup->values);
  workspace.set(Program::kParameterInput, parameters);
  workspace.set(Program::kEffectInput, mode);
  return workspace;
}

}  // namespace plaice::core
