// Fits models with no Python in the process, against closed forms and dense algebra.

#include <cmath>
#include <cstdio>
#include <numeric>

#include "expect.hpp"
#include "fit/storage.hpp"
#include "infer/profile.hpp"
#include "infer/replicates.hpp"
#include "infer/residuals.hpp"
#include "kernel/kernels.hpp"
#include "plaice/detail/densities.hpp"
#include "plaice/errors.hpp"
#include "support/random.hpp"

namespace {

using namespace plaice::core;
using plaice::DataError;
using Numbers = std::vector<double>;
Array scalar_parameter(Model& model, const char* name, double start,
                       double lower = -math::kInfinity) {
  return model.parameter(name, {}, {start}, {lower}, {math::kInfinity});
}

Fit fit_of(const Model& model, Context& context, const Options& options = {}) {
  return {std::make_shared<Setup>(model, options, context), context};
}

double estimate(const Fit& fit, const Array& x, Context& context) {
  return Quantity(fit, {&x, 1}).estimate(context)[0];
}

/// A balanced one-way layout has its maximum in closed form. This one is long enough for threads.
void fits_group_effects() {
  constexpr int kGroups = 3001, kEach = 7;
  Random random(1.0);
  Numbers y, group_means;
  double within = 0;
  for (int group = 0; group < kGroups; ++group) {
    const double effect = 0.7 * math::ndtri(random.uniform());
    for (int k = 0; k < kEach; ++k) y.push_back(3 + effect + math::ndtri(random.uniform()));
    group_means.push_back(std::reduce(y.end() - kEach, y.end()) / kEach);
    for (int k = 1; k <= kEach; ++k) within += square(y.end()[-k] - group_means.back());
  }
  const double grand_mean = std::reduce(y.begin(), y.end()) / y.size();
  double between = 0;
  for (double mean : group_means) between += square(mean - grand_mean) / kGroups;
  const double error_variance = within / (kGroups * (kEach - 1));

  Model model;
  const Array mean = scalar_parameter(model, "mean", 0), sd = scalar_parameter(model, "sd", 2, 0);
  const Array sd_group = scalar_parameter(model, "sd_group", 2, 0);
  const Array u = model.random("u", {kGroups, 1}, Numbers(kGroups));
  model.prior(u, {"Normal", {u.constant(0), sd_group}});
  model.observe("y", {"Normal", {mean + u, sd}}, {kGroups, kEach}, y);
  Context one_thread(1), three_threads(3);
  const Fit fit = fit_of(model, three_threads);

  expect(fit.converged());
  expect(fit.nll() == fit_of(model, one_thread).nll());
  expect_near(estimate(fit, mean, one_thread), grand_mean, 1e-8);
  expect_near(square(estimate(fit, sd, one_thread)), error_variance, 1e-7);
  expect_near(square(estimate(fit, sd_group, one_thread)), between - error_variance / kEach, 1e-7);
  const double log_determinant = (kEach - 1) * std::log(error_variance) + std::log(kEach * between);
  expect_near(fit.nll(), kGroups * log_determinant / 2 + y.size() * (0.5 + math::kHalfLog2Pi),
              1e-11);
  expect_near(kGroups * Quantity(fit, {&mean, 1}).variances(ErrorKind::kPrediction, one_thread)[0],
              between, 1e-5);
}

/// Counts over an autoregression, taken through every stage of inference.
void follows_a_series_of_counts() {
  constexpr int kLength = 300;
  Random random(2.0);
  Numbers y;
  for (double state = 0; y.size() < kLength;
       state = 0.7 * state + 0.5 * math::ndtri(random.uniform())) {
    y.push_back(math::poisson_variate(std::exp(1 + state), random.uniform()));
  }
  y[5] = math::kNaN;
  Model model;
  const Array mean = scalar_parameter(model, "mean", 0), sd = scalar_parameter(model, "sd", 1, 0);
  const Array u = model.random("u", {kLength}, Numbers(kLength));
  model.prior(pick(u, 0, 0), {"Normal", {u.constant(0), u.constant(1)}});
  model.prior(slice(u, 0, 1, kLength - 1), {"Normal", {0.7 * slice(u, 0, 0, kLength - 1), sd}});
  model.observe("y", {"Poisson", {exp(mean + u)}}, {kLength}, y);
  Context context(2);
  const Fit fit = fit_of(model, context);
  expect(fit.converged());

  Objective objective(fit.setup, fit.mode);
  const optimise::Vector x = optimise::Vector::Constant(2, 0.1),
                         gradient = objective.at(x, context).gradient;
  for (int j = 0; j < 2; ++j) {
    const optimise::Vector step = 1e-4 * optimise::Vector::Unit(2, j);
    expect_near(
        gradient[j],
        (objective.at(x + step, context).value - objective.at(x - step, context).value) / 2e-4,
        1e-6);
  }

  const double upper = profile(fit, sd, 2, 2, context)[0].upper;
  expect_near(fit.refit({}, {.fix = {{1, {upper}}}}, context).nll() - fit.nll(), 2, 1e-4);

  double squares = 0;
  for (double z : one_step_residuals(fit, 3, 1, context)) squares += std::isnan(z) ? 0 : z * z;
  expect_near(squares / (kLength - 1), 1, 0.1);

  std::vector<Replicates::Outcome> outcomes(4);
  Replicates(fit, 1, context).fit(0, outcomes, context);
  for (const Replicates::Outcome& outcome : outcomes) expect(outcome.converged);

  Model restored;
  restored.restore(decode(encode(model.record({}))));
  expect(fit_of(restored, context).nll() == fit.nll());
}

/// Each layout's solution leaves no residual, and its selected inverse agrees with its solves.
/// A hollow band has only its first and last diagonals, as a lattice does.
void factors_a_band(int size, int block, int width, std::string_view method, bool hollow = false) {
  Random random(3.0);
  std::vector<int> rows, columns;
  Numbers values;
  for (int i = 0; i < size; ++i) {
    for (int j = std::max(i - width, i / block * block); j <= i; ++j) {
      if (hollow && i - j > 1 && i - j < width) continue;
      rows.push_back(i);
      columns.push_back(j);
      values.push_back(i == j ? width : random.uniform() - 0.5);
    }
  }
  const auto analysis =
      std::make_shared<CholeskyAnalysis>(size, rows, columns, "the test's matrix");
  expect(analysis->layout->method == method);
  SparseCholesky factor(analysis), alone(analysis);
  Context context(3), one_thread(1);
  const std::span<const double> piece = values;
  expect(factor.factor({&piece, 1}, 0, context));

  const int chosen = size / 3;
  Numbers unit(size), column(size), inverse(values.size());
  unit[chosen] = 1;
  factor.solve(unit, column, context);
  factor.inverse_at_entries(inverse, context);
  Numbers same_column(size), same_inverse(values.size());
  alone.factor({&piece, 1}, 0, one_thread);
  alone.solve(unit, same_column, one_thread);
  alone.inverse_at_entries(same_inverse, one_thread);
  expect(column == same_column && inverse == same_inverse);
  for (std::size_t k = 0; k < values.size(); ++k) {
    unit[rows[k]] -= values[k] * column[columns[k]];
    unit[columns[k]] -= values[k] * column[rows[k]];
    if (columns[k] == chosen) expect_near(inverse[k], column[rows[k]], 1e-13);
  }
  for (double residual : unit) expect_near(residual, 0, 1e-13);
}

void evaluates_densities_on_numbers() {
  expect_near(density::normal(1.0, 3.0, 2.0), -0.5 - std::log(2 * std::sqrt(2 * math::kPi)), 1e-15);
  expect_near(density::binomial(2.0, 5.0, 0.25), std::log(10 * 27. / 1024), 1e-14);
  expect_near(density::negative_binomial(1.0, 1.0, 1e15), -1, 1e-12);
}

void refuses_an_impossible_count() {
  Model model;
  const Array mean = scalar_parameter(model, "mean", 1, 0);
  try {
    model.observe("y", {"Poisson", {mean}}, {2}, {1, -1});
    expect(false);
  } catch (const DataError& error) {
    expect(std::string_view(error.what()).find("y[1] is -1") != std::string_view::npos);
  }
}

}  // namespace

int main() {
  fits_group_effects();
  follows_a_series_of_counts();
  factors_a_band(502, 5, 4, "tiny blocks");
  factors_a_band(500, 500, 3, "simplicial");
  factors_a_band(400, 400, 220, "supernodal");
  factors_a_band(8100, 8100, 90, "supernodal", true);
  evaluates_densities_on_numbers();
  refuses_an_impossible_count();
  std::printf("%s kernels: %d failures\n", kernels().name, failures.load());
  return failures > 0;
}
