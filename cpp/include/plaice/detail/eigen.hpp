#pragma once

// Real as a scalar of Eigen's, alone or mixed with double.

#include <Eigen/Core>

#include "plaice/real.hpp"

namespace Eigen {

template <>
struct NumTraits<plaice::Real> : NumTraits<double> {
  using Real = plaice::Real;
  using NonInteger = plaice::Real;
  using Nested = plaice::Real;
  using Literal = plaice::Real;
  enum { RequireInitialization = 1, AddCost = 100, MulCost = 100 };
};

template <class Operation>
struct ScalarBinaryOpTraits<plaice::Real, double, Operation> {
  using ReturnType = plaice::Real;
};
template <class Operation>
struct ScalarBinaryOpTraits<double, plaice::Real, Operation> {
  using ReturnType = plaice::Real;
};

namespace internal {

template <class Left, class Right>
concept HasPlaiceScalar = std::is_same_v<typename Left::Scalar, plaice::Real> ||
                          std::is_same_v<typename Right::Scalar, plaice::Real>;

// Eigen's blocked products branch on their scalars, so these go coefficient by coefficient.
template <class Left, class Right>
  requires HasPlaiceScalar<Left, Right>
struct generic_product_impl<Left, Right, DenseShape, DenseShape, GemvProduct>
    : generic_product_impl<Left, Right, DenseShape, DenseShape, CoeffBasedProductMode> {};
template <class Left, class Right>
  requires HasPlaiceScalar<Left, Right>
struct generic_product_impl<Left, Right, DenseShape, DenseShape, GemmProduct>
    : generic_product_impl<Left, Right, DenseShape, DenseShape, CoeffBasedProductMode> {};

}  // namespace internal
}  // namespace Eigen
