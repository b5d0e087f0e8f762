#pragma once

#include <optional>

#include "fit/laplace.hpp"
#include "fit/quadrature.hpp"
#include "fit/setup.hpp"
#include "optimise/problem.hpp"

namespace plaice::core {

/// The negative marginal log-likelihood in the free parameters, on their unconstrained scale.
/// Not for two threads at once.
class Objective {
 public:
  /// The search for the first mode starts from `effects`.
  Objective(std::shared_ptr<const Setup> setup, std::vector<double> effects);

  /// Infinity where it is not finite.
  double value(std::span<const double> x, Context& context);
  optimise::Point at(const optimise::Vector& x, Context& context);
  /// This and the context must outlive the result.
  optimise::Problem problem(Context& context);

  const Setup& setup() const { return *setup_; }
  Laplace& laplace() { return laplace_; }

 private:
  std::shared_ptr<const Setup> setup_;
  Laplace laplace_;
  std::optional<Quadrature> quadrature_;
};

/// Throws a ModelError that says why the objective is not finite at the start.
[[noreturn]] void explain_bad_start(Objective& objective, Context& context);

inline std::span<const double> as_span(const optimise::Vector& x) {
  return {x.data(), static_cast<std::size_t>(x.size())};
}
inline optimise::Vector as_vector(std::span<const double> x) {
  return optimise::Vector::Map(x.data(), std::ssize(x));
}

}  // namespace plaice::core
