#pragma once

#include "infer/quantity.hpp"

namespace plaice::core {

struct Profile {
  /// Values of the quantity in rising order, and the least nll at each.
  std::vector<double> values, nll;
  /// Where the nll exceeds the fit's by the wanted rise. A limit that the data do not set is the
  /// quantity's bound, or infinity; one that could not be reached is NaN.
  double lower, upper;
};

/// The profile of each element of an expression in the parameters, out to where the nll has risen
/// by `rise`, in about `steps` steps on each side.
std::vector<Profile> profile(const Fit& fit, const Array& expression, double rise, int steps,
                             Context& context);

}  // namespace plaice::core
