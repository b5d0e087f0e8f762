#pragma once

// One spelling of the elementwise functions for numbers and for expressions, so that a formula
// is written once.

#include <array>
#include <concepts>
#include <span>
#include <type_traits>

#include "plaice/detail/functions.hpp"

namespace plaice::core {

/// An expression type supplies `constant(double)` and a static `apply(id, arguments)`.
template <class T>
concept Symbolic = requires(const T& x) {
  { x.constant(0.0) } -> std::same_as<T>;
};

template <class T>
concept Value = Symbolic<T> || std::is_arithmetic_v<T>;

namespace detail {

template <class First, class... Rest>
const auto& first_symbolic(const First& first, const Rest&... rest) {
  if constexpr (Symbolic<First>) {
    return first;
  } else {
    return first_symbolic(rest...);
  }
}

template <Symbolic T>
T lift(const T&, const T& x) {
  return x;
}
template <Symbolic T>
T lift(const T& like, double x) {
  return like.constant(x);
}
inline double lift(double, double x) { return x; }

}  // namespace detail

template <class F, Value... Arguments>
auto call(const Arguments&... arguments) {
  if constexpr ((Symbolic<Arguments> || ...)) {
    const auto& like = detail::first_symbolic(arguments...);
    const std::array lifted{detail::lift(like, arguments)...};
    return like.apply(fn::id<F>, lifted);
  } else {
    return fn::evaluate<F>(0, static_cast<double>(arguments)...);
  }
}

template <class A, class B>
concept OperandWith = Value<A> && Value<B> && (Symbolic<A> || Symbolic<B>);

template <class A, OperandWith<A> B>
auto operator+(const A& a, const B& b) {
  return call<fn::Add>(a, b);
}
template <class A, OperandWith<A> B>
auto operator-(const A& a, const B& b) {
  return call<fn::Subtract>(a, b);
}
template <class A, OperandWith<A> B>
auto operator*(const A& a, const B& b) {
  return call<fn::Multiply>(a, b);
}
template <class A, OperandWith<A> B>
auto operator/(const A& a, const B& b) {
  return call<fn::Divide>(a, b);
}
auto operator-(const Symbolic auto& x) { return call<fn::Negate>(x); }

auto square(const Value auto& x) { return call<fn::Square>(x); }
auto sqrt(const Value auto& x) { return call<fn::Sqrt>(x); }
auto floor(const Value auto& x) { return call<fn::Floor>(x); }
auto abs(const Value auto& x) { return call<fn::Abs>(x); }
auto detach(const Value auto& x) { return call<fn::Detach>(x); }
auto hold(const Value auto& x) { return call<fn::Hold>(x); }
auto exp(const Value auto& x) { return call<fn::Exp>(x); }
auto expm1(const Value auto& x) { return call<fn::Expm1>(x); }
auto log(const Value auto& x) { return call<fn::Log>(x); }
auto log1p(const Value auto& x) { return call<fn::Log1p>(x); }
auto expit(const Value auto& x) { return call<fn::Expit>(x); }
auto softplus(const Value auto& x) { return call<fn::Softplus>(x); }
auto sin(const Value auto& x) { return call<fn::Sin>(x); }
auto cos(const Value auto& x) { return call<fn::Cos>(x); }
auto sinh(const Value auto& x) { return call<fn::Sinh>(x); }
auto cosh(const Value auto& x) { return call<fn::Cosh>(x); }
auto log_ndtr(const Value auto& x) { return call<fn::LogNdtr>(x); }
auto lgamma(const Value auto& x) { return call<fn::Lgamma>(x); }
auto digamma(const Value auto& x) { return call<fn::Digamma>(x); }
auto stirling_error(const Value auto& x) { return call<fn::StirlingError>(x); }

auto product(const Value auto& a, const Value auto& b) { return call<fn::Product>(a, b); }
auto pow(const Value auto& a, const Value auto& b) { return call<fn::Power>(a, b); }
auto less(const Value auto& a, const Value auto& b) { return call<fn::Less>(a, b); }
auto less_equal(const Value auto& a, const Value auto& b) { return call<fn::LessEqual>(a, b); }
auto equal(const Value auto& a, const Value auto& b) { return call<fn::Equal>(a, b); }
auto not_equal(const Value auto& a, const Value auto& b) { return call<fn::NotEqual>(a, b); }
auto maximum(const Value auto& a, const Value auto& b) { return call<fn::Maximum>(a, b); }
auto logaddexp(const Value auto& a, const Value auto& b) { return call<fn::LogAddExp>(a, b); }
auto atan2(const Value auto& a, const Value auto& b) { return call<fn::Atan2>(a, b); }
auto minimum(const Value auto& a, const Value auto& b) { return -maximum(-a, -b); }
auto where(const Value auto& test, const Value auto& a, const Value auto& b) {
  return call<fn::Where>(test, a, b);
}

/// x log y, which is zero where x is.
auto xlogy(const Value auto& x, const Value auto& y) { return product(x, log(y)); }

/// log(1 - exp(x)) for x <= 0. Each form is accurate on its side of -log 2 (Maechler 2012).
auto log1m_exp(const Value auto& x) {
  return where(less(-math::kLog2, x), log(-expm1(x)), log1p(-exp(x)));
}

}  // namespace plaice::core
