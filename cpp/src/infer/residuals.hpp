#pragma once

#include "fit/fit.hpp"

namespace plaice::core {

/// The statement that observes a variable.
const Statement& observation_of(const Fit& fit, int variable);

/// The mean and the variance of each element of an observation, at the estimates and the mode.
std::pair<std::vector<double>, std::vector<double>> fitted_moments(const Fit& fit, int variable,
                                                                   Context& context);

/// One-step-ahead residuals (Thygesen et al. 2017): the normal quantile of each element's
/// distribution function, given the elements before it and the observations declared earlier.
/// Where a value has mass of its own, the seed picks a point within it. NaN where a value is
/// missing or its prediction improper.
std::vector<double> one_step_residuals(const Fit& fit, int variable, double seed, Context& context);

}  // namespace plaice::core
