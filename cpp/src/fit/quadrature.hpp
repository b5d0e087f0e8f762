#pragma once

#include "fit/blocks.hpp"
#include "fit/laplace.hpp"
#include "optimise/problem.hpp"

namespace plaice::core {

inline constexpr int kMostQuadratureNodes = 200;

/// Adaptive Gauss-Hermite quadrature (Liu and Pierce 1994), as a correction to Laplace's method.
/// A block's points are u = mode + A z, where A = inverse(L') and H = L L'.
class Quadrature {
 public:
  Quadrature(std::shared_ptr<const Blocks> blocks, const Assignment& values);

  /// What to add to the value that `laplace` has just found.
  double correction(const Laplace& laplace, std::span<const double> parameters, Context& context);
  /// After `correction`: the exact gradient of the sum. Returns what `Laplace::gradient` does.
  double gradient(Laplace& laplace, std::span<double> result, Context& context);

  /// After `correction`: calls visit(effects, probabilities) at each point, with the posterior
  /// probability that each block gives to it.
  using Visitor = std::function<void(std::span<const double>, std::span<const double>)>;
  void for_each_point(const Laplace& laplace, const Visitor& visit);

 private:
  /// Moves `effects_` to a point, and sets `z_` to its standard coordinates.
  void move_to(int point, std::span<const double> mode);
  Eigen::Map<optimise::Matrix> matrix_of(std::vector<double>& all, int block) const;

  std::shared_ptr<const Blocks> blocks_;
  Workspace workspace_;
  std::vector<int> offsets_, entry_slots_;  // of each block's matrix, and of B's entries in them
  std::vector<double> roots_, probabilities_, effects_, z_;
};

}  // namespace plaice::core
