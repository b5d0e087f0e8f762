#include "optimise/minimise.hpp"

#include <Eigen/Cholesky>

#include "optimise/quasi_newton.hpp"

namespace plaice::core::optimise {
namespace {

/// Newton decrements: where the search stops, within which the Hessian is not measured again, and
/// the most that counts as converged. The last is a thousandth of a standard error.
constexpr double kTarget = 1e-10, kSameHessian = 1e-8, kConverged = 1e-6;
constexpr int kMostRounds = 12, kMostRestarts = 8;

/// Each coordinate's standard error with the others held.
Vector conditional_widths(const Matrix& covariance) {
  if (covariance.size() == 0) return {};
  const Matrix identity = Matrix::Identity(covariance.rows(), covariance.rows());
  return covariance.llt().solve(identity).diagonal().cwiseAbs().cwiseSqrt().cwiseInverse();
}

}  // namespace

bool Minimum::converged() const {
  return !unfinished && curvature.open.cols() == 0 && curvature.decrement < kConverged;
}

Minimum minimise(const Problem& problem, Point point, Matrix covariance) {
  const int steps_between_restarts = 60 + 4 * static_cast<int>(point.x.size());
  Minimum result;
  for (int round = 0, restarts = 0;; ++round) {
    const double value_before = point.value;
    while (true) {
      if (covariance.size() == 0) covariance = first_inverse_hessian(problem, point);
      const double earlier = point.value;
      const double decrement = descend(problem, point, covariance, kTarget, steps_between_restarts);
      if (decrement < kConverged || point.value > earlier - kConverged ||
          ++restarts > kMostRestarts)
        break;
      covariance = {};
    }
    std::optional<Point> better;
    result.curvature = measure_curvature(problem, point, conditional_widths(covariance), better);
    const Curvature& curvature = result.curvature;
    const bool stuck = round > 1 && point.value > value_before - 1e-9;
    const bool close = curvature.decrement < kSameHessian;
    if (round == kMostRounds || (!better && (close || stuck))) {
      result.unfinished = better.has_value();
      break;
    }
    covariance = curvature.spread * curvature.spread.transpose();
    if (better) {
      point = std::move(*better);
      covariance = {};
    } else if (curvature.spread.cols() < point.x.size()) {
      // Singular, so it moves only the regular directions; the next round looks at the others.
      descend(problem, point, covariance, kTarget, steps_between_restarts);
      covariance = {};
    }
  }
  // One last Newton step, too small to change the Hessian.
  Curvature& curvature = result.curvature;
  if (curvature.decrement < kConverged && curvature.decrement > 1e-20) {
    Point polished =
        problem.at(point.x - curvature.spread * (curvature.spread.transpose() * point.gradient));
    const double left = polished.is_finite()
                            ? (curvature.spread.transpose() * polished.gradient).squaredNorm()
                            : INFINITY;
    if (left < curvature.decrement && polished.value < point.value + kConverged) {
      point = std::move(polished);
      curvature.decrement = left;
    }
  }
  result.point = std::move(point);
  return result;
}

}  // namespace plaice::core::optimise
