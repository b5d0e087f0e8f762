#pragma once

#include <utility>

#include "optimise/problem.hpp"

namespace plaice::core::optimise {

/// The eigenvalues, rising, and their vectors as columns. The matrix may be empty.
std::pair<Vector, Matrix> symmetric_eigen(const Matrix& matrix);

}  // namespace plaice::core::optimise
