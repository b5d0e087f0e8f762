#include "distribution/univariate.hpp"
#include "plaice/detail/densities.hpp"

namespace plaice::core {
namespace {

using enum Family::Range;
using Support = Formulas::Support;
using Args = Formulas::Arguments;

/// (x - location) / scale, mirrored for the upper tail of a symmetric distribution.
Array standardised(const Array& x, const Array& location, const Array& scale, bool mirrored) {
  return (mirrored ? location - x : x - location) / scale + density::nan_if(less_equal(scale, 0.0));
}

/// From the log of the cumulative hazard, which is also the log of a tiny lower tail.
Array tail_from_hazard(const Array& log_hazard, bool upper) {
  return upper ? -exp(log_hazard)
               : where(less(log_hazard, -40.0), log_hazard, log1m_exp(-exp(log_hazard)));
}

Formulas normal() {
  return {
      "Normal",
      {{"mean", Real}, {"sd", Positive}},
      Support::Real,
      [](const Array& x, Args a) { return density::normal(x, a[0], a[1]); },
      [](const Array& x, Args a, bool upper) {
        return log_ndtr(standardised(x, a[0], a[1], upper));
      },
      [](Args a, Noise& noise, const Shape& shape) { return a[0] + a[1] * noise.normal(shape); },
      [](Args a) { return std::pair(a[0], square(a[1])); }};
}

Formulas lognormal() {
  return {"LogNormal",
          {{"meanlog", Real}, {"sdlog", Positive}},
          Support::Positive,
          [](const Array& x, Args a) { return density::lognormal(x, a[0], a[1]); },
          [](const Array& x, Args a, bool upper) {
            return log_ndtr(standardised(log(x), a[0], a[1], upper));
          },
          [](Args a, Noise& noise, const Shape& shape) {
            return exp(a[0] + a[1] * noise.normal(shape));
          },
          [](Args a) {
            const Array mean = exp(a[0] + 0.5 * square(a[1]));
            return std::pair(mean, square(mean) * expm1(square(a[1])));
          }};
}

Formulas student_t() {
  return {"StudentT",
          {{"df", Positive}, {"mean", Real}, {"scale", Positive}},
          Support::Real,
          [](const Array& x, Args a) { return density::student_t(x, a[0], a[1], a[2]); },
          [](const Array& x, Args a, bool upper) {
            // 2 asinh(t / sqrt(df)) is the logit of a symmetric beta variable; it is smooth at 0.
            const Array angle = call<fn::Asinh>(standardised(x, a[1], a[2], upper) / sqrt(a[0]));
            return log_beta_tail(0.5 * a[0], 0.5 * a[0], 2.0 * angle, false);
          },
          [](Args a, Noise& noise, const Shape& shape) {
            const Array z = noise.normal(shape);
            return a[1] + a[2] * z * sqrt(0.5 * a[0] / noise.gamma(0.5 * a[0], shape));
          },
          [](Args a) {
            return std::pair(
                a[1], where(less(2.0, a[0]), square(a[2]) * a[0] / (a[0] - 2.0), math::kNaN));
          }};
}

Formulas gamma() {
  return {"Gamma",
          {{"shape", Positive}, {"scale", Positive}},
          Support::Positive,
          [](const Array& x, Args a) { return density::gamma(x, a[0], a[1]); },
          [](const Array& x, Args a, bool upper) { return log_gamma_tail(a[0], x / a[1], upper); },
          [](Args a, Noise& noise, const Shape& shape) { return a[1] * noise.gamma(a[0], shape); },
          [](Args a) { return std::pair(a[0] * a[1], a[0] * square(a[1])); }};
}

Formulas beta() {
  return {
      "Beta",
      {{"a", Positive}, {"b", Positive}},
      Support::Unit,
      [](const Array& x, Args a) { return density::beta(x, a[0], a[1]); },
      [](const Array& x, Args a, bool upper) { return log_beta_tail(a[0], a[1], logit(x), upper); },
      [](Args a, Noise& noise, const Shape& shape) {
        return minimum(noise.beta(a[0], a[1], shape), 1 - 0x1p-53);
      },
      [](Args a) {
        const Array total = a[0] + a[1];
        return std::pair(a[0] / total, a[0] * a[1] / (square(total) * (total + 1.0)));
      }};
}

Formulas weibull() {
  return {"Weibull",
          {{"shape", Positive}, {"scale", Positive}},
          Support::Positive,
          [](const Array& x, Args a) { return density::weibull(x, a[0], a[1]); },
          [](const Array& x, Args a, bool upper) {
            return tail_from_hazard(a[0] * (log(x) - log(a[1])), upper) +
                   density::nan_if(less_equal(a[0], 0.0));
          },
          [](Args a, Noise& noise, const Shape& shape) {
            return a[1] * pow(-log(noise.uniform(shape)), 1.0 / a[0]);
          },
          [](Args a) {
            const Array mean = a[1] * exp(lgamma(1.0 + 1.0 / a[0]));
            return std::pair(mean, square(a[1]) * exp(lgamma(1.0 + 2.0 / a[0])) - square(mean));
          }};
}

Formulas exponential() {
  return {
      "Exponential",
      {{"rate", Positive}},
      Support::NonNegative,
      [](const Array& x, Args a) { return density::exponential(x, a[0]); },
      [](const Array& x, Args a, bool upper) {
        return tail_from_hazard(log(a[0]) + log(x), upper);
      },
      [](Args a, Noise& noise, const Shape& shape) { return -log(noise.uniform(shape)) / a[0]; },
      [](Args a) { return std::pair(1.0 / a[0], 1.0 / square(a[0])); }};
}

Formulas logistic() {
  return {"Logistic",
          {{"location", Real}, {"scale", Positive}},
          Support::Real,
          [](const Array& x, Args a) { return density::logistic(x, a[0], a[1]); },
          [](const Array& x, Args a, bool upper) {
            return -softplus(standardised(x, a[0], a[1], !upper));
          },
          [](Args a, Noise& noise, const Shape& shape) {
            return a[0] + a[1] * logit(noise.uniform(shape));
          },
          [](Args a) { return std::pair(a[0], square(math::kPi * a[1]) / 3.0); }};
}

Formulas cauchy() {
  return {"Cauchy",
          {{"location", Real}, {"scale", Positive}},
          Support::Real,
          [](const Array& x, Args a) { return density::cauchy(x, a[0], a[1]); },
          [](const Array& x, Args a, bool upper) {
            const Array z = standardised(x, a[0], a[1], upper);
            return where(less(z, 0.0), log(atan2(1.0, -z) / math::kPi),
                         log1p(-atan2(1.0, z) / math::kPi));
          },
          [](Args a, Noise& noise, const Shape& shape) {
            return a[0] + a[1] * call<fn::Tan>(math::kPi * (noise.uniform(shape) - 0.5));
          },
          nullptr};
}

Formulas skew_normal() {
  return {"SkewNormal",
          {{"location", Real}, {"scale", Positive}, {"shape", Real}},
          Support::Real,
          [](const Array& x, Args a) { return density::skew_normal(x, a[0], a[1], a[2]); },
          [](const Array& x, Args a, bool upper) {
            return call<fn::LogSkewNormalLower>(standardised(x, a[0], a[1], upper),
                                                upper ? -a[2] : a[2]);
          },
          [](Args a, Noise& noise, const Shape& shape) {
            const Array z = noise.normal(shape);
            return a[0] + a[1] * where(less(noise.normal(shape), a[2] * z), z, -z);
          },
          [](Args a) {
            const Array shift = a[2] * sqrt(2 / math::kPi / (1.0 + square(a[2])));
            return std::pair(a[0] + a[1] * shift, square(a[1]) * (1.0 - square(shift)));
          }};
}

/// A Tweedie value is the sum of Poisson(count) amounts, each Gamma(shape, scale).
struct GammaSum {
  explicit GammaSum(Args a)
      : count(pow(a[0], 2.0 - a[2]) / (a[1] * (2.0 - a[2]))),
        shape((2.0 - a[2]) / (a[2] - 1.0)),
        scale(a[0] / (count * shape)) {}
  Array count, shape, scale;
};

Formulas tweedie() {
  return {"Tweedie",
          {{"mean", Positive}, {"dispersion", Positive}, {"power", OneToTwo}},
          Support::NonNegative,
          [](const Array& x, Args a) { return density::tweedie(x, a[0], a[1], a[2]); },
          [](const Array& x, Args a, bool upper) {
            const GammaSum sum(a);
            return upper ? call<fn::LogTweedieUpper>(sum.count, sum.shape, x / sum.scale)
                         : call<fn::LogTweedieLower>(sum.count, sum.shape, x / sum.scale);
          },
          [](Args a, Noise& noise, const Shape& shape) {
            const GammaSum sum(a);
            const Array count = noise.poisson(sum.count, shape);
            return where(equal(count, 0.0), 0.0, sum.scale * noise.gamma(count * sum.shape, shape));
          },
          [](Args a) { return std::pair(a[0], a[1] * pow(a[0], a[2])); },
          true};
}

}  // namespace

void add_continuous_families(Families& families) {
  for (auto make : {normal, lognormal, student_t, gamma, beta, weibull, exponential, logistic,
                    cauchy, skew_normal, tweedie}) {
    families.push_back(univariate(make()));
  }
}

}  // namespace plaice::core
