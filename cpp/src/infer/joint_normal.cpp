#include "infer/joint_normal.hpp"

#include <algorithm>

#include "infer/quantity.hpp"
#include "plaice/errors.hpp"
#include "support/memory.hpp"
#include "support/random.hpp"

namespace plaice::core {
namespace {

void require_determined(const Fit& fit) {
  if (fit.minimum.curvature.open.cols() > 0) {
    throw ModelError(
        "This fit has no normal approximation, since its Hessian is not positive definite. See "
        "diagnose().");
  }
}

}  // namespace

SparseMatrix joint_precision(const Fit& fit, Context& context) {
  require_determined(fit);
  const optimise::Curvature& curvature = fit.minimum.curvature;
  const int count = static_cast<int>(curvature.statuses.size()),
            size = count + static_cast<int>(fit.mode.size());
  SparseMatrix result{size, size};
  const auto add = [&](int row, int column, double value) {
    if (value == 0) return;
    result.rows.insert(result.rows.end(), {row, column});
    result.columns.insert(result.columns.end(), {column, row});
    result.values.insert(result.values.end(), {value, value});
  };
  NormalApproximation posterior = NormalApproximation::posterior(fit, context);
  Laplace& laplace = posterior.laplace();
  const auto [rows, columns] = laplace.joint().entry_places();
  std::size_t entry = 0;
  for (const std::span<const double> piece : laplace.hessian_pieces()) {
    for (double value : piece) add(count + rows[entry], count + columns[entry], value), ++entry;
  }

  const optimise::Matrix covariance =
      curvature.spread * curvature.spread.transpose() + curvature.held * curvature.held.transpose();
  Graph graph;
  const Array matrix =
      constant(graph, {covariance.data(), covariance.data() + covariance.size()}, {count, count});
  const std::vector<double> inverse =
      count > 0 ? evaluate(invert_covariance(matrix).inverse.flat()) : std::vector<double>();
  require_room(1.0 * count * fit.mode.size(), 40, "The joint precision", "");
  optimise::Matrix mixed = optimise::Matrix::Zero(fit.mode.size(), count);
  for (int j = 0; j < count; ++j) {
    if (curvature.statuses[j] != optimise::Status::kRegular) {
      add(j, j, math::kInfinity);
      continue;
    }
    mixed.col(j) = as_vector(
        laplace.gradient_change(fit.natural_direction(optimise::Vector::Unit(count, j)), context));
    std::vector<double> solved(mixed.col(j).begin(), mixed.col(j).end());
    for (int i = 0; i < std::ssize(solved); ++i) add(count + i, j, solved[i]);
    posterior.multiply(solved, context);
    for (int i = 0; i <= j; ++i) {
      add(i, j, (inverse[i * count + j] + mixed.col(i).dot(as_vector(solved))) / (i == j ? 2 : 1));
    }
  }
  return result;
}

std::vector<double> Quantity::draws(int count, double seed, Context& context) {
  require_determined(fit_);
  require_room(1.0 * count * size(), 16, "The sample", "Draw fewer at a time.");
  NormalApproximation posterior = NormalApproximation::posterior(fit_, context);
  const optimise::Matrix& spread = fit_.minimum.curvature.spread;
  Workspace workspace = fit_.workspace_for(frame_.compile({{value_}}));
  std::vector<double> rows, effects(fit_.mode.size()), followed(fit_.mode.size());
  optimise::Vector standard(spread.cols());
  for (int k = 0; k < count; ++k) {
    Random random(seed, k);
    for (double& z : standard) z = math::ndtri(random.uniform());
    for (double& z : effects) z = math::ndtri(random.uniform());
    const optimise::Vector change = spread * standard, x = fit_.minimum.point.x + change;
    posterior.laplace().factor().correlate(effects, context);
    posterior.laplace().mode_change(fit_.natural_direction(change), followed, context);
    for (std::size_t i = 0; i < effects.size(); ++i) effects[i] += fit_.mode[i] + followed[i];
    workspace.set(Program::kParameterInput, fit_.setup->placement.parameters_at(as_span(x)));
    workspace.set(Program::kEffectInput, effects);
    workspace.run(0, context);
    std::ranges::copy(workspace.result(0, 0), std::back_inserter(rows));
    context.poll();
  }
  return rows;
}

}  // namespace plaice::core
