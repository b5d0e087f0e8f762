#pragma once

#include "graph/array.hpp"

namespace plaice::core {

/// Random arrays as expressions in one seed, so that a simulation is a graph like any other.
/// Each call gives draws independent of all others.
class Noise {
 public:
  explicit Noise(Expr seed) : seed_(seed) {}

  Array uniform(const Shape& shape);
  Array normal(const Shape& shape) { return call<fn::Ndtri>(uniform(shape)); }
  Array gamma(const Array& order, const Shape& shape) {
    return call<fn::GammaVariate>(order, uniform(shape));
  }
  Array poisson(const Array& mean, const Shape& shape) {
    return call<fn::PoissonVariate>(mean, uniform(shape));
  }
  Array binomial(const Array& trials, const Array& p, const Shape& shape) {
    return call<fn::BinomialVariate>(trials, p, uniform(shape));
  }
  Array beta(const Array& a, const Array& b, const Shape& shape);
  /// Over the last axis.
  Array dirichlet(const Array& alpha, const Shape& shape);

 private:
  /// Finite even for an order so small that the variate underflows.
  Array log_gamma(const Array& order, const Shape& shape);

  Expr seed_;
  int streams_ = 0;
};

struct Distribution;

/// A draw by searching the distribution function: slow, but it needs nothing else.
Array draw_by_inversion(const Distribution& d, const Shape& shape, Noise& noise);

}  // namespace plaice::core
