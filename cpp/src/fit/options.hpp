#pragma once

#include <map>
#include <set>
#include <vector>

namespace plaice::core {

/// How a model is fitted. The keys are variables' numbers, and each list covers every element.
struct Options {
  std::map<int, std::vector<double>> start;
  /// NaN leaves an element free. A fixed random effect is not integrated out.
  std::map<int, std::vector<double>> fix;
  /// Elements with equal labels share one value.
  std::map<int, std::vector<int>> tie;
  /// Parameters that are integrated out, with a flat weight on their natural scale.
  std::set<int> reml;
  /// Gauss-Hermite nodes in each dimension of a block of effects. One node is Laplace's method.
  int quadrature = 1;
};

}  // namespace plaice::core
