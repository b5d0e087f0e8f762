#pragma once

#include <array>
#include <string>
#include <tuple>

#include "plaice/array.hpp"
#include "plaice/detail/densities.hpp"

namespace plaice {

#pragma GCC visibility push(default)

/// Any of the distributions in distributions.hpp.
class Distribution {
 public:
  /// Element by element; minus infinity outside the support.
  Array logpdf(const Array& x) const;
  /// P(Y <= x).
  Array cdf(const Array& x) const;

 private:
  friend struct core::Access;
  struct State;
  explicit Distribution(std::shared_ptr<const State> state) : state_(std::move(state)) {}

  std::shared_ptr<const State> state_;
};

namespace core {

plaice::Distribution make_distribution(std::string family, std::vector<plaice::Array> arguments,
                                       std::vector<plaice::Distribution> parts = {});
plaice::Distribution make_field(const std::vector<plaice::Array>& scales,
                                const std::vector<Triplets>& matrices);
/// The one element of an array.
double as_scalar(const plaice::Array& x, double);
Real as_scalar(const plaice::Array& x, Real);

}  // namespace core

#pragma GCC visibility pop

namespace core {

/// What a value is made of: double, Real or Array.
template <class X>
auto scalar_like() {
  if constexpr (std::is_arithmetic_v<X>) {
    return 0.0;
  } else if constexpr (requires { typename X::value_type; }) {
    return scalar_like<typename X::value_type>();
  } else if constexpr (std::is_same_v<X, Real>) {
    return Real();
  } else {
    return plaice::Array();
  }
}
template <class... X>
using ScalarOf = std::common_type_t<double, decltype(scalar_like<X>())...>;

template <class X>
concept IsScalar = std::is_arithmetic_v<X> || std::is_same_v<X, Real>;

/// A distribution whose arguments are made of T. Among doubles and Reals, `logpdf` is one number:
/// the total over the elements.
template <class T>
struct Over : plaice::Distribution {
  using value_type = T;

  template <class X>
  ScalarOf<T, X> logpdf(const X& x) const {
    if constexpr (IsScalar<ScalarOf<T, X>>) {
      return as_scalar(plaice::sum(plaice::Distribution::logpdf(x)), ScalarOf<T, X>());
    } else {
      return plaice::Distribution::logpdf(x);
    }
  }

  template <class X>
  ScalarOf<T, X> cdf(const X& x) const {
    if constexpr (IsScalar<ScalarOf<T, X>>) {
      return as_scalar(plaice::Distribution::cdf(x), ScalarOf<T, X>());
    } else {
      return plaice::Distribution::cdf(x);
    }
  }
};

template <class... A>
Over<ScalarOf<A...>> general(const char* family, const A&... arguments) {
  return {make_distribution(family, {plaice::Array(arguments)...})};
}

/// A distribution of one number, whose density is computed inline, as a loop needs.
template <density::Support support, class Formula, class T, std::size_t N>
struct Inline {
  using value_type = T;

  operator plaice::Distribution() const { return as_general(); }
  auto cdf(const auto& x) const { return as_general().cdf(x); }

  template <class X>
  ScalarOf<T, X> logpdf(const X& x) const {
    if constexpr (IsScalar<X>) {
      using R = ScalarOf<T, X>;
      const R inside =
          std::apply([&](const auto&... a) { return Formula()(R(x), R(a)...); }, arguments);
      if constexpr (support == density::Support::Real) return inside;
      return where(density::in_support(support, R(x), R(arguments[0])), inside,
                   density::outside_support(R(x)));
    } else {
      return as_general().logpdf(x);
    }
  }

  Over<T> as_general() const {
    return std::apply([this](const auto&... a) { return general(family, a...); }, arguments);
  }

  const char* family;
  std::array<T, N> arguments;
};

template <density::Support support, class Formula, class... A>
auto univariate(const char* family, Formula, const A&... arguments) {
  if constexpr ((IsScalar<A> && ...)) {
    using T = ScalarOf<A...>;
    return Inline<support, Formula, T, sizeof...(A)>{family, {T(arguments)...}};
  } else {
    return general(family, arguments...);
  }
}

}  // namespace core
}  // namespace plaice
