#pragma once

#include "distribution/distribution.hpp"
#include "distribution/noise.hpp"

namespace plaice::core {

/// A distribution of single numbers, as formulas that need hold only inside its support.
struct Formulas {
  using Support = density::Support;
  using Arguments = std::span<const Array>;

  std::string name;
  std::vector<Family::Parameter> parameters;
  Support support;
  Array (*log_density)(const Array& x, Arguments);
  /// log P(Y > x) if `upper`, else log P(Y <= x).
  Array (*log_tail)(const Array& x, Arguments, bool upper);
  /// If null, draws invert the distribution function.
  Array (*draw)(Arguments, Noise&, const Shape&);
  /// The mean and variance; null if there are none.
  std::pair<Array, Array> (*moments)(Arguments);
  /// Whether a continuous distribution also has mass at zero.
  bool has_zeros = false;
};

std::unique_ptr<const Family> univariate(Formulas formulas);

inline Array log_gamma_tail(const Array& a, const Array& x, bool upper) {
  return upper ? call<fn::LogGammaUpper>(a, x) : call<fn::LogGammaLower>(a, x);
}

inline Array log_beta_tail(const Array& a, const Array& b, const Array& logit, bool upper) {
  return upper ? call<fn::LogBetaLower>(b, a, -logit) : call<fn::LogBetaLower>(a, b, logit);
}

inline Array logit(const Array& p) { return log(p) - log1p(-p); }

}  // namespace plaice::core
