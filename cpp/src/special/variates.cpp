#include <cmath>

#include "plaice/detail/special.hpp"
#include "plaice/detail/vector_math.hpp"
#include "support/random.hpp"

namespace plaice::core::math {
namespace {

/// Counts are split by their order statistics until they are this small (Devroye 1986, X.3-4).
constexpr double kSmallCount = 24;

/// Marsaglia and Tsang (2000).
double draw_gamma(double shape, Random& random) {
  if (shape < 1) {
    const double shrink = std::pow(random.uniform(), 1 / shape);
    return std::fmax(shrink * draw_gamma(shape + 1, random), 0x1p-1022);
  }
  const double d = shape - 1. / 3;
  while (true) {
    const double z = ndtri(random.uniform()), w = z / std::sqrt(9 * d);
    const double log_ratio = 0.5 * z * z + d * (3 * log1p(w) - w * (3 + w * (3 + w)));
    if (w > -1 && log(random.uniform()) < log_ratio) return d * (1 + w) * (1 + w) * (1 + w);
  }
}

double draw_binomial(double trials, double p, Random& random) {
  double count = 0;
  while (trials > kSmallCount) {
    const double rank = std::floor(trials / 2) + 1;
    const double left = draw_gamma(rank, random);
    const double middle = left / (left + draw_gamma(trials - rank + 1, random));
    if (middle < p) {
      count += rank;
      trials -= rank;
      p = (p - middle) / (1 - middle);
    } else {
      trials = rank - 1;
      p /= middle;
    }
  }
  for (; trials > 0; --trials) count += random.uniform() < p;
  return count;
}

}  // namespace

double gamma_variate(double shape, double key) {
  if (!(shape > 0 && shape < kInfinity)) return kNaN;
  Random random(key);
  return draw_gamma(shape, random);
}

double poisson_variate(double mean, double key) {
  if (!(mean >= 0 && mean < kInfinity)) return kNaN;
  Random random(key);
  double count = 0;
  while (mean > kSmallCount) {
    const double rank = std::floor(0.875 * mean), arrival = draw_gamma(rank, random);
    if (arrival > mean) return count + draw_binomial(rank - 1, mean / arrival, random);
    count += rank;
    mean -= arrival;
  }
  for (double left = exp(mean) * random.uniform(); left > 1; left *= random.uniform()) ++count;
  return count;
}

double binomial_variate(double trials, double p, double key) {
  if (!(trials >= 0 && trials < kInfinity && trials == std::floor(trials) && p >= 0 && p <= 1)) {
    return kNaN;
  }
  Random random(key);
  return draw_binomial(trials, p, random);
}

}  // namespace plaice::core::math
