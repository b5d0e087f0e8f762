#pragma once

#include <string>

#include "fit/objective.hpp"
#include "optimise/minimise.hpp"

namespace plaice::core {

/// The result of a fit. Immutable, and small: it keeps no workspace.
struct Fit {
  /// Starts from the estimates of `earlier`, if there is one, except for the variables in
  /// `restarted`. Throws a ModelError if the likelihood is not finite at the start.
  Fit(std::shared_ptr<const Setup> setup, Context& context, const Fit* earlier = nullptr,
      const std::set<int>& restarted = {});
  /// A fit whose estimates are known.
  Fit(std::shared_ptr<const Setup> setup, optimise::Minimum minimum, std::vector<double> mode);

  /// The same model with other data or more options.
  Fit refit(const std::map<int, Graph::Values>& data, const Options& more, Context& context) const;

  double nll() const { return minimum.point.value; }
  bool converged() const;
  /// The free parameters, with those that REML integrates out.
  int parameter_count() const;
  /// What is wrong with the fit, in sentences.
  std::vector<std::string> diagnose() const;
  /// A direction among the coordinates, as one among the parameters on their natural scale.
  std::vector<double> natural_direction(const optimise::Vector& direction) const;
  /// A workspace for a program, at the estimates.
  Workspace workspace_for(const Program& program) const;

  std::shared_ptr<const Setup> setup;
  optimise::Minimum minimum;
  std::vector<double> parameters, mode;

 private:
  /// The integrated parameters whose modes are outside their bounds.
  std::vector<std::string> out_of_bounds() const;
};

}  // namespace plaice::core
