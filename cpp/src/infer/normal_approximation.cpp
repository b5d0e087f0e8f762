#include "infer/normal_approximation.hpp"

#include <algorithm>

#include "plaice/errors.hpp"

namespace plaice::core {

NormalApproximation NormalApproximation::posterior(const Fit& fit, Context& context) {
  Laplace laplace(fit.setup->joint, fit.setup->values, fit.mode);
  if (!laplace.restore(fit.parameters, fit.mode, context)) {
    throw ModelError("The random effects have no mode at this fit's estimates.");
  }
  return NormalApproximation(std::move(laplace));
}

NormalApproximation NormalApproximation::prior(const Fit& fit, Context& context) {
  const Setup& setup = *fit.setup;
  Frame frame(*setup.model, setup.placement);
  for (int number = 0; number < std::ssize(setup.model->statements()); ++number) {
    const Statement& statement = setup.model->statements()[number];
    if (statement.kind == Statement::Kind::Term &&
        frame.import(statement.subject).flat().node().depends & kEffects) {
      throw ModelError("Sampling errors need to know the random effects' own density, but ",
                       setup.model->describe(number),
                       " could be a prior or data. State it with prior() or observe().");
    }
  }
  const auto is_prior = [](const Statement& statement) {
    return statement.kind == Statement::Kind::Prior;
  };
  const auto joint =
      std::make_shared<Joint>(frame, frame.negative_log_density(setup.values, is_prior), context);
  Laplace laplace(joint, setup.values, fit.mode);
  bool proper = std::isfinite(laplace.evaluate(fit.parameters, context));
  int effect = laplace.failed_effect();
  // Rounding can leave a long random walk's last pivot just above zero.
  if (proper && !laplace.factor().is_clearly_definite(laplace.hessian_pieces(), context)) {
    proper = false;
    effect = laplace.factor().failed_row();
  }
  if (!proper) {
    throw ModelError(
        "Sampling errors need a proper density for the random effects, but the priors give none "
        "to ",
        effect >= 0 ? setup.effect_name(effect) : "some of them", ". Use kind=\"prediction\".");
  }
  return NormalApproximation(std::move(laplace));
}

std::vector<double> NormalApproximation::covariance_at(const std::vector<int>& rows,
                                                       const std::vector<int>& columns,
                                                       Context& context) {
  std::vector<double> result;
  if (rows == columns) {
    const std::vector<double> diagonal = laplace_.factor().inverse_diagonal(context);
    for (int row : rows) result.push_back(diagonal[row]);
    return result;
  }
  // Zeros at the wanted places put them in the factor's pattern, and so in the selected inverse.
  auto [all_rows, all_columns] = laplace_.joint().entry_places();
  all_rows.insert(all_rows.end(), rows.begin(), rows.end());
  all_columns.insert(all_columns.end(), columns.begin(), columns.end());
  SparseCholesky wider(
      std::make_shared<CholeskyAnalysis>(laplace_.joint().analysis->size(), all_rows, all_columns,
                                         "the covariance that this quantity needs"));
  result.assign(all_rows.size(), math::kNaN);
  if (wider.factor(laplace_.hessian_pieces(), 0, context))
    wider.inverse_at_entries(result, context);
  result.erase(result.begin(), result.end() - std::ssize(rows));
  return result;
}

std::vector<double> NormalApproximation::variances(const Entries& pattern,
                                                   std::span<const double> values, int row_count,
                                                   Context& context) {
  const RowLists lists(pattern.rows, row_count);
  const std::vector<int> columns = pattern.columns.positions();
  const int size = laplace_.joint().analysis->size();
  // A short row takes its pairs from the selected inverse; a long one is cheaper to solve for.
  const auto is_long = [&](int row) {
    return square(1.0 * lists.length(row)) > std::max(size / 8, 16);
  };
  const auto for_each_pair = [&](auto visit) {
    for (int row = 0; row < row_count; ++row) {
      if (is_long(row)) continue;
      for (int a = lists.starts[row]; a < lists.starts[row + 1]; ++a) {
        for (int b = a; b < lists.starts[row + 1]; ++b)
          visit(row, lists.entries[a], lists.entries[b]);
      }
    }
  };
  double pair_count = 0;
  for (int row = 0; row < row_count; ++row)
    pair_count += is_long(row) ? 0 : square(1.0 * lists.length(row)) / 2;
  require_room_for_entries(pair_count);
  std::vector<int> firsts, seconds;
  for_each_pair([&](int, int a, int b) {
    firsts.push_back(columns[a]);
    seconds.push_back(columns[b]);
  });
  std::vector<double> result(row_count);
  if (!firsts.empty()) {
    const std::vector<double> covariances = covariance_at(firsts, seconds, context);
    const double* covariance = covariances.data();
    for_each_pair([&](int row, int a, int b) {
      result[row] += (a == b ? 1 : 2) * values[a] * values[b] * *covariance++;
    });
  }
  for (int row = 0; row < row_count; ++row) {
    if (!is_long(row)) continue;
    const std::span<const int> entries(&lists.entries[lists.starts[row]], lists.length(row));
    std::vector<double> x(size);
    for (int k : entries) x[columns[k]] += values[k];
    multiply(x, context);
    for (int k : entries) result[row] += values[k] * x[columns[k]];
    context.poll();
  }
  return result;
}

}  // namespace plaice::core
