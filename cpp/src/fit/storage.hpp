#pragma once

#include "fit/fit.hpp"

namespace plaice::core {

/// Where a search ended: the estimates with their covariance, and the effects' mode.
Record store_estimates(const Fit& fit);
Fit restore_estimates(std::shared_ptr<const Setup> setup, const Record& record);

/// What a fit adds to its model: the options, any replaced data, and the estimates.
Record store_fit(const Fit& fit);
Fit restore_fit(const Model& model, const Record& record, Context& context);

}  // namespace plaice::core
