#pragma once

#include "fit/fit.hpp"

namespace plaice::core {

/// A fingerprint of the design of the parameters that REML integrates out: the sorted changes in
/// the statements' means as those parameters move along one irregular direction, from the start.
/// Restricted likelihoods are comparable only if their fingerprints agree.
std::vector<double> fixed_part(const Fit& fit, Context& context);

}  // namespace plaice::core
