#include "distribution/univariate.hpp"
#include "plaice/detail/densities.hpp"

namespace plaice::core {
namespace {

using enum Family::Range;
using Support = Formulas::Support;
using Args = Formulas::Arguments;

Formulas poisson() {
  return {"Poisson",
          {{"mean", NonNegative}},
          Support::Count,
          [](const Array& x, Args a) { return density::poisson(x, a[0]); },
          [](const Array& x, Args a, bool upper) { return log_gamma_tail(x + 1.0, a[0], !upper); },
          [](Args a, Noise& noise, const Shape& shape) { return noise.poisson(a[0], shape); },
          [](Args a) { return std::pair(a[0], a[0]); }};
}

Formulas binomial() {
  return {
      "Binomial",
      {{"n", NonNegative}, {"p", Probability}},
      Support::CountToFirstArgument,
      [](const Array& x, Args a) { return density::binomial(x, a[0], a[1]); },
      [](const Array& x, Args a, bool upper) {
        return log_beta_tail(x + 1.0, a[0] - x, logit(a[1]), !upper);
      },
      [](Args a, Noise& noise, const Shape& shape) { return noise.binomial(a[0], a[1], shape); },
      [](Args a) { return std::pair(a[0] * a[1], a[0] * a[1] * (1.0 - a[1])); }};
}

Formulas binomial_logit() {
  return {"BinomialLogit",
          {{"n", NonNegative}, {"logit", Any}},
          Support::CountToFirstArgument,
          [](const Array& x, Args a) { return density::binomial_logit(x, a[0], a[1]); },
          [](const Array& x, Args a, bool upper) {
            return log_beta_tail(x + 1.0, a[0] - x, a[1], !upper);
          },
          [](Args a, Noise& noise, const Shape& shape) {
            return noise.binomial(a[0], expit(a[1]), shape);
          },
          [](Args a) { return std::pair(a[0] * expit(a[1]), a[0] * expit(a[1]) * expit(-a[1])); }};
}

Formulas negative_binomial() {
  return {"NegativeBinomial",
          {{"mean", NonNegative}, {"size", Positive}},
          Support::Count,
          [](const Array& x, Args a) { return density::negative_binomial(x, a[0], a[1]); },
          [](const Array& x, Args a, bool upper) {
            return log_beta_tail(a[1], x + 1.0, log(a[1]) - log(a[0]), upper);
          },
          [](Args a, Noise& noise, const Shape& shape) {
            return noise.poisson(a[0] / a[1] * noise.gamma(a[1], shape), shape);
          },
          [](Args a) { return std::pair(a[0], a[0] + square(a[0]) / a[1]); }};
}

Formulas beta_binomial() {
  return {"BetaBinomial",
          {{"n", NonNegative}, {"a", Positive}, {"b", Positive}},
          Support::CountToFirstArgument,
          [](const Array& x, Args a) { return density::beta_binomial(x, a[0], a[1], a[2]); },
          [](const Array& x, Args a, bool upper) {
            const Array trials = where(is_count(a[0]), a[0] * math::kMostTrials, math::kNaN);
            return upper ? call<fn::LogBetaBinomialLower>(a[2], a[1], trials + (a[0] - x - 1.0))
                         : call<fn::LogBetaBinomialLower>(a[1], a[2], trials + x);
          },
          [](Args a, Noise& noise, const Shape& shape) {
            return noise.binomial(a[0], noise.beta(a[1], a[2], shape), shape);
          },
          [](Args a) {
            const Array total = a[1] + a[2], mean = a[0] * a[1] / total;
            return std::pair(mean, mean * a[2] / total * (total + a[0]) / (total + 1.0));
          }};
}

Formulas conway_maxwell_poisson() {
  return {
      "ConwayMaxwellPoisson",
      {{"mean", Positive}, {"nu", Positive}},
      Support::Count,
      [](const Array& x, Args a) { return density::conway_maxwell_poisson(x, a[0], a[1]); },
      [](const Array& x, Args a, bool upper) {
        const Array z = call<fn::ConwayLogRate>(log(a[0]), a[1]);
        const Array low = call<fn::ConwayLogLower>(z, a[1], x);
        const Array high = call<fn::ConwayLogUpper>(z, a[1], x);
        return -softplus(upper ? low - high : high - low);
      },
      nullptr,
      [](Args a) {
        // The variance is the mean's derivative in the log rate.
        const Array log_mean = log(a[0]);
        const Shape shape = broadcast_shapes(a[0].shape(), a[1].shape());
        const std::array at{broadcast_to(log_mean, shape).flat(), broadcast_to(a[1], shape).flat()};
        return std::pair(a[0], a[0] / Array(Expr::apply(fn::id<fn::ConwayLogRate>, at, 1), shape));
      }};
}

}  // namespace

void add_discrete_families(Families& families) {
  for (auto make : {poisson, binomial, binomial_logit, negative_binomial, beta_binomial,
                    conway_maxwell_poisson}) {
    families.push_back(univariate(make()));
  }
}

}  // namespace plaice::core
