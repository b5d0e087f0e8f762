#pragma once

#include <span>
#include <string>
#include <vector>

#include "fit/options.hpp"
#include "model/model.hpp"

namespace plaice::core {

/// One free number of the optimiser, unconstrained, and the parameter elements that it sets.
struct Coordinate {
  Coordinate(int variable, int element, double lower, double upper);

  double natural(double x) const;
  double unconstrained(double natural) const;
  /// The derivative of `natural`; its logarithm; and the derivative of that.
  double slope(double x) const;
  double log_slope(double x) const;
  double log_slope_derivative(double x) const;

  int variable, element;
  std::vector<int> slots;
  double lower, upper;
  /// Beyond these the natural value stops. Any nearer to a bound other than zero, the distance to
  /// it, and so a term such as 1 - rho^2, would be mostly rounding.
  double least_x = -math::kInfinity, greatest_x = math::kInfinity;
};

/// Where each variable's elements stand in the two flat vectors that the compiled model takes:
/// the parameters, on their natural scale and fixed ones included, and the integrated effects.
struct Placement {
  /// The options have been checked, and a correlation's values turned into its inputs.
  Placement(const Model& model, const Options& options);

  /// Whether a model compiled for one serves the other.
  bool compiles_alike(const Placement& other) const { return places == other.places; }
  std::vector<double> parameters_at(std::span<const double> x) const;
  /// A gradient in the parameters, as one in the coordinates at x.
  std::vector<double> in_coordinates(std::span<const double> gradient,
                                     std::span<const double> x) const;
  /// The variable and element of an effect.
  std::pair<int, int> locate_effect(int effect) const;

  struct Place {
    /// The variable's first slot among the parameters, or -1.
    int first_slot = -1;
    /// Each element's place among the effects, with holes for those that are fixed.
    Index effects;
    bool operator==(const Place&) const = default;
  };
  std::vector<Place> places;
  std::vector<Coordinate> coordinates;
  std::vector<double> start_parameters, start_effects, start_x;
};

}  // namespace plaice::core
