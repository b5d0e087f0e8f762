#include "special/incomplete.hpp"

namespace plaice::core::math {
namespace {

/// Terms this far below the largest, on the log scale, change no derivative.
constexpr double kLogNegligible = 48;

/// Calls visit(j, log_term(j)) outwards from near the peak of a single-peaked sequence, until
/// its terms are negligible. Returns false if that takes too long.
bool visit_around(double peak, double first, double last, double stride, auto log_term,
                  auto visit) {
  if (!(peak < 1e15 && stride >= 0)) return false;
  double largest = -kInfinity;
  int terms = 0;
  for (const double step : {stride, -stride}) {
    for (double j = step > 0 ? peak : peak + step; j >= first && j <= last; j += step) {
      const auto term = log_term(j);
      if (std::isnan(value_of(term)) || ++terms > kMostTerms) return false;
      largest = std::max(largest, value_of(term));
      if (!(value_of(term) > largest - kLogNegligible)) break;
      visit(j, term);
    }
  }
  return true;
}

template <class T>
class LogSum {
 public:
  void add(const T& log_term) {
    if (value_of(log_term) > shift_) {
      total_ = exp(shift_ - value_of(log_term)) * total_;
      shift_ = value_of(log_term);
    }
    if (value_of(log_term) != -kInfinity) total_ = total_ + exp(log_term - shift_);
  }
  T result() const { return value_of(total_) == 0 ? T(-kInfinity) : shift_ + log(total_); }

 private:
  double shift_ = -kInfinity;
  T total_ = 0;
};

template <class T>
T log_sum_around(double peak, double first, double last, double stride, auto log_term) {
  LogSum<T> sum;
  const auto add = [&](double, const T& term) { sum.add(term); };
  peak = std::clamp(peak, first, std::max(first, last));
  return visit_around(peak, first, last, stride, log_term, add) ? sum.result() + log(stride) : kNaN;
}

/// A bell far from zero is summed to rounding error by terms half its width apart.
double stride_for(double peak, double spread) {
  return peak > 15 * spread ? std::max(1.0, std::floor(spread / 2)) : 1;
}

template <class T>
T tweedie_tail(const T& count, const T& shape, const T& x, bool upper) {
  const double mean = value_of(count), alpha = value_of(shape);
  if (!(mean > 0 && alpha > 0 && value_of(x) >= 0)) return kNaN;
  if (value_of(x) == 0) return upper ? log_complement(-count) : -count;
  // Far in a tail, the terms peak where the density's do.
  const double tail_peak = exp((log(mean) + alpha * log(value_of(x) / alpha)) / (1 + alpha));
  const double peak = std::round(upper ? std::max(mean, tail_peak) : std::min(mean, tail_peak));
  return log_sum_around<T>(peak, upper, kInfinity, 1, [&](double j) -> T {
    return j == 0 ? -count
                  : j * log(count) - count - lgamma(j + 1) + log_gamma_tail(j * shape, x, upper);
  });
}

template <class T>
struct Conway {
  T z, nu;

  T operator()(double j) const { return j * z - lgamma(j + 1) * nu; }
  double peak() const {
    return value_of(nu) > 0 ? std::floor(exp(value_of(z) / value_of(nu))) : kNaN;
  }
  double stride() const { return stride_for(peak(), std::sqrt(peak() / value_of(nu))); }

  /// Newton's step in z towards the given log mean.
  T step_towards(const T& log_mean) const {
    const double centre = peak();
    const T top = (*this)(centre);
    T total = 0, first = 0, second = 0;
    const auto add = [&](double j, const T& term) {
      const T weight = exp(term - top);
      total = total + weight;
      first = first + (j - centre) * weight;
      second = second + (j - centre) * (j - centre) * weight;
    };
    if (!visit_around(centre, 0, kInfinity, stride(), *this, add)) return kNaN;
    if (value_of(second) == 0) {  // all of the weight is on one count
      return centre == 0 ? log_mean - z : T(value_of(log_mean) > log(centre) ? 1 : -1);
    }
    const T offset = first / total, mean = centre + offset;
    return (log_mean - log(mean)) * mean / (second / total - offset * offset);
  }
};

double conway_rate_value(double log_mean, double nu) {
  // The mean is near exp(z) when small, near exp(z / nu) when large, and geometric as nu vanishes.
  double z = nu * softplus(log_mean) - softplus(-log_mean), low = -kInfinity, high = kInfinity;
  for (int iteration = 0; iteration < 200; ++iteration) {
    const double step = Conway<double>{z, nu}.step_towards(log_mean);
    if (std::isnan(step) && iteration == 0) break;
    if (std::abs(step) < 1e-11 * (1 + std::abs(z))) return z + step;
    (step > 0 ? low : high) = z;
    const double next = z + std::clamp(step, -1 - nu, 1 + nu);
    z = next > low && next < high ? next : (low + high) / 2;
  }
  return kNaN;
}

/// The integral of the density below x <= 0, by the exp-sinh rule (Takahasi and Mori 1974).
template <class T>
T skew_normal_left(const T& x, const T& shape) {
  constexpr double kStep = 1.0 / 32;
  const double slope = -value_of(x) + value_of(shape) * log_ndtr_derivative(1, value_of(shape * x));
  const double log_scale = -log(1 + std::abs(slope));
  LogSum<T> sum;
  for (double t = -4; t < 2.2; t += kStep) {
    const double log_distance = log_scale + kPi / 2 * std::sinh(t);
    const T at = x - exp(log_distance);
    sum.add(log_ndtr_derivative(0, shape * at) - 0.5 * (at * at) +
            (log_distance + log(std::cosh(t))));
  }
  return sum.result() + (log(kPi * kStep) - kHalfLog2Pi);
}

}  // namespace

double log_gamma_lower(int orders, double a, double x) {
  return differentiate(orders, std::array{a, x},
                       [](auto a, auto x) { return log_gamma_tail(a, x, false); });
}

double log_gamma_upper(int orders, double a, double x) {
  return differentiate(orders, std::array{a, x},
                       [](auto a, auto x) { return log_gamma_tail(a, x, true); });
}

double log_beta_lower(int orders, double a, double b, double logit) {
  return differentiate(orders, std::array{a, b, logit},
                       [](auto a, auto b, auto logit) { return log_beta_tail(a, b, logit); });
}

// K is half the integral of exp(v t - x cosh t), for which the trapezoid rule converges
// geometrically.
double log_bessel_k(int orders, double v, double x) {
  if (!(x > 0)) return x == 0 ? kInfinity : kNaN;
  if (x == kInfinity) return -kInfinity;
  const double step = std::min(0.2, 0.4 / std::sqrt(std::hypot(v, x)));
  const double peak = std::round(std::asinh(v / x) / step);
  return differentiate(orders, std::array{v, x}, [&]<class T>(T v, T x) {
    const auto log_term = [&](double j) {
      const double half = std::sinh(j * step / 2);
      return j * step * v - 2 * half * half * x;
    };
    return log_sum_around<T>(peak, -kInfinity, kInfinity, 1, log_term) - x + log(step / 2);
  });
}

// The terms peak where Stirling's formula says (Dunn and Smyth 2005).
double log_tweedie_series(int orders, double z, double shape) {
  if (!(shape > 0) || !std::isfinite(z)) return kNaN;
  const double peak = std::round(exp((z - shape * log(shape)) / (1 + shape)));
  const double stride = stride_for(peak, std::sqrt(peak / (1 + shape)));
  return differentiate(orders, std::array{z, shape}, [&]<class T>(T z, T shape) {
    return log_sum_around<T>(peak, 1, kInfinity, stride,
                             [&](double j) { return j * z - lgamma(j + 1) - lgamma(j * shape); });
  });
}

double log_tweedie_lower(int orders, double count, double shape, double x) {
  return differentiate(orders, std::array{count, shape, x},
                       [](auto... arguments) { return tweedie_tail(arguments..., false); });
}

double log_tweedie_upper(int orders, double count, double shape, double x) {
  return differentiate(orders, std::array{count, shape, x},
                       [](auto... arguments) { return tweedie_tail(arguments..., true); });
}

double log_beta_binomial_lower(int orders, double a, double b, double packed) {
  const double n = std::floor(packed / kMostTrials), last = packed - n * kMostTrials;
  if (!(n >= 0 && n < kMostTrials && last <= n && a > 0 && b > 0)) return kNaN;
  return differentiate(orders, std::array{a, b}, [&]<class T>(T a, T b) {
    LogSum<T> sum;
    T term = log_rising(b, T(n)) - log_rising(a + b, T(n));
    for (double j = 0; j <= last; ++j) {
      sum.add(term);
      term = term + log((n - j) / (j + 1) * (a + j) / (b + (n - j - 1)));
    }
    return sum.result();
  });
}

double conway_log_rate(int orders, double log_mean, double nu) {
  const double solution = conway_rate_value(log_mean, nu);
  if (orders == 0) return solution;
  return differentiate(orders, std::array{log_mean, nu}, [&]<class T>(T log_mean, T nu) {
    T z = solution;  // two Newton steps give it three derivatives
    for (int step = 0; step < 2; ++step) z = z + Conway<T>{z, nu}.step_towards(log_mean);
    return z;
  });
}

double conway_log_total(int orders, double z, double nu) {
  return differentiate(orders, std::array{z, nu}, []<class T>(T z, T nu) {
    const Conway<T> terms{z, nu};
    return log_sum_around<T>(terms.peak(), 0, kInfinity, terms.stride(), terms);
  });
}

double conway_log_lower(int orders, double z, double nu, double last) {
  return differentiate(orders, std::array{z, nu}, [&]<class T>(T z, T nu) {
    const Conway<T> terms{z, nu};
    return log_sum_around<T>(terms.peak(), 0, last, 1, terms);
  });
}

double conway_log_upper(int orders, double z, double nu, double last) {
  return differentiate(orders, std::array{z, nu}, [&]<class T>(T z, T nu) {
    const Conway<T> terms{z, nu};
    return log_sum_around<T>(terms.peak(), last + 1, kInfinity, 1, terms);
  });
}

double log_skew_normal_lower(int orders, double x, double shape) {
  return differentiate(orders, std::array{x, shape}, [](auto x, auto shape) {
    return value_of(x) <= 0 ? skew_normal_left(x, shape)
                            : log_complement(skew_normal_left(-x, -shape));
  });
}

}  // namespace plaice::core::math
