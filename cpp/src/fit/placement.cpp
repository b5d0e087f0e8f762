#include "fit/placement.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

/// A variable's values, with the elements that move together.
struct Groups {
  Groups(const Variable& variable, int number, const Options& options)
      : values(options.start.contains(number) ? options.start.at(number) : *variable.values),
        leader(values.size()),
        fixed(values.size()) {
    std::iota(leader.begin(), leader.end(), 0);
    if (const auto tie = options.tie.find(number); tie != options.tie.end()) {
      std::map<int, int> first_with;
      for (int k = 0; k < std::ssize(values); ++k)
        leader[k] = first_with.emplace(tie->second[k], k).first->second;
    }
    if (const auto fix = options.fix.find(number); fix != options.fix.end()) {
      for (int k = 0; k < std::ssize(values); ++k) {
        const double value = fix->second[k];
        if (std::isnan(value)) continue;
        if (fixed[leader[k]] && values[leader[k]] != value) {
          throw ModelError(variable.element(k), " is fixed at ", value,
                           ", but is tied to an element fixed at ", values[leader[k]], ".");
        }
        fixed[leader[k]] = true;
        values[leader[k]] = value;
      }
    }
    for (int k = 0; k < std::ssize(values); ++k) {
      values[k] = values[leader[k]];
      fixed[k] = fixed[leader[k]];
      if (!variable.lower.empty() && (variable.lower[k] != variable.lower[leader[k]] ||
                                      variable.upper[k] != variable.upper[leader[k]])) {
        throw ModelError(variable.element(k), " is tied to ", variable.element(leader[k]),
                         ", but their bounds differ.");
      }
    }
  }

  std::vector<double> values;
  std::vector<int> leader;  // the first element tied to each
  std::vector<bool> fixed;
};

}  // namespace

Coordinate::Coordinate(int variable, int element, double lower, double upper)
    : variable(variable), element(element), lower(lower), upper(upper) {
  const auto margin = [&](double bound) {
    return 1e-10 * std::min(std::abs(bound), upper - lower);
  };
  if (std::isfinite(lower)) least_x = unconstrained(lower + margin(lower));
  if (std::isfinite(upper)) greatest_x = unconstrained(upper - margin(upper));
}

double Coordinate::natural(double x) const {
  x = std::clamp(x, least_x, greatest_x);
  if (std::isinf(upper)) return std::isinf(lower) ? x : lower + std::exp(x);
  if (std::isinf(lower)) return upper - std::exp(-x);
  return x < 0 ? lower + (upper - lower) * math::expit(x)
               : upper - (upper - lower) * math::expit(-x);
}

double Coordinate::unconstrained(double value) const {
  if (std::isinf(lower) && std::isinf(upper)) return value;
  return (std::isinf(lower) ? 0 : std::log(value - lower)) -
         (std::isinf(upper) ? 0 : std::log(upper - value));
}

double Coordinate::slope(double x) const {
  return x < least_x || x > greatest_x ? 0 : std::exp(log_slope(x));
}

double Coordinate::log_slope(double x) const {
  if (std::isinf(upper)) return std::isinf(lower) ? 0 : x;
  if (std::isinf(lower)) return -x;
  return std::log(upper - lower) - math::softplus(x) - math::softplus(-x);
}

double Coordinate::log_slope_derivative(double x) const {
  if (std::isinf(upper)) return std::isinf(lower) ? 0 : 1;
  return std::isinf(lower) ? -1 : -std::tanh(x / 2);
}

Placement::Placement(const Model& model, const Options& options)
    : places(model.variables().size()) {
  for (int number = 0; number < std::ssize(places); ++number) {
    const Variable& variable = model.variables()[number];
    if (!variable.is_estimated() && variable.role != Variable::Role::Effect) continue;
    const Groups groups(variable, number, options);
    const bool integrated = !variable.is_estimated() || options.reml.contains(number);
    const int first_slot = static_cast<int>(start_parameters.size());
    if (!integrated || std::ranges::count(groups.fixed, true) > 0) {
      places[number].first_slot = first_slot;
      start_parameters.insert(start_parameters.end(), groups.values.begin(), groups.values.end());
    }
    std::vector<int> moved_by(groups.values.size(), Index::kHole);  // an effect or a coordinate
    for (int k = 0; k < std::ssize(moved_by); ++k) {
      if (groups.fixed[k]) continue;
      if (groups.leader[k] != k) {
        moved_by[k] = moved_by[groups.leader[k]];
      } else if (integrated) {
        moved_by[k] = static_cast<int>(start_effects.size());
        start_effects.push_back(groups.values[k]);
      } else {
        moved_by[k] = static_cast<int>(coordinates.size());
        coordinates.emplace_back(number, k, variable.lower[k], variable.upper[k]);
        start_x.push_back(coordinates.back().unconstrained(groups.values[k]));
      }
      if (!integrated) coordinates[moved_by[k]].slots.push_back(first_slot + k);
    }
    if (integrated) places[number].effects = Index(std::move(moved_by));
  }
}

std::vector<double> Placement::parameters_at(std::span<const double> x) const {
  std::vector<double> parameters = start_parameters;
  for (std::size_t j = 0; j < coordinates.size(); ++j) {
    for (int slot : coordinates[j].slots) parameters[slot] = coordinates[j].natural(x[j]);
  }
  return parameters;
}

std::vector<double> Placement::in_coordinates(std::span<const double> gradient,
                                              std::span<const double> x) const {
  std::vector<double> result(coordinates.size());
  for (std::size_t j = 0; j < coordinates.size(); ++j) {
    for (int slot : coordinates[j].slots) result[j] += gradient[slot];
    result[j] *= coordinates[j].slope(x[j]);
  }
  return result;
}

std::pair<int, int> Placement::locate_effect(int effect) const {
  for (int number = 0; number < std::ssize(places); ++number) {
    const std::vector<int> positions = places[number].effects.positions();
    const auto found = std::ranges::find(positions, effect);
    if (found != positions.end()) return {number, static_cast<int>(found - positions.begin())};
  }
  throw Error("There is no effect number ", effect, ".");
}

}  // namespace plaice::core
