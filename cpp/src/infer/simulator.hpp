#pragma once

#include <optional>

#include "fit/fit.hpp"
#include "kernel/trace.hpp"

namespace plaice::core {

struct Simulation {
  /// With new observations, which are missing where the fit's are.
  Assignment values;
  std::vector<double> effects;
};

/// New effects and observations from a model's own statements, at a fit's estimates. The fit must
/// outlive this. Any number of threads may simulate at once.
class Simulator {
 public:
  Simulator(const Fit& fit, bool new_effects, Context& context);

  /// Throws a ModelError if a value is not finite.
  Simulation operator()(double seed, Context& context) const;

 private:
  /// The draws of one statement, and where each goes: among the effects, or in an observation.
  struct Draw {
    int statement, variable;
    std::vector<int> places;
  };

  void add_prior(int number, std::vector<int>& drawn_by, std::vector<Expr>& draws, Noise& noise);
  void require_priors(const std::vector<int>& drawn_by, Context& context);
  void trace(std::span<const Expr> draws);
  /// Draws everything from the present state, again and again, until nothing changes.
  std::optional<Simulation> sweep(double seed, int most_sweeps, Context& context) const;
  Simulation follow_trace(double seed, Context& context) const;
  Simulation assemble(const std::function<double(int draw, int element)>& value_of) const;

  const Fit& fit_;
  Frame frame_;
  std::vector<Draw> draws_;
  Program program_;
  std::optional<Trace> trace_;
  std::vector<std::vector<int>> slots_;
};

/// The fit with simulated observations and effects in place of its own, to read quantities from.
Fit simulated_state(const Fit& fit, double seed, bool new_effects, Context& context);

}  // namespace plaice::core
