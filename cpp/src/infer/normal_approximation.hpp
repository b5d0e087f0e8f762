#pragma once

#include <map>

#include "fit/fit.hpp"

namespace plaice::core {

/// The normal distribution that a negative log density implies for the effects at its mode.
class NormalApproximation {
 public:
  /// The effects given the data, at a fit's estimates.
  static NormalApproximation posterior(const Fit& fit, Context& context);
  /// The effects under the model's priors alone. Throws a ModelError if those are not proper.
  static NormalApproximation prior(const Fit& fit, Context& context);

  Laplace& laplace() { return laplace_; }
  /// covariance times a vector, in place.
  void multiply(std::span<double> x, Context& context) { laplace_.factor().solve(x, x, context); }
  /// The covariance at the given places, without forming the rest of it.
  std::vector<double> covariance_at(const std::vector<int>& rows, const std::vector<int>& columns,
                                    Context& context);
  /// The diagonal of R covariance R', for a sparse R with these entries and `row_count` rows.
  std::vector<double> variances(const Entries& pattern, std::span<const double> values,
                                int row_count, Context& context);

 private:
  explicit NormalApproximation(Laplace laplace) : laplace_(std::move(laplace)) {}

  Laplace laplace_;
};

}  // namespace plaice::core
