#pragma once

#include "fit/fit.hpp"
#include "matrix/matrix.hpp"

namespace plaice::core {

/// The precision of the coordinates and then the effects. With V the coordinates' covariance and G
/// the derivative of g in them, its blocks are inverse(V) + G' inverse(H) G, G and H. A coordinate
/// held at its bound has infinite precision.
SparseMatrix joint_precision(const Fit& fit, Context& context);

}  // namespace plaice::core
