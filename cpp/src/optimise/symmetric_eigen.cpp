// Eigen's solver is slow to compile, so it is instantiated here alone.

#include "optimise/symmetric_eigen.hpp"

#include <Eigen/Eigenvalues>

namespace plaice::core::optimise {

std::pair<Vector, Matrix> symmetric_eigen(const Matrix& matrix) {
  if (matrix.size() == 0) return {};
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(matrix);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

}  // namespace plaice::core::optimise
