#include "infer/replicates.hpp"

#include <algorithm>
#include <atomic>

#include "derive/sweeps.hpp"
#include "fit/storage.hpp"
#include "plaice/errors.hpp"
#include "support/memory.hpp"
#include "support/random.hpp"

namespace plaice::core {
namespace {

/// Runs each task on one thread. A task that fails with an Error is given up; an interruption
/// stops them all.
void for_each_replicate(int count, Context& context,
                        const std::function<void(int, Context&)>& task) {
  struct Cancelled {};
  std::atomic<bool> cancelled = false;
  std::atomic<int> finished = 0;
  const auto check_in = [&](int thread) {
    if (cancelled) throw Cancelled();
    if (thread != 0) return;
    context.progress.evaluations = finished;
    context.poll();
  };
  context.parallel_for(count, [&](int k, int thread) {
    try {
      check_in(thread);
      Context own(count == 1 ? context.threads() : 1, [&](const Progress&) { check_in(thread); });
      task(k, own);
    } catch (const Error&) {
    } catch (const Cancelled&) {
    } catch (...) {
      cancelled = true;
      throw;
    }
    ++finished;
  });
}

/// The gradient of the terms that involve neither effects nor observations: they are no part of the
/// score.
optimise::Vector penalty_gradient(const Fit& fit, Context& context) {
  const Setup& setup = *fit.setup;
  Frame frame(*setup.model, setup.placement);
  const Expr penalty = frame.negative_log_density(setup.values, [&](const Statement& statement) {
    return statement.kind != Statement::Kind::Observation &&
           !(frame.import(statement.subject).flat().node().depends & kEffects);
  });
  Workspace workspace = fit.workspace_for(frame.compile({{gradient(penalty, frame.parameters())}}));
  workspace.run(0, context);
  return as_vector(
      setup.placement.in_coordinates(workspace.result(0, 0), as_span(fit.minimum.point.x)));
}

}  // namespace

Replicates::Replicates(const Fit& fit, double seed, Context& context)
    : fit_(fit), seed_(seed), simulator_(fit, true, context) {}

std::pair<std::shared_ptr<const Setup>, std::vector<double>> Replicates::simulate(
    int number, Context& context) const {
  Simulation simulation = simulator_(Random(seed_, number).uniform(), context);
  auto setup = std::make_shared<Setup>(
      *fit_.setup);  // the same values are missing, so it needs no compiling
  setup->values = std::move(simulation.values);
  return {std::move(setup), std::move(simulation.effects)};
}

void Replicates::fit(int first, std::span<Outcome> outcomes, Context& context) const {
  const double numbers_each = fit_.mode.size() + square(fit_.parameters.size() + 10.0);
  require_room(outcomes.size() * numbers_each, 16, "The replicates' estimates",
               "Run fewer at a time.");
  for_each_replicate(static_cast<int>(outcomes.size()), context, [&](int k, Context& own) {
    try {
      const Fit replicate(simulate(first + k, own).first, own, &fit_);
      outcomes[k] = {encode(store_estimates(replicate)), replicate.converged()};
    } catch (const Error&) {
      outcomes[k] = {std::string(), false};
    }
  });
}

std::vector<double> Replicates::measure(std::span<const int> numbers,
                                        std::span<const std::string> estimates,
                                        std::span<const Array> expressions, Measure measure,
                                        double z, Context& context) const {
  const Quantity original(fit_, expressions);
  const std::size_t width = original.size() * (measure == Measure::kWaldLimits ? 2 : 1);
  require_room(1.0 * width * numbers.size(), 16, "The table of replicates",
               "Ask for a smaller quantity.");
  std::vector<double> rows(width * numbers.size(), math::kNaN);
  for_each_replicate(static_cast<int>(numbers.size()), context, [&](int k, Context& own) {
    if (estimates[k].empty()) return;
    auto [setup, effects] = simulate(numbers[k], own);
    const Fit replicate = measure == Measure::kTruth
                              ? Fit(setup, fit_.minimum, std::move(effects))
                              : restore_estimates(setup, decode(estimates[k]));
    Quantity quantity(replicate, expressions);
    std::ranges::copy(measure == Measure::kVariance
                          ? quantity.variances(ErrorKind::kPrediction, own)
                      : measure == Measure::kWaldLimits ? quantity.wald_limits(z, own)
                                                        : quantity.estimate(own),
                      rows.begin() + k * width);
  });
  return rows;
}

std::vector<double> Replicates::newton_steps(int count, std::span<const Array> expressions,
                                             Context& context) const {
  Quantity quantity(fit_, expressions);
  const Program& program = quantity.linearisation();
  const optimise::Vector penalty = penalty_gradient(fit_, context);
  const optimise::Matrix& spread = fit_.minimum.curvature.spread;
  require_room(1.0 * count * quantity.size(), 16, "The table of replicates", "Use fewer.");
  std::vector<double> rows(static_cast<std::size_t>(count) * quantity.size(), math::kNaN);
  for_each_replicate(count, context, [&](int k, Context& own) {
    auto [setup, effects] = simulate(k, own);
    const optimise::Point point =
        Objective(setup, std::move(effects)).at(fit_.minimum.point.x, own);
    if (!point.is_finite()) return;
    const optimise::Vector standard = spread.transpose() * (penalty - point.gradient);
    Workspace workspace = fit_.workspace_for(program);
    workspace.set(Program::kFirstExtraInput, fit_.natural_direction(spread * standard));
    workspace.run(1, own);
    std::ranges::copy(workspace.result(1, 0),
                      rows.begin() + static_cast<std::size_t>(k) * quantity.size());
  });
  return rows;
}

}  // namespace plaice::core
