#pragma once

// The elementwise functions. Each states its value, and its partial derivatives as expressions in
// its result `y` and its arguments, so derivatives of every order follow.

#include <cmath>
#include <tuple>

#include "plaice/detail/special.hpp"
#include "plaice/detail/vector_math.hpp"

namespace plaice::core::fn {

/// A function whose loop vectorises. `Cost` is its time in additions.
template <int Arity, int Cost = 1>
struct Vector {
  static constexpr int arity = Arity, cost = Cost;
  static constexpr bool vectorises = true;
  /// One bit for each argument through which derivatives pass.
  static constexpr int differentiable = (1 << Arity) - 1;
};

template <int Arity>
struct Scalar : Vector<Arity, 100> {
  static constexpr bool vectorises = false;
};

/// Piecewise constant: every derivative is zero.
template <class Base>
struct Flat : Base {
  static constexpr int differentiable = 0;
};

/// A family closed under differentiation: `derivative(orders, ...)` has four bits of order for
/// each argument, up to a total of `MaxOrder`.
template <int Arity, int MaxOrder>
struct Ordered : Scalar<Arity> {
  static constexpr int max_order = MaxOrder;
};

// Arithmetic

struct Add : Vector<2> {
  static constexpr auto name = "add";
  static PLAICE_INLINE double value(double a, double b) { return a + b; }
  static auto partials(auto, auto, auto) { return std::tuple{1.0, 1.0}; }
};
struct Subtract : Vector<2> {
  static constexpr auto name = "subtract";
  static PLAICE_INLINE double value(double a, double b) { return a - b; }
  static auto partials(auto, auto, auto) { return std::tuple{1.0, -1.0}; }
};
struct Multiply : Vector<2> {
  static constexpr auto name = "multiply";
  static PLAICE_INLINE double value(double a, double b) { return a * b; }
  static auto partials(auto, auto a, auto b) { return std::tuple{b, a}; }
};
/// Multiplication in which zero times anything, even NaN, is zero. The chain rule uses it, so a
/// branch that is not taken adds nothing to any derivative.
struct Product : Vector<2> {
  static constexpr auto name = "product";
  static PLAICE_INLINE double value(double a, double b) {
    return (b == 0 ? 0.0 : a) * (a == 0 ? 0.0 : b);
  }
  static auto partials(auto, auto a, auto b) { return std::tuple{b, a}; }
};
struct Divide : Vector<2, 8> {
  static constexpr auto name = "divide";
  static PLAICE_INLINE double value(double a, double b) { return a / b; }
  static auto partials(auto y, auto, auto b) { return std::tuple{1.0 / b, -product(y, 1.0 / b)}; }
};
struct Negate : Vector<1> {
  static constexpr auto name = "negative";
  static PLAICE_INLINE double value(double x) { return -x; }
  static auto partials(auto, auto) { return std::tuple{-1.0}; }
};
struct Square : Vector<1> {
  static constexpr auto name = "square";
  static PLAICE_INLINE double value(double x) { return x * x; }
  static auto partials(auto, auto x) { return std::tuple{product(2.0, x)}; }
};
struct Sqrt : Vector<1, 10> {
  static constexpr auto name = "sqrt";
  static PLAICE_INLINE double value(double x) { return __builtin_sqrt(x); }
  static auto partials(auto y, auto) { return std::tuple{0.5 / y}; }
};
struct Power : Scalar<2> {
  static constexpr auto name = "power";
  static PLAICE_INLINE double value(double a, double b) { return std::pow(a, b); }
  static auto partials(auto y, auto a, auto b) {
    return std::tuple{product(b, pow(a, b - 1.0)), product(y, log(a))};
  }
};

// Branches

struct Less : Flat<Vector<2>> {
  static constexpr auto name = "less";
  static PLAICE_INLINE double value(double a, double b) { return a < b ? 1.0 : 0.0; }
};
struct LessEqual : Flat<Vector<2>> {
  static constexpr auto name = "less_equal";
  static PLAICE_INLINE double value(double a, double b) { return a <= b ? 1.0 : 0.0; }
};
struct Equal : Flat<Vector<2>> {
  static constexpr auto name = "equal";
  static PLAICE_INLINE double value(double a, double b) { return a == b ? 1.0 : 0.0; }
};
struct NotEqual : Flat<Vector<2>> {
  static constexpr auto name = "not_equal";
  static PLAICE_INLINE double value(double a, double b) { return a != b ? 1.0 : 0.0; }
};
struct Floor : Flat<Scalar<1>> {
  static constexpr auto name = "floor";
  static PLAICE_INLINE double value(double x) { return std::floor(x); }
};
struct Where : Vector<3> {
  static constexpr auto name = "where";
  static constexpr int differentiable = 0b110;
  static PLAICE_INLINE double value(double test, double a, double b) { return test != 0 ? a : b; }
  static auto partials(auto, auto test, auto, auto) {
    return std::tuple{0.0, not_equal(test, 0.0), equal(test, 0.0)};
  }
};
struct Maximum : Vector<2> {
  static constexpr auto name = "maximum";
  static PLAICE_INLINE double value(double a, double b) { return a != a ? a : (a >= b ? a : b); }
  static auto partials(auto, auto a, auto b) { return std::tuple{less_equal(b, a), less(a, b)}; }
};
struct Abs : Vector<1> {
  static constexpr auto name = "absolute";
  static PLAICE_INLINE double value(double x) { return math::abs(x); }
  static auto partials(auto, auto x) { return std::tuple{less(0.0, x) - less(x, 0.0)}; }
};
/// The identity, with no derivative.
struct Detach : Flat<Vector<1>> {
  static constexpr auto name = "detach";
  static PLAICE_INLINE double value(double x) { return x; }
};
/// The identity, which the sparse Hessian alone takes as constant: the centre of an expansion.
struct Hold : Vector<1> {
  static constexpr auto name = "hold";
  static PLAICE_INLINE double value(double x) { return x; }
  static auto partials(auto, auto) { return std::tuple{1.0}; }
};

// Exponentials and logarithms

struct Exp : Vector<1, 12> {
  static constexpr auto name = "exp";
  static PLAICE_INLINE double value(double x) { return math::exp(x); }
  static auto partials(auto y, auto) { return std::tuple{y}; }
};
struct Expm1 : Vector<1, 12> {
  static constexpr auto name = "expm1";
  static PLAICE_INLINE double value(double x) { return math::expm1(x); }
  static auto partials(auto, auto x) { return std::tuple{exp(x)}; }
};
struct Log : Vector<1, 16> {
  static constexpr auto name = "log";
  static PLAICE_INLINE double value(double x) { return math::log(x); }
  static auto partials(auto, auto x) { return std::tuple{1.0 / x}; }
};
struct Log1p : Vector<1, 24> {
  static constexpr auto name = "log1p";
  static PLAICE_INLINE double value(double x) { return math::log1p(x); }
  static auto partials(auto, auto x) { return std::tuple{1.0 / (1.0 + x)}; }
};
struct Expit : Vector<1, 20> {
  static constexpr auto name = "expit";
  static PLAICE_INLINE double value(double x) { return math::expit(x); }
  static auto partials(auto y, auto) { return std::tuple{y * (1.0 - y)}; }
};
struct Softplus : Vector<1, 36> {
  static constexpr auto name = "softplus";
  static PLAICE_INLINE double value(double x) { return math::softplus(x); }
  static auto partials(auto, auto x) { return std::tuple{expit(x)}; }
};
struct LogAddExp : Vector<2, 36> {
  static constexpr auto name = "logaddexp";
  static PLAICE_INLINE double value(double a, double b) {
    const double gap = a == b ? 0.0 : math::abs(a - b);  // equal infinities have no gap
    return (a > b ? a : b) + math::log1p(math::exp(-gap));
  }
  static auto partials(auto y, auto a, auto b) {
    const auto total = where(equal(y, -math::kInfinity), 0.0, y);
    return std::tuple{exp(a - total), exp(b - total)};
  }
};

// Circular and hyperbolic functions

struct Sin : Scalar<1> {
  static constexpr auto name = "sin";
  static PLAICE_INLINE double value(double x) { return std::sin(x); }
  static auto partials(auto, auto x) { return std::tuple{cos(x)}; }
};
struct Cos : Scalar<1> {
  static constexpr auto name = "cos";
  static PLAICE_INLINE double value(double x) { return std::cos(x); }
  static auto partials(auto, auto x) { return std::tuple{-sin(x)}; }
};
struct Tan : Scalar<1> {
  static constexpr auto name = "tan";
  static PLAICE_INLINE double value(double x) { return std::tan(x); }
  static auto partials(auto y, auto) { return std::tuple{1.0 + square(y)}; }
};
struct Asin : Scalar<1> {
  static constexpr auto name = "arcsin";
  static PLAICE_INLINE double value(double x) { return std::asin(x); }
  static auto partials(auto, auto x) { return std::tuple{1.0 / sqrt((1.0 - x) * (1.0 + x))}; }
};
struct Acos : Scalar<1> {
  static constexpr auto name = "arccos";
  static PLAICE_INLINE double value(double x) { return std::acos(x); }
  static auto partials(auto, auto x) { return std::tuple{-1.0 / sqrt((1.0 - x) * (1.0 + x))}; }
};
struct Atan2 : Scalar<2> {
  static constexpr auto name = "arctan2";
  static PLAICE_INLINE double value(double a, double b) { return std::atan2(a, b); }
  static auto partials(auto, auto a, auto b) {
    const auto scale = 1.0 / (square(a) + square(b));
    return std::tuple{product(b, scale), -product(a, scale)};
  }
};
struct Sinh : Scalar<1> {
  static constexpr auto name = "sinh";
  static PLAICE_INLINE double value(double x) { return std::sinh(x); }
  static auto partials(auto, auto x) { return std::tuple{cosh(x)}; }
};
struct Cosh : Scalar<1> {
  static constexpr auto name = "cosh";
  static PLAICE_INLINE double value(double x) { return std::cosh(x); }
  static auto partials(auto, auto x) { return std::tuple{sinh(x)}; }
};
struct Tanh : Vector<1, 20> {
  static constexpr auto name = "tanh";
  static PLAICE_INLINE double value(double x) {
    const double t = math::expm1(-2 * math::abs(x));
    return __builtin_copysign(t / (t + 2), x);
  }
  static auto partials(auto y, auto) { return std::tuple{(1.0 - y) * (1.0 + y)}; }
};
struct Asinh : Scalar<1> {
  static constexpr auto name = "arcsinh";
  static PLAICE_INLINE double value(double x) { return std::asinh(x); }
  static auto partials(auto y, auto) { return std::tuple{1.0 / cosh(y)}; }
};
struct Acosh : Scalar<1> {
  static constexpr auto name = "arccosh";
  static PLAICE_INLINE double value(double x) { return std::acosh(x); }
  static auto partials(auto y, auto) { return std::tuple{1.0 / sinh(y)}; }
};
struct Atanh : Scalar<1> {
  static constexpr auto name = "arctanh";
  static PLAICE_INLINE double value(double x) { return std::atanh(x); }
  static auto partials(auto, auto x) { return std::tuple{1.0 / ((1.0 - x) * (1.0 + x))}; }
};

// The normal distribution

inline constexpr double kTwoOverRootPi = 1.1283791670955125739;

struct Erf : Scalar<1> {
  static constexpr auto name = "erf";
  static PLAICE_INLINE double value(double x) { return std::erf(x); }
  static auto partials(auto, auto x) { return std::tuple{kTwoOverRootPi * exp(-square(x))}; }
};
struct Erfc : Scalar<1> {
  static constexpr auto name = "erfc";
  static PLAICE_INLINE double value(double x) { return std::erfc(x); }
  static auto partials(auto, auto x) { return std::tuple{-kTwoOverRootPi * exp(-square(x))}; }
};
struct Ndtr : Scalar<1> {
  static constexpr auto name = "ndtr";
  static PLAICE_INLINE double value(double x) { return math::ndtr(x); }
  static auto partials(auto, auto x) {
    return std::tuple{exp(-0.5 * square(x) - math::kHalfLog2Pi)};
  }
};
struct Ndtri : Scalar<1> {
  static constexpr auto name = "ndtri";
  static PLAICE_INLINE double value(double p) { return math::ndtri(p); }
  static auto partials(auto y, auto) {
    return std::tuple{exp(0.5 * square(y) + math::kHalfLog2Pi)};
  }
};
struct LogNdtr : Ordered<1, 4> {
  static constexpr auto name = "log_ndtr";
  static constexpr auto derivative = math::log_ndtr_derivative;
};

// The gamma function and its relatives

struct Lgamma : Vector<1, 50> {
  static constexpr auto name = "gammaln";
  static PLAICE_INLINE double value(double x) { return math::lgamma_positive(x); }
  /// Negative arguments are rare, and left to a second pass.
  static constexpr auto below_zero = math::lgamma;
  static auto partials(auto, auto x) { return std::tuple{digamma(x)}; }
};
struct Digamma : Ordered<1, 8> {
  static constexpr auto name = "digamma";
  static constexpr auto derivative = math::polygamma;
};
struct StirlingError : Ordered<1, 8> {
  static constexpr auto name = "stirling_error";
  static constexpr auto derivative = math::stirling_error;
};
struct LogGammaLower : Ordered<2, 3> {
  static constexpr auto name = "log_gamma_lower";
  static constexpr auto derivative = math::log_gamma_lower;
};
struct LogGammaUpper : Ordered<2, 3> {
  static constexpr auto name = "log_gamma_upper";
  static constexpr auto derivative = math::log_gamma_upper;
};
struct LogBetaLower : Ordered<3, 3> {
  static constexpr auto name = "log_beta_lower";
  static constexpr auto derivative = math::log_beta_lower;
};

// Other series

struct LogBesselK : Ordered<2, 3> {
  static constexpr auto name = "log_bessel_k";
  static constexpr auto derivative = math::log_bessel_k;
};
struct LogTweedieSeries : Ordered<2, 3> {
  static constexpr auto name = "log_tweedie_series";
  static constexpr auto derivative = math::log_tweedie_series;
};
struct LogTweedieLower : Ordered<3, 3> {
  static constexpr auto name = "log_tweedie_lower";
  static constexpr auto derivative = math::log_tweedie_lower;
};
struct LogTweedieUpper : Ordered<3, 3> {
  static constexpr auto name = "log_tweedie_upper";
  static constexpr auto derivative = math::log_tweedie_upper;
};
struct LogBetaBinomialLower : Ordered<3, 3> {
  static constexpr auto name = "log_beta_binomial_lower";
  static constexpr int differentiable = 0b011;
  static constexpr auto derivative = math::log_beta_binomial_lower;
};
struct ConwayLogRate : Ordered<2, 3> {
  static constexpr auto name = "conway_log_rate";
  static constexpr auto derivative = math::conway_log_rate;
};
struct ConwayLogTotal : Ordered<2, 3> {
  static constexpr auto name = "conway_log_total";
  static constexpr auto derivative = math::conway_log_total;
};
struct ConwayLogLower : Ordered<3, 3> {
  static constexpr auto name = "conway_log_lower";
  static constexpr int differentiable = 0b011;
  static constexpr auto derivative = math::conway_log_lower;
};
struct ConwayLogUpper : Ordered<3, 3> {
  static constexpr auto name = "conway_log_upper";
  static constexpr int differentiable = 0b011;
  static constexpr auto derivative = math::conway_log_upper;
};
struct LogSkewNormalLower : Ordered<2, 3> {
  static constexpr auto name = "log_skew_normal_lower";
  static constexpr auto derivative = math::log_skew_normal_lower;
};

// Random variates

struct GammaVariate : Flat<Scalar<2>> {
  static constexpr auto name = "gamma_variate";
  static constexpr auto value = math::gamma_variate;
};
struct PoissonVariate : Flat<Scalar<2>> {
  static constexpr auto name = "poisson_variate";
  static constexpr auto value = math::poisson_variate;
};
struct BinomialVariate : Flat<Scalar<3>> {
  static constexpr auto name = "binomial_variate";
  static constexpr auto value = math::binomial_variate;
};

template <class... Functions>
struct List {
  static constexpr int size = sizeof...(Functions);
  template <class Wanted>
  static constexpr int position() {
    int count = 0;
    (void)((std::is_same_v<Wanted, Functions> || (++count, false)) || ...);
    return count;
  }
};

using All =
    List<Add, Subtract, Multiply, Product, Divide, Negate, Square, Sqrt, Power, Less, LessEqual,
         Equal, NotEqual, Floor, Where, Maximum, Abs, Detach, Hold, Exp, Expm1, Log, Log1p, Expit,
         Softplus, LogAddExp, Sin, Cos, Tan, Asin, Acos, Atan2, Sinh, Cosh, Tanh, Asinh, Acosh,
         Atanh, Erf, Erfc, Ndtr, Ndtri, LogNdtr, Lgamma, Digamma, StirlingError, LogGammaLower,
         LogGammaUpper, LogBetaLower, LogBesselK, LogTweedieSeries, LogTweedieLower,
         LogTweedieUpper, LogBetaBinomialLower, ConwayLogRate, ConwayLogTotal, ConwayLogLower,
         ConwayLogUpper, LogSkewNormalLower, GammaVariate, PoissonVariate, BinomialVariate>;

using Id = std::uint8_t;

template <class F>
inline constexpr Id id = All::position<F>();

template <class F>
concept HasOrders = requires { F::max_order; };

template <class F>
concept HasSecondPass = requires { F::below_zero; };

/// F, or its derivative of the given orders, at one point.
template <class F, class... Doubles>
PLAICE_INLINE double evaluate([[maybe_unused]] int orders, Doubles... x) {
  if constexpr (HasOrders<F>) {
    return F::derivative(orders, x...);
  } else if constexpr (HasSecondPass<F>) {
    return ((x < 0) && ...) ? F::below_zero(x...) : F::value(x...);
  } else {
    return F::value(x...);
  }
}

}  // namespace plaice::core::fn
