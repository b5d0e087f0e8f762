#include <algorithm>

#include "derive/hessian.hpp"
#include "derive/sweeps.hpp"
#include "infer/quantity.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {

// Tilt the joint density by exp(e r) and differentiate Laplace's value in e. With v the
// multipliers of its gradient, that gives r - dr/du . v + trace(inverse(H) d2r/du2) / 2. The trace
// for every element at once is the gradient, in the seed s, of inverse(H) . B(s . r).
std::vector<double> Quantity::corrected_estimate(Context& context) {
  if (!has_effects()) return estimate(context);
  if (fit_.setup->blocks) return posterior_mean(context);
  NormalApproximation posterior = NormalApproximation::posterior(fit_, context);
  std::vector<double> unused(fit_.parameters.size());
  posterior.laplace().gradient(unused, context);

  const Expr effects = frame_.effects();
  Expr corrected = value_ - pushforward(value_, {&effects, 1}, {&effect_direction_, 1});
  std::vector<int> rows, columns;
  std::vector<Expr> curvature;
  for (const Entries& piece : sparse_hessian(sum(product(seed_, value_)), effects, context)) {
    std::ranges::copy(piece.rows.positions(), std::back_inserter(rows));
    std::ranges::copy(piece.columns.positions(), std::back_inserter(columns));
    curvature.push_back(piece.values);
  }
  if (!curvature.empty()) {
    const Expr covariances =
        constant(frame_.graph(), posterior.covariance_at(rows, columns, context));
    corrected = corrected + gradient(product(covariances, concat(curvature)), seed_);
  }
  Workspace workspace = fit_.workspace_for(frame_.compile({{corrected}}));
  workspace.set(Program::kFirstExtraInput + 1, posterior.laplace().multipliers());
  workspace.run(0, context);
  return {workspace.result(0, 0).begin(), workspace.result(0, 0).end()};
}

// The quantity is linear in terms that each depend on one block, whose means the rule gives.
std::vector<double> Quantity::posterior_mean(Context& context) {
  const Setup& setup = *fit_.setup;
  const LinearParts parts(value_, frame_.effects(), context);
  std::vector<int> block_of(parts.terms.size(), -1);
  const std::vector<int> terms = parts.dependence.rows.positions(),
                         effects = parts.dependence.columns.positions();
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const int block = setup.blocks->block_of[effects[k]];
    if (const int earlier = std::exchange(block_of[terms[k]], block);
        earlier >= 0 && earlier != block) {
      throw ModelError(
          "Under quadrature, a posterior mean must be a sum of terms that each depend on one block "
          "of "
          "effects. This one links ",
          setup.effect_name(setup.blocks->members[earlier][0]), " with ",
          setup.effect_name(effects[k]), ".");
    }
  }
  NormalApproximation posterior = NormalApproximation::posterior(fit_, context);
  Quadrature quadrature(setup.blocks, setup.values);
  quadrature.correction(posterior.laplace(), fit_.parameters, context);
  Workspace workspace = fit_.workspace_for(frame_.compile({{parts.terms}}));
  workspace.run(0, context);
  const std::span<const double> current = workspace.result(0, 0);
  std::vector<double> means(current.size());
  for (std::size_t k = 0; k < means.size(); ++k) means[k] = block_of[k] < 0 ? current[k] : 0;
  const auto add_point = [&](std::span<const double> point, std::span<const double> probabilities) {
    workspace.set(Program::kEffectInput, point);
    workspace.run(0, context);
    for (std::size_t k = 0; k < means.size(); ++k) {
      if (block_of[k] >= 0) means[k] += product(probabilities[block_of[k]], current[k]);
    }
    context.poll();
  };
  quadrature.for_each_point(posterior.laplace(), add_point);
  Workspace whole = fit_.workspace_for(
      frame_.compile({{parts.rebuilt(constant(frame_.graph(), std::move(means)))}}));
  whole.run(0, context);
  return {whole.result(0, 0).begin(), whole.result(0, 0).end()};
}

}  // namespace plaice::core
