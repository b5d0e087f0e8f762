#pragma once

#include <Eigen/SparseCore>
#include <plaice/plaice.hpp>

/// u ~ Normal(0, 1) and y ~ Normal(mu + u, 1), for y = 1, 2, 3: mu is 2, with variance 2/3.
inline plaice::Model three_effects() {
  plaice::Model m;
  const plaice::Array mu = m.param("mu", 1.0), u = m.random("u", {3});
  m.prior(u, plaice::Normal(0, 1));
  m.observe("y", plaice::Normal(mu + u, 1), {1, 2, 3});
  m.report("twice", 2 * mu);
  return m;
}

/// Has every kind of node, operation and statement that a file can hold.
inline plaice::Model everything() {
  using namespace plaice;
  Model m;
  const Array a = m.param("a", {0.5, 0.6, 0.7}, {.lower = 0}), r = m.correlation("r", 2);
  const Array u = m.random("u", {3}), x = m.data("x", {1, 2, 3});
  Eigen::SparseMatrix<double> identity(3, 3);
  identity.setIdentity();
  m.prior(u, GMRF(std::vector{a[0]}, identity));
  m.prior(a, LogNormal(0, 0.3));
  const Array wide = Eigen::VectorXd::LinSpaced(270, 0, 1);
  const Array spread = matmul(reshape(wide, {3, 90}), reshape(wide, {90, 3}) * a[1]);
  const Array solved = root([&](const Array& z) { return z * z * z + z - x * a[2]; }, 1.0);
  m.observe("y", Censored(Normal(cumsum(u) + solved + 0.01 * sum(spread, 0), a[{2, 0, 1}]), -9, 4),
            {1, NAN, 4}, x);
  m.observe("pairs", MultivariateNormal(0, r), Eigen::MatrixXd{{1, 0.5}, {-1, 0.2}, {0.3, 1.5}});
  m.add(log_determinant(r) + 0.1 * sum(cholesky(r)) + log_ndtr(a[0]));
  m.report("joined", concatenate({a, u}));
  return m;
}
