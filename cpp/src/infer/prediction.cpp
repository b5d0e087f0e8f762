#include "infer/prediction.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "plaice/detail/special.hpp"
#include "plaice/detail/vector_math.hpp"

namespace plaice::core {
namespace {

/// The five-point Gauss-Legendre rule on (-1, 1).
constexpr double kAbscissas[] = {-0.906179845938664, -0.5384693101056831, 0, 0.5384693101056831,
                                 0.906179845938664};
constexpr double kRuleWeights[] = {0.2369268850561891, 0.4786286704993665, 128. / 225,
                                   0.4786286704993665, 0.2369268850561891};

NormalFactor differences(const std::function<double(double)>& f, double t, double step) {
  const double behind = f(t - step), ahead = f(t + step);
  return {(2 * f(t) - behind - ahead) / (step * step), (ahead - behind) / (2 * step)};
}

/// The peak of a log density, and its width there.
std::pair<double, double> find_peak(const std::function<double(double)>& f, double t) {
  double width = 1e-2;
  if (!std::isfinite(f(t))) t = 0;
  for (int iteration = 0; iteration < 30; ++iteration) {
    const auto [curvature, slope] = differences(f, t, width / 10);
    if (!std::isfinite(curvature + slope)) break;
    const double earlier = std::exchange(width, 1 / std::sqrt(std::max(curvature, 1.0)));
    double step = slope * width * width;
    for (const double height = f(t); std::abs(step) > width / 100 && !(f(t + step) > height);)
      step /= 2;
    t += step;
    if (std::abs(step) < width / 10 && width > earlier / 4) break;
  }
  return {t, width};
}

}  // namespace

double Prediction::residual(double share) const {
  const double lower = below + share * mass, upper = above + (1 - share) * mass;
  return lower < upper ? math::ndtri(lower / (lower + upper))
                       : -math::ndtri(upper / (lower + upper));
}

Prediction predict_exactly(const LogProbabilities& given) {
  return {std::exp(given.below), std::exp(given.mass), std::exp(given.above)};
}

// The tails change fastest about the posterior's peak, so the panels are graded from there as
// well as from the prior's centre.
Prediction predict_under_normal(const GivenT& at, double guess) {
  const auto log_posterior = [&](double t) { return at(t).density - t * t / 2; };
  const auto [peak, width] = find_peak(log_posterior, guess);
  std::vector<double> edges{-8, -5, -3, -1.5, 0, 1.5, 3, 5, 8, peak};
  for (double reach = 1.5; reach < 10 || reach * width < 1; reach *= reach < 5 ? 2 : 1.7) {
    edges.insert(edges.end(), {peak - reach * width, peak + reach * width});
  }
  std::ranges::sort(edges);
  const double top = log_posterior(peak);
  Prediction result;
  double total = 0, first = 0, second = 0;
  for (std::size_t panel = 1; panel < edges.size(); ++panel) {
    const double half = (edges[panel] - edges[panel - 1]) / 2;
    for (int k = 0; k < 5; ++k) {
      const double t = edges[panel] - half + half * kAbscissas[k], weight = half * kRuleWeights[k];
      const LogProbabilities given = at(t);
      if (std::isnan(given.density + given.below + given.above))
        continue;  // an argument has left its range
      result.below += weight * std::exp(given.below - t * t / 2);
      result.mass += weight * std::exp(given.mass - t * t / 2);
      result.above += weight * std::exp(given.above - t * t / 2);
      const double posterior = weight * std::exp(given.density - t * t / 2 - top);
      total += posterior;
      first += posterior * (t - peak);
      second += posterior * (t - peak) * (t - peak);
    }
  }
  const double offset = first / total,
               precision = std::max(1 / (second / total - offset * offset), 1.0);
  if (std::isfinite(offset + precision))
    result.factor = {precision - 1, (peak + offset) * precision};
  return result;
}

Prediction expand_about_zero(const GivenT& at) {
  const auto [curvature, slope] = differences([&](double t) { return at(t).density; }, 0, 1e-3);
  return {.factor = curvature > 0 ? NormalFactor{curvature, slope} : NormalFactor()};
}

}  // namespace plaice::core
