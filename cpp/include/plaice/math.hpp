#pragma once

// Functions of `double`, `Real` and `Array` alike. On arrays they work element by element.

#include <math.h>  // so that an unqualified abs(double) is not C's abs(int)

#include "plaice/detail/operators.hpp"

namespace plaice {

using core::operator+, core::operator-, core::operator*, core::operator/;
using core::abs, core::floor, core::maximum, core::minimum, core::pow, core::sqrt, core::square;
using core::atan2, core::cos, core::cosh, core::sin, core::sinh;
using core::digamma, core::lgamma, core::log_ndtr;
using core::exp, core::expit, core::expm1, core::log, core::log1p, core::logaddexp, core::xlogy;

/// where(condition, a, b) is the way to branch on a parameter.
using core::where;

auto logit(const core::Value auto& p) { return log(p) - log1p(-p); }
auto tan(const core::Value auto& x) { return core::call<core::fn::Tan>(x); }
auto asin(const core::Value auto& x) { return core::call<core::fn::Asin>(x); }
auto acos(const core::Value auto& x) { return core::call<core::fn::Acos>(x); }
auto atan(const core::Value auto& x) { return atan2(x, 1.0); }
auto tanh(const core::Value auto& x) { return core::call<core::fn::Tanh>(x); }
auto erf(const core::Value auto& x) { return core::call<core::fn::Erf>(x); }
auto erfc(const core::Value auto& x) { return core::call<core::fn::Erfc>(x); }
/// The standard normal distribution function, and its inverse.
auto ndtr(const core::Value auto& x) { return core::call<core::fn::Ndtr>(x); }
auto ndtri(const core::Value auto& p) { return core::call<core::fn::Ndtri>(p); }

// A comparison is an expression that is 1 or 0, and no bool. So `if (a > 0)` does not compile:
// it would freeze the branch that was taken at the start.

template <class A, core::OperandWith<A> B>
auto operator<(const A& a, const B& b) {
  return core::less(a, b);
}
template <class A, core::OperandWith<A> B>
auto operator<=(const A& a, const B& b) {
  return core::less_equal(a, b);
}
template <class A, core::OperandWith<A> B>
auto operator>(const A& a, const B& b) {
  return core::less(b, a);
}
template <class A, core::OperandWith<A> B>
auto operator>=(const A& a, const B& b) {
  return core::less_equal(b, a);
}
template <class A, core::OperandWith<A> B>
auto operator==(const A& a, const B& b) {
  return core::equal(a, b);
}
template <class A, core::OperandWith<A> B>
auto operator!=(const A& a, const B& b) {
  return core::not_equal(a, b);
}

template <core::Symbolic T>
T& operator+=(T& a, const core::Value auto& b) {
  return a = a + b;
}
template <core::Symbolic T>
T& operator-=(T& a, const core::Value auto& b) {
  return a = a - b;
}
template <core::Symbolic T>
T& operator*=(T& a, const core::Value auto& b) {
  return a = a * b;
}
template <core::Symbolic T>
T& operator/=(T& a, const core::Value auto& b) {
  return a = a / b;
}

}  // namespace plaice
