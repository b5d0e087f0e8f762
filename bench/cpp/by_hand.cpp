// One Laplace value and gradient of the growth workload, beside the same derived by hand. The rival
// knows that every fish has five lengths, and keeps a vector of fish in registers throughout.

#include <array>
#include <cstdio>

#include "growth.hpp"
#include "timing.hpp"

class ByHand {
  static constexpr int kFish = Growth::kFish, kEach = Growth::kEach;

 public:
  explicit ByHand(const Growth& growth) {
    for (int i = 0; i < kFish * kEach; ++i) {
      age_[i % kEach * kFish + i / kEach] = growth.age[i];
      length_[i % kEach * kFish + i / kEach] = growth.length[i];
    }
  }

  /// x is log_linf, log_k, t0 and the three log sds.
  double value_and_gradient(const std::vector<double>& x, std::array<double, 6>& gradient) {
    const Parameters p{
        x[0], x[1], x[2], std::exp(-2 * x[3]), std::exp(-2 * x[4]), std::exp(-2 * x[5])};
    while (newton_step(p) > 1e-7) {  // the next decrement is about the square of this one
    }
    return differentiate(p, gradient) +
           kFish * (x[3] + x[4] + kEach * (x[5] + 0.5 * std::log(2 * M_PI)));
  }

 private:
  struct Parameters {
    double log_linf, log_k, t0, weight_u, weight_v, weight;
  };
  /// Sums over a fish's lengths: of half the squares, their gradient in (u, v), and their Hessian.
  struct Sums {
    double f = 0, u = 0, v = 0, uu = 0, uv = 0, vv = 0;
  };
  /// The mean m with its first three derivatives in v, and the residual.
  struct Length {
    double m, p, q, s, r, in_t0;
  };

  [[gnu::always_inline]] Length length_of(const Parameters& at, double linf, double k,
                                          int i) const {
    const double x = k * (age_[i] - at.t0), left = linf * plaice::core::math::exp(-x), p = left * x;
    return {
        linf - left,           p, p * (1 - x), p * (1 - x * (3 - x)), length_[i] - (linf - left),
        -1 / (age_[i] - at.t0)};
  }

  [[gnu::always_inline]] static void add(Sums& sums, const Length& y) {
    sums = {sums.f + y.r * y.r / 2,      sums.u - y.r * y.m,
            sums.v - y.r * y.p,          sums.uu + y.m * (y.m - y.r),
            sums.uv + y.p * (y.m - y.r), sums.vv + y.p * y.p - y.r * y.q};
  }

  /// The sums' derivatives along a direction in which m, p and q change as given.
  [[gnu::always_inline]] static void add_change(Sums& sums, const Length& y, double m, double p,
                                                double q) {
    sums = {sums.f - y.r * m,
            sums.u + (y.m - y.r) * m,
            sums.v + y.p * m - y.r * p,
            sums.uu + (3 * y.m - y.r) * m,
            sums.uv + 2 * y.p * m + (y.m - y.r) * p,
            sums.vv + 2 * y.p * p + y.q * m - y.r * q};
  }

  double newton_step(const Parameters at) {
    double decrement = 0;
#pragma omp simd reduction(+ : decrement)
    for (int f = 0; f < kFish; ++f) {
      const double linf = plaice::core::math::exp(at.log_linf + u_[f]),
                   k = plaice::core::math::exp(at.log_k + v_[f]);
      Sums sums;
#pragma GCC unroll 5
      for (int j = 0; j < kEach; ++j) add(sums, length_of(at, linf, k, j * kFish + f));
      const double gu = at.weight * sums.u + at.weight_u * u_[f],
                   gv = at.weight * sums.v + at.weight_v * v_[f];
      const double uu = at.weight * sums.uu + at.weight_u, uv = at.weight * sums.uv,
                   vv = at.weight * sums.vv + at.weight_v;
      const double scale = 1 / (uu * vv - uv * uv), du = scale * (vv * gu - uv * gv),
                   dv = scale * (uu * gv - uv * gu);
      u_[f] -= du, v_[f] -= dv;
      decrement += std::abs(gu * du + gv * dv);
    }
    return decrement;
  }

  double differentiate(const Parameters at, std::array<double, 6>& gradient) const {
    double value = 0, g0 = 0, g1 = 0, g2 = 0, g3 = 0, g4 = 0, g5 = 0;
#pragma omp simd reduction(+ : value, g0, g1, g2, g3, g4, g5)
    for (int f = 0; f < kFish; ++f) {
      const double u = u_[f], v = v_[f], w = at.weight;
      const double linf = plaice::core::math::exp(at.log_linf + u),
                   k = plaice::core::math::exp(at.log_k + v);
      Sums sums, in_u, in_v, in_t0;
#pragma GCC unroll 5
      for (int j = 0; j < kEach; ++j) {
        const Length y = length_of(at, linf, k, j * kFish + f);
        add(sums, y);
        add_change(in_u, y, y.m, y.p, y.q);
        add_change(in_v, y, y.p, y.q, y.s);
        add_change(in_t0, y, y.p * y.in_t0, y.q * y.in_t0, y.s * y.in_t0);
      }
      const double uu = w * sums.uu + at.weight_u, uv = w * sums.uv, vv = w * sums.vv + at.weight_v;
      const double determinant = uu * vv - uv * uv, scale = 1 / determinant;
      const auto half_trace = [&](const Sums& d) {
        return w * scale * (vv * d.uu - 2 * uv * d.uv + uu * d.vv) / 2;
      };
      // The mode's own movement reaches the value through z.
      const double tu = half_trace(in_u), tv = half_trace(in_v);
      const double zu = scale * (vv * tu - uv * tv), zv = scale * (uu * tv - uv * tu);
      const auto total = [&](const Sums& d) {
        return w * (d.f - zu * d.u - zv * d.v) + half_trace(d);
      };
      value +=
          w * sums.f +
          (at.weight_u * u * u + at.weight_v * v * v + plaice::core::math::log(determinant)) / 2;
      g0 += total(in_u), g1 += total(in_v), g2 += total(in_t0), g5 += kEach - 2 * total(sums);
      g3 += 1 - at.weight_u * (u * (u - 2 * zu) + scale * vv);
      g4 += 1 - at.weight_v * (v * (v - 2 * zv) + scale * uu);
    }
    gradient = {g0, g1, g2, g3, g4, g5};
    return value;
  }

  std::array<double, kFish * kEach> age_, length_;
  std::array<double, kFish> u_{}, v_{};
};

int main() {
  const Growth growth;
  plaice::Objective objective = growth.as_arrays().objective({.threads = 1});
  const auto by_hand = std::make_unique<ByHand>(growth);
  // The rival has no line search, so it is led to the truth from tight priors.
  std::vector<double> x{std::log(80), std::log(0.3), -0.5, std::log(0.1), std::log(0.15), 0};
  std::array<double, 6> ours, theirs;
  for (double sd : {64, 32, 16, 8, 4, 3, 2})
    x[5] = std::log(sd), by_hand->value_and_gradient(x, theirs);

  double step = 1e-3, our_value = 0, their_value = 0;
  const auto moved = [&]() -> auto& {
    for (double& element : x) element += step;
    step = -step;
    return x;
  };
  const double engine =
      best_time(50, [&] { our_value = objective.value_and_gradient(moved(), ours); });
  const double hand =
      best_time(50, [&] { their_value = by_hand->value_and_gradient(moved(), theirs); });
  std::printf("plaice %.2f ms, by hand %.2f ms: %.1f times as long\n", 1e3 * engine, 1e3 * hand,
              engine / hand);
  bool agrees = std::abs(our_value - their_value) < 1e-5;
  for (int k = 0; k < 6; ++k) agrees = agrees && std::abs(ours[k] - theirs[k]) < 1e-3;
  if (!agrees) std::puts("The answers differ.");
  return !agrees;
}
