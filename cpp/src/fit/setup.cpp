#include "fit/setup.hpp"

#include <algorithm>
#include <cmath>

#include "fit/quadrature.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

using Role = Variable::Role;

const Variable& settable(const Model& model, int number, std::size_t count, const char* option) {
  const Variable& variable = model.variables().at(number);
  if (!variable.is_estimated() && variable.role != Role::Effect) {
    throw ModelError(option, " names \"", variable.name,
                     "\", which is not a parameter or a random effect.");
  }
  if (static_cast<int>(count) != size_of(variable.value.shape())) {
    throw ModelError(option, " has ", count, " values for \"", variable.name, "\", of shape ",
                     describe(variable.value.shape()), ".");
  }
  return variable;
}

/// The options, checked, with each correlation matrix turned into its inputs.
Options checked(const Model& model, Options options) {
  for (const char* option : {"start", "fix"}) {
    for (auto& [number, values] : option[0] == 's' ? options.start : options.fix) {
      const Variable& variable = settable(model, number, values.size(), option);
      if (variable.role == Role::Correlation) {
        const bool left_free =
            option[0] == 'f' && std::ranges::all_of(values, [](double x) { return std::isnan(x); });
        values = left_free ? std::vector(variable.values->size(), math::kNaN)
                           : correlation_inputs(variable, values);
      }
      check_values(variable, values, option);
    }
  }
  for (const auto& [number, labels] : options.tie) {
    const Variable& variable = settable(model, number, labels.size(), "tie");
    if (variable.role == Role::Correlation)
      throw ModelError("The correlation \"", variable.name, "\" cannot be tied.");
  }
  for (int number : options.reml) {
    const Variable& variable = model.variables().at(number);
    if (variable.role != Role::Parameter) {
      throw ModelError("reml names \"", variable.name, "\", which is not an ordinary parameter.");
    }
  }
  if (options.quadrature < 1 || options.quadrature > kMostQuadratureNodes) {
    throw ModelError("quadrature must be from 1 to ", kMostQuadratureNodes, ", not ",
                     options.quadrature, ".");
  }
  return options;
}

Options combined(const Model& model, Options options, const Options& more) {
  for (const auto& [number, values] : more.start) options.start[number] = values;
  for (const auto& [number, values] : more.fix) {
    settable(model, number, values.size(), "fix");
    std::vector<double>& fixed = options.fix.emplace(number, values).first->second;
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (!std::isnan(values[k])) fixed[k] = values[k];
    }
  }
  return options;
}

}  // namespace

Setup::Setup(const Model& given, const Options& options, Context& context,
             const std::map<int, Graph::Values>& data)
    : model(std::make_shared<Model>(given)),
      values(given.declared_values()),
      given_options(options),
      placement(given, checked(given, options)) {
  if (model->statements().empty())
    throw ModelError("The model has no prior, observation or term to fit.");
  replace(data);
  compile(context);
}

Setup::Setup(const Setup& earlier, const std::map<int, Graph::Values>& data, const Options& more,
             Context& context)
    : model(earlier.model),
      values(earlier.values),
      given_options(combined(*model, earlier.given_options, more)),
      placement(*model, checked(*model, given_options)),
      joint(earlier.joint),
      blocks(earlier.blocks),
      compiled_values_(earlier.compiled_values_) {
  replace(data);
  if (!earlier.serves(*this)) compile(context);
}

void Setup::replace(const std::map<int, Graph::Values>& data) {
  for (const auto& [number, replacement] : data) {
    const Variable& replaced = model->variables().at(number);
    if (replaced.role != Role::Data && replaced.role != Role::Observation) {
      throw ModelError("data names \"", replaced.name,
                       "\", which is not an observation or a data array.");
    }
    if (replacement->size() != replaced.values->size()) {
      throw DataError("\"", replaced.name, "\" has ", replaced.values->size(), " values, not ",
                      replacement->size(), ".");
    }
    values[number] = replacement;
  }
  if (!data.empty()) model->check_observations(values);
}

void Setup::compile(Context& context) {
  const auto all = [](const Statement&) { return true; };
  {
    Frame frame(*model, placement);
    joint = std::make_shared<Joint>(frame, frame.negative_log_density(values, all), context);
  }
  if (given_options.quadrature > 1 && !placement.start_effects.empty()) {
    Frame frame(*model, placement);
    blocks = std::make_shared<Blocks>(frame, frame.negative_log_density(values, all), *joint,
                                      given_options.quadrature, context);
  }
  compiled_values_ = values;
}

bool Setup::serves(const Setup& other) const {
  return placement.compiles_alike(other.placement) &&
         std::ranges::all_of(model->statements(), [&](const Statement& statement) {
           const int number = statement.variable;
           if (number < 0 || compiled_values_[number] == other.values[number]) return true;
           const std::vector<bool> before = missing_elements(*compiled_values_[number]);
           // Single values are masked wherever they are missing; vectors by a fixed pattern.
           if (statement.distribution->event_rank() == 0 && !before.empty()) return true;
           return before == missing_elements(*other.values[number]);
         });
}

std::map<int, std::vector<double>> Setup::natural(std::span<const double> x) const {
  const std::vector<double> parameters = placement.parameters_at(x);
  std::map<int, std::vector<double>> result;
  for (int number = 0; number < std::ssize(placement.places); ++number) {
    const Variable& found = variable(number);
    if (!found.is_estimated() || given_options.reml.contains(number)) continue;
    const auto first = parameters.begin() + placement.places[number].first_slot;
    std::vector<double>& numbers = result[number];
    numbers.assign(first, first + std::ssize(*found.values));
    if (found.role != Role::Correlation) continue;
    numbers = evaluate(found.value,
                       [&](int) { return std::make_shared<const std::vector<double>>(numbers); });
  }
  return result;
}

// Row i of a correlation's factor is (w, 1) / s, with s^2 = 1 + |w|^2. The map from w to that row
// has determinant s^-(i + 2), and its diagonal 1 / s scales one correlation in each later row.
double Setup::log_jacobian(std::span<const double> x, std::span<double> gradient) const {
  double total = 0;
  const auto add = [&](int j, double value, double derivative) {
    total += value;
    if (!gradient.empty()) gradient[j] -= derivative;
  };
  for (int j = 0; j < std::ssize(x);) {
    const Coordinate& coordinate = placement.coordinates[j];
    if (variable(coordinate.variable).role != Role::Correlation) {
      add(j, coordinate.log_slope(x[j]), coordinate.log_slope_derivative(x[j]));
      ++j;
      continue;
    }
    const int order = variable(coordinate.variable).value.length(0);
    for (int row = 1; row < order; j += row++) {
      double squared_length = 1;
      for (int k = j; k < j + row; ++k) squared_length += square(std::sinh(x[k]));
      total -= 0.5 * (order + 1) * std::log(squared_length);
      for (int k = j; k < j + row; ++k) {
        add(k, std::log(std::cosh(x[k])),
            std::tanh(x[k]) - 0.5 * (order + 1) * std::sinh(2 * x[k]) / squared_length);
      }
    }
  }
  return total;
}

std::string Setup::coordinate_name(int number) const {
  const Coordinate& coordinate = placement.coordinates[number];
  return variable(coordinate.variable).element(coordinate.element);
}

std::string Setup::effect_name(int effect) const {
  const auto [number, element] = placement.locate_effect(effect);
  return variable(number).element(element);
}

}  // namespace plaice::core
