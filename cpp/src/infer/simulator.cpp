// Each statement's draw is an expression in the seed and in what other statements draw. One sweep
// over all of them settles one more level of that dependence. A series has as many levels as
// steps, so there the elements are traced and drawn one at a time, in linear time.

#include "infer/simulator.hpp"

#include <algorithm>

#include "derive/hessian.hpp"
#include "distribution/noise.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

constexpr int kFewSweeps = 6, kAmongEffects = -1;

/// Which effect each element is, with holes for elements that are none; nothing if some element is
/// a function of effects.
std::optional<std::vector<int>> as_effects(Expr x, int depth = 0) {
  if (!(x.node().depends & kEffects)) return std::vector(x.size(), Index::kHole);
  if (x.node().op == Op::Input) return Index::range(0, x.size()).positions();
  const bool only_moves = x.node().op == Op::Gather || x.node().op == Op::Concat;
  if (depth > 20 || !(only_moves || x.is<fn::Add>())) return std::nullopt;
  std::vector<int> joined;
  for (const Expr& operand : x.operands()) {
    // The only sum allowed is that of a variable's free and fixed elements.
    if (!only_moves && (operand.node().op != Op::Gather || !operand.index().has_holes()))
      return std::nullopt;
    const auto part = as_effects(operand, depth + 1);
    if (!part) return std::nullopt;
    joined.insert(joined.end(), part->begin(), part->end());
  }
  if (x.node().op == Op::Gather) return Index(std::move(joined)).select(x.index()).positions();
  for (int k = 0; !only_moves && k < x.size(); ++k) {
    if (x.operand(0).index().at(k) != Index::kHole && x.operand(1).index().at(k) != Index::kHole)
      return std::nullopt;
    joined[k] = std::max(joined[k], joined[k + x.size()]);
  }
  joined.resize(x.size());
  return joined;
}

bool is_same(const std::vector<double>& a, const std::vector<double>& b) {
  return std::ranges::equal(
      a, b, [](double x, double y) { return x == y || (std::isnan(x) && std::isnan(y)); });
}

}  // namespace

Simulator::Simulator(const Fit& fit, bool new_effects, Context& context)
    : fit_(fit), frame_(*fit.setup->model, fit.setup->placement) {
  const Setup& setup = *fit.setup;
  Noise noise(frame_.extra_input(1, kData));
  std::vector<Expr> draws;
  constexpr int kNoStatement = -1, kParameter = -2;
  std::vector<int> drawn_by(fit.mode.size(), kNoStatement);
  for (int number : setup.given_options.reml) {
    for (int effect : setup.placement.places[number].effects.positions()) {
      if (effect != Index::kHole) drawn_by[effect] = kParameter;
    }
  }
  for (int number = 0; number < std::ssize(setup.model->statements()); ++number) {
    const Statement& statement = setup.model->statements()[number];
    if (statement.kind == Statement::Kind::Prior && new_effects)
      add_prior(number, drawn_by, draws, noise);
    if (statement.kind != Statement::Kind::Observation || statement.subject.size() == 0) continue;
    Draw draw{number, statement.variable};
    for (double value : *setup.values[statement.variable]) {
      draw.places.push_back(std::isnan(value) ? Index::kHole
                                              : static_cast<int>(draw.places.size()));
    }
    const Distribution d = frame_.import(*statement.distribution);
    const bool is_anchored =
        std::ranges::count(d.family->anchors(d, statement.subject.shape()), true) > 0;
    const Array current = constant(
        frame_.graph(),
        is_anchored ? *setup.values[statement.variable] : std::vector<double>(draw.places.size()),
        statement.subject.shape());
    draws.push_back(d.draw(current, noise).flat());
    draws_.push_back(std::move(draw));
  }
  if (new_effects) require_priors(drawn_by, context);
  program_ = frame_.compile({draws});
  if (!sweep(0, kFewSweeps, context)) trace(draws);
}

void Simulator::add_prior(int number, std::vector<int>& drawn_by, std::vector<Expr>& draws,
                          Noise& noise) {
  const Setup& setup = *fit_.setup;
  const Statement& statement = setup.model->statements()[number];
  const Array subject = frame_.import(statement.subject);
  std::optional<std::vector<int>> places = as_effects(subject.flat());
  if (!places) return;  // it counts as an added term
  const Distribution d = frame_.import(*statement.distribution);
  const std::vector<bool> anchors = d.family->anchors(d, subject.shape());
  std::vector<int> anchored(subject.size(), Index::kHole);
  int drawn = 0, held = 0;
  for (int k = 0; k < subject.size(); ++k) {
    int& effect = (*places)[k];
    if (!anchors.empty() && anchors[k]) {
      anchored[k] = k;
      effect = Index::kHole;
    } else if (effect == Index::kHole || drawn_by[effect] < -1) {
      ++held;
      effect = Index::kHole;
    } else if (std::exchange(drawn_by[effect], number) >= 0) {
      throw ModelError("Cannot simulate ", setup.effect_name(effect),
                       ", which has two densities. Use random=\"fitted\".");
    } else {
      ++drawn;
    }
  }
  if (drawn == 0) return;
  if (held > 0 && d.event_rank() > 0) {
    throw ModelError("Cannot simulate from ", setup.model->describe(number),
                     " while some of its elements are fixed.");
  }
  draws.push_back(
      d.draw({gather(subject.flat(), Index(std::move(anchored))), subject.shape()}, noise).flat());
  draws_.push_back({number, kAmongEffects, std::move(*places)});
}

void Simulator::require_priors(const std::vector<int>& drawn_by, Context& context) {
  if (std::ranges::count(drawn_by, -1) == 0) return;
  const Setup& setup = *fit_.setup;
  for (int number = 0; number < std::ssize(setup.model->statements()); ++number) {
    const Statement& statement = setup.model->statements()[number];
    if (statement.kind == Statement::Kind::Observation) continue;
    const Expr subject = frame_.import(statement.subject).flat();
    if (!(subject.node().depends & kEffects) || (statement.distribution && as_effects(subject)))
      continue;
    for (int effect :
         sparse_jacobian(sum(subject), frame_.effects(), context).columns.positions()) {
      if (drawn_by[effect] != -1) continue;
      throw ModelError("Cannot simulate ", setup.effect_name(effect),
                       ": it has no prior of its own, and enters ", setup.model->describe(number),
                       ". State its density with prior(), or use random=\"fitted\".");
    }
  }
}

void Simulator::trace(std::span<const Expr> draws) {
  // For each input that is drawn, the draw and element that define each of its own.
  std::unordered_map<NodeId, std::vector<std::pair<int, int>>> definitions;
  std::vector<Expr> inputs;
  for (int number = 0; number < std::ssize(draws_); ++number) {
    const Draw& draw = draws_[number];
    const Expr input = draw.variable == kAmongEffects
                           ? frame_.effects()
                           : frame_.import(fit_.setup->variable(draw.variable).input).flat();
    const auto [found, is_new] =
        definitions.try_emplace(input.id(), input.size(), std::pair(-1, 0));
    if (is_new) inputs.push_back(input);
    for (int k = 0; k < std::ssize(draw.places); ++k) {
      if (draw.places[k] != Index::kHole) found->second[draw.places[k]] = {number, k};
    }
  }
  trace_.emplace(draws, inputs, [&](Trace::Element element) -> std::optional<Trace::Element> {
    const auto [number, k] = definitions.at(element.first)[element.second];
    if (number < 0) return std::nullopt;
    return Trace::Element{trace_->result(number).id(), k};
  });
  for (int number = 0; number < std::ssize(draws_); ++number) {
    std::vector<int>& slots = slots_.emplace_back();
    for (int place : draws_[number].places) {
      const auto slot =
          place == Index::kHole ? 0 : trace_->add(number, static_cast<int>(slots.size()));
      if (!slot) return trace_.reset();
      slots.push_back(*slot);
    }
  }
  program_ = frame_.compile({trace_->known()});
}

Simulation Simulator::assemble(const std::function<double(int, int)>& value_of) const {
  Simulation state{fit_.setup->values, fit_.mode};
  for (int number = 0; number < std::ssize(draws_); ++number) {
    const Draw& draw = draws_[number];
    std::vector<double> observed(draw.variable == kAmongEffects ? 0 : draw.places.size(),
                                 math::kNaN);
    std::vector<double>& target = draw.variable == kAmongEffects ? state.effects : observed;
    for (int k = 0; k < std::ssize(draw.places); ++k) {
      if (draw.places[k] != Index::kHole) target[draw.places[k]] = value_of(number, k);
    }
    if (!observed.empty())
      state.values[draw.variable] =
          std::make_shared<const std::vector<double>>(std::move(observed));
  }
  return state;
}

std::optional<Simulation> Simulator::sweep(double seed, int most_sweeps, Context& context) const {
  // What is not yet drawn is NaN, and so stays NaN if it depends on itself.
  Simulation state = assemble([](int, int) { return math::kNaN; });
  Workspace workspace = fit_.workspace_for(program_);
  workspace.set(Program::kFirstExtraInput, {&seed, 1});
  for (int count = 0; count < most_sweeps; ++count) {
    workspace.set(Program::kEffectInput, state.effects);
    for (std::size_t k = 0; k < program_.data_variables.size(); ++k) {
      const Graph::Values& values = state.values[program_.data_variables[k]];
      if (values != fit_.setup->values[program_.data_variables[k]])
        workspace.set(Program::kFirstExtraInput + 1 + k, *values);
    }
    workspace.run(0, context);
    Simulation next = assemble([&](int number, int k) { return workspace.result(0, number)[k]; });
    const auto is_settled = [&](int variable) {
      return is_same(*next.values[variable], *state.values[variable]);
    };
    if (is_same(next.effects, state.effects) &&
        std::ranges::all_of(program_.data_variables, is_settled))
      return next;
    state = std::move(next);
    context.poll();
  }
  return std::nullopt;
}

Simulation Simulator::follow_trace(double seed, Context& context) const {
  Workspace workspace = fit_.workspace_for(program_);
  workspace.set(Program::kFirstExtraInput, {&seed, 1});
  workspace.run(0, context);
  std::vector<double> slots = trace_->start(workspace, 0);
  for (const auto& [slot, element] : trace_->leaves()) {
    slots[slot] = element.first == frame_.effects().id() ? fit_.mode[element.second] : math::kNaN;
  }
  trace_->run(slots);
  return assemble([&](int number, int k) { return slots[slots_[number][k]]; });
}

Simulation Simulator::operator()(double seed, Context& context) const {
  int elements = kFewSweeps;
  for (const Draw& draw : draws_) elements += static_cast<int>(draw.places.size());
  const std::optional<Simulation> result =
      trace_ ? follow_trace(seed, context) : sweep(seed, elements, context);
  if (!result) throw ModelError("Cannot simulate: the priors depend on each other in a circle.");
  const Setup& setup = *fit_.setup;
  for (const Draw& draw : draws_) {
    const bool is_effect = draw.variable == kAmongEffects;
    for (int place : draw.places) {
      if (place == Index::kHole ||
          std::isfinite((is_effect ? result->effects : *result->values[draw.variable])[place]))
        continue;
      throw ModelError(
          "The simulated ",
          is_effect ? setup.effect_name(place) : setup.variable(draw.variable).element(place),
          " is not finite. Either an argument of ", setup.model->describe(draw.statement),
          " left its range, or it depends on the value being drawn.");
    }
  }
  return *result;
}

Fit simulated_state(const Fit& fit, double seed, bool new_effects, Context& context) {
  Simulation simulation = Simulator(fit, new_effects, context)(seed, context);
  auto setup = std::make_shared<Setup>(*fit.setup);
  setup->values = std::move(simulation.values);
  return {setup, fit.minimum, std::move(simulation.effects)};
}

}  // namespace plaice::core
