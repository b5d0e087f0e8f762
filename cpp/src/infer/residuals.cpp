// The effects are filtered in normal form. Each observation depends on them along one direction;
// its prediction is a one-dimensional integral, and its information is then added as the normal
// factor that matches its posterior mean and variance. For a linear Gaussian model that is exact.
//
// The prediction for a stretch of observations needs only the effects that they touch. So the
// stretch is halved, and all other effects are integrated out for each half: a series costs n log
// n.

#include "infer/residuals.hpp"

#include <algorithm>
#include <numeric>

#include "derive/hessian.hpp"
#include "derive/sweeps.hpp"
#include "infer/potential.hpp"
#include "infer/prediction.hpp"
#include "kernel/trace.hpp"
#include "plaice/errors.hpp"
#include "support/random.hpp"

namespace plaice::core {
namespace {

bool has_effects(const Array& x) { return x.flat().node().depends & kEffects; }

bool is_normal(const Distribution& d) {
  return d.family->name == "Normal" || d.family->name == "LogNormal" ||
         d.family->name == "MultivariateNormal";
}

/// The priors, added terms and earlier observations, as a normal density of the effects less their
/// mode. Normal densities have their means linearised, which keeps the precision semidefinite.
Potential earlier_information(const Fit& fit, int variable, Context& context) {
  const Setup& setup = *fit.setup;
  Frame frame(*setup.model, setup.placement);
  Graph& graph = frame.graph();
  const Expr effects = frame.effects(), change = frame.extra_input(effects.size(), kDirection);
  const Expr mode = constant(graph, fit.mode);
  Copier about_mode(graph, graph);
  about_mode.replace(effects.id(), mode);
  about_mode.replace(change.id(), effects - mode);
  Expr f = zeros(graph, 1);
  for (const Statement& statement : setup.model->statements()) {
    if (statement.variable >= variable) continue;
    const auto linearised = [&](Distribution d) {
      if (!is_normal(d)) return d;
      const Expr mean = d.arguments[0].flat();
      d.arguments[0] = {about_mode((mean + pushforward(mean, {&effects, 1}, {&change, 1})).id()),
                        d.arguments[0].shape()};
      return d;
    };
    f = f - sum(frame.log_density(statement, setup.values, linearised).flat());
  }
  const std::vector<Entries> pieces = sparse_hessian(f, effects, context);
  std::vector<Expr> results{gradient(f, effects)};
  for (const Entries& piece : pieces) results.push_back(piece.values);
  Workspace workspace = fit.workspace_for(frame.compile({results}));
  workspace.run(0, context);
  Potential potential(Index::range(0, effects.size()).positions());
  for (int k = 0; k < effects.size(); ++k) potential.add_linear(k, -workspace.result(0, 0)[k]);
  for (int piece = 0; piece < std::ssize(pieces); ++piece) {
    const std::vector<int> rows = pieces[piece].rows.positions(),
                           columns = pieces[piece].columns.positions();
    for (std::size_t k = 0; k < rows.size(); ++k)
      potential.add_pair(rows[k], columns[k], workspace.result(0, piece + 1)[k]);
  }
  return potential;
}

void collect_varying(const Distribution& d, std::vector<Array>& found) {
  for (const Distribution& part : d.parts) collect_varying(part, found);
  std::ranges::copy_if(d.arguments, std::back_inserter(found), has_effects);
}

class Filter {
 public:
  Filter(const Fit& fit, int variable, double seed, Context& context)
      : fit_(fit), seed_(seed), context_(context), frame_(*fit.setup->model, fit.setup->placement) {
    const Statement& statement = observation_of(fit, variable);
    const Distribution whole = frame_.import(*statement.distribution);
    const auto [d, y] = whole.family->one_at_a_time(whole, frame_.import(statement.subject));
    const auto each = [&y = y](const Array& x) { return broadcast_to(x, y.shape()).flat(); };
    Array weights = statement.weights ? frame_.import(statement.weights) : y.constant(1);
    if (whole.event_rank() > 0) weights = expand_axis(weights, -1);

    // The direction in which an observation sees the effects.
    std::vector<Array> varying;
    collect_varying(d, varying);
    if (has_effects(y) || (!varying.empty() && d.family->name == "Mixture")) {
      throw ModelError("There are no one-step residuals for a ", whole.family->name,
                       " that depends on random effects.");
    }
    Array signal = varying.empty() ? y.constant(0) : varying[0];
    if (varying.size() > 1 && d.parts.empty()) {
      if (const Array mean = d.family->moments(d, y).first; has_effects(mean)) signal = mean;
    }
    const Entries jacobian = sparse_jacobian(each(signal), frame_.effects(), context);
    rows_.emplace(jacobian.rows, y.size());
    columns_ = jacobian.columns.positions();

    is_linear_ = is_normal(d) && !has_effects(d.arguments[1]) &&
                 !(jacobian.values.node().depends & kEffects);
    std::vector<Expr> results{jacobian.values, each(y), each(d.family->possible(d, y)),
                              each(weights)};
    std::vector<std::vector<Expr>> targets{results};
    if (is_linear_) {
      targets.push_back({each((d.family->name == "LogNormal" ? log(y) : y) - d.arguments[0]),
                         each(d.arguments[1])});
    } else {
      const Expr effects = frame_.effects();
      trace_.emplace(
          std::array{each(product(weights, d.log_density(y))), each(d.log_tail(y, Tail::Below)),
                     each(d.family->log_mass(d, y)), each(d.log_tail(y, Tail::Above))},
          std::span(&effects, 1));
      targets.push_back(trace_->known());
    }
    workspace_.emplace(fit.workspace_for(frame_.compile(targets)));
    workspace_->run(1, context);
    for (int i = 0; i < y.size(); ++i) {
      if (std::isnan(workspace_->result(0, 1)[i])) continue;
      if (workspace_->result(0, 2)[i] == 0) {
        throw DataError("One-step residuals need whole counts, but ",
                        fit.setup->variable(variable).element(i), " is in a row that has others.");
      }
      present_.push_back(i);
    }
    residuals.assign(y.size(), math::kNaN);
    factors_.resize(y.size());
    if (!present_.empty()) predict(present_, earlier_information(fit, variable, context));
  }

  std::vector<double> residuals;

 private:
  /// Positions in the Jacobian, in the order of their effects.
  std::span<const int> entries_of(int i) const {
    return std::span(rows_->entries).subspan(rows_->starts[i], rows_->length(i));
  }
  double slope(int entry) const { return workspace_->result(0, 0)[entry]; }

  void predict(std::span<const int> stretch, const Potential& known) {
    std::vector<int> touched;
    for (int i : stretch) {
      for (int entry : entries_of(i)) touched.push_back(columns_[entry]);
    }
    std::ranges::sort(touched);
    touched.erase(std::unique(touched.begin(), touched.end()), touched.end());
    Potential potential = known.marginal(touched);
    context_.poll();
    if (stretch.size() == 1) return predict_one(stretch[0], touched, potential);
    const std::span<const int> earlier = stretch.first(stretch.size() / 2);
    predict(earlier, potential);
    for (int i : earlier) {
      for (int a : entries_of(i)) {
        potential.add_linear(columns_[a], factors_[i].linear * slope(a));
        for (int b : entries_of(i))
          potential.add_pair(columns_[a], columns_[b],
                             factors_[i].precision * slope(a) * slope(b) / 2);
      }
    }
    predict(stretch.subspan(earlier.size()), potential);
  }

  void predict_one(int i, const std::vector<int>& touched, const Potential& potential) {
    std::vector<double> slopes(touched.size());
    const auto place_of = [&](int effect) {
      return std::ranges::lower_bound(touched, effect) - touched.begin();
    };
    for (int entry : entries_of(i)) slopes[place_of(columns_[entry])] += slope(entry);
    Potential::Line line = potential.line_along(slopes);
    const double mean = std::inner_product(slopes.begin(), slopes.end(), line.mean.begin(), 0.0);
    const bool is_proper = std::isfinite(line.variance);
    if (is_linear_) {
      const double error = workspace_->result(1, 0)[i],
                   variance = square(workspace_->result(1, 1)[i]);
      const double precision = workspace_->result(0, 3)[i] / variance;
      if (is_proper) residuals[i] = (error - mean) / std::sqrt(line.variance + variance);
      factors_[i] = {precision, precision * error};
      return;
    }

    trace_->clear();
    std::array<int, 4> outputs;
    for (int k = 0; k < 4; ++k) {
      const std::optional<int> slot = trace_->add(k, i);
      if (!slot)
        throw ModelError(
            "One-step residuals cannot follow the effects through cumsum, root or a factorisation "
            "here.");
      outputs[k] = *slot;
    }
    if (!is_proper) {  // then the line runs through the mode, with a unit change in the effects
      line.variance = std::inner_product(slopes.begin(), slopes.end(), slopes.begin(), 0.0);
      for (std::size_t k = 0; k < slopes.size(); ++k)
        line.mean[k] = 0, line.direction[k] = slopes[k] / std::sqrt(line.variance);
    }
    std::vector<double> slots = trace_->start(*workspace_, 1);
    const auto at = [&](double t) {
      for (const auto& [slot, element] : trace_->leaves()) {
        const std::size_t k = place_of(element.second);
        const bool moves = k < touched.size() && touched[k] == element.second;
        slots[slot] =
            fit_.mode[element.second] + (moves ? line.mean[k] + t * line.direction[k] : 0);
      }
      trace_->run(slots);
      return LogProbabilities{slots[outputs[0]], slots[outputs[1]], slots[outputs[2]],
                              slots[outputs[3]]};
    };
    const double sd = std::sqrt(line.variance), centre = is_proper ? mean : 0;
    const Prediction prediction = !is_proper ? expand_about_zero(at)
                                  : sd > 0   ? predict_under_normal(at, -mean / sd)
                                             : predict_exactly(at(0));
    if (is_proper) residuals[i] = prediction.residual(Random(seed_, i).uniform());
    if (sd > 0) {  // from t to the signal, which is centre + sd t
      const double precision = prediction.factor.precision / line.variance;
      factors_[i] = {precision, prediction.factor.linear / sd + precision * centre};
    }
  }

  const Fit& fit_;
  double seed_;
  Context& context_;
  Frame frame_;
  bool is_linear_;
  std::optional<RowLists> rows_;
  std::vector<int> columns_, present_;
  std::optional<Trace> trace_;
  std::optional<Workspace> workspace_;
  std::vector<NormalFactor> factors_;  // in each observation's signal, less its value at the mode
};

}  // namespace

const Statement& observation_of(const Fit& fit, int variable) {
  const std::vector<Statement>& statements = fit.setup->model->statements();
  const auto found = std::ranges::find(statements, variable, &Statement::variable);
  if (variable < 0 || found == statements.end())
    throw ModelError("Only an observation has residuals.");
  return *found;
}

std::pair<std::vector<double>, std::vector<double>> fitted_moments(const Fit& fit, int variable,
                                                                   Context& context) {
  const Statement& statement = observation_of(fit, variable);
  Frame frame(*fit.setup->model, fit.setup->placement);
  const Distribution d = frame.import(*statement.distribution);
  const Array y = frame.import(statement.subject);
  const auto [mean, variance] = d.family->moments(d, y);
  Workspace workspace = fit.workspace_for(frame.compile(
      {{broadcast_to(mean, y.shape()).flat(), broadcast_to(variance, y.shape()).flat()}}));
  workspace.run(0, context);
  const std::span<const double> means = workspace.result(0, 0), variances = workspace.result(0, 1);
  return {{means.begin(), means.end()}, {variances.begin(), variances.end()}};
}

std::vector<double> one_step_residuals(const Fit& fit, int variable, double seed,
                                       Context& context) {
  return Filter(fit, variable, seed, context).residuals;
}

}  // namespace plaice::core
