#include "fit/frame.hpp"

#include <algorithm>
#include <cmath>

#include "graph/batch.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {

Workspace Program::start(const Assignment& values) const {
  Workspace workspace(plan);
  load(workspace, values);
  return workspace;
}

void Program::load(Workspace& workspace, const Assignment& values) const {
  int input = static_cast<int>(plan->inputs.size() - data_variables.size());
  for (int number : data_variables) workspace.set(input++, *values[number]);
}

Frame::Frame(const Model& model, const Placement& placement)
    : model_(model),
      placement_(placement),
      copier_(model.graph(), graph_, [this](NodeId id, std::span<const Expr>) {
        const Node& node = model_.graph()[id];
        return node.op == Op::Input ? variable(node.detail) : Expr();
      }) {
  extra_input(static_cast<int>(placement.start_parameters.size()), kParameters);
  extra_input(static_cast<int>(placement.start_effects.size()), kEffects);
}

Expr Frame::extra_input(int size, Dependence kind) {
  return inputs_.emplace_back(input(graph_, static_cast<int>(inputs_.size()), size, kind));
}

Expr Frame::variable(int number) {
  if (number < 0) throw ModelError("The x of root(f, start) may be used only inside f.");
  if (number >= std::ssize(model_.variables())) {
    throw ModelError("The expression uses a variable that was added to the model after this fit.");
  }
  const int size = static_cast<int>(model_.variables()[number].values->size());
  const auto& [first_slot, places] = placement_.places[number];
  if (size == 0) return zeros(graph_, 0);
  if (first_slot < 0 && places.size() == 0)
    return data_[number] = input(graph_, number, size, kData);
  if (first_slot < 0) return gather(effects(), places);
  const Expr held = slice(parameters(), first_slot, size);
  if (places.size() == 0) return held;
  std::vector<int> fixed = places.positions();
  for (int k = 0; k < size; ++k) fixed[k] = fixed[k] == Index::kHole ? k : Index::kHole;
  return gather(effects(), places) + gather(held, Index(std::move(fixed)));
}

Array Frame::import(const Array& x) {
  if (&x.graph() != &model_.graph()) throw ModelError("The expression belongs to another model.");
  const auto held = model_.graph().lock();
  return {copier_(x.flat().id()), x.shape()};
}

Distribution Frame::import(const Distribution& distribution) {
  return distribution.transformed([this](const Array& x) { return import(x); });
}

Array Frame::log_density(const Statement& statement, const Assignment& values,
                         const std::function<Distribution(Distribution)>& adjust) {
  const Array subject = import(statement.subject);
  if (!statement.distribution) return subject;
  const Distribution d = adjust(import(*statement.distribution));
  const Family& family = *d.family;
  const Shape shape(subject.shape().begin(), subject.shape().end() - d.event_rank());
  if (statement.kind == Statement::Kind::Prior) {
    const bool anywhere = family.support(d) == "finite";
    return broadcast_to(anywhere ? family.log_density(d, subject) : d.log_density(subject), shape);
  }
  const std::vector<bool> missing = missing_elements(*values[statement.variable]);
  Array density;
  try {
    density = missing.empty() ? family.log_density(d, subject)
                              : family.log_density_of_present(d, subject, missing);
  } catch (const DataError& error) {
    throw DataError("In \"", model_.variables()[statement.variable].name, "\", ", error.what());
  }
  if (const Array possible = import(statement.possible); possible.flat().node().depends & ~kData) {
    const Array whole = throughout(equal(subject, subject), d.event_rank());
    density = where(less_equal(whole, possible), density, -math::kInfinity);
  }
  return broadcast_to(statement.weights ? product(import(statement.weights), density) : density,
                      shape);
}

Expr Frame::negative_log_density(const Assignment& values,
                                 const std::function<bool(const Statement&)>& chosen) {
  std::vector<Expr> totals{zeros(graph_, 0)};
  for (const Statement& statement : model_.statements()) {
    if (chosen(statement)) totals.push_back(sum(log_density(statement, values).flat()));
  }
  return batch_loops(-sum(concat(totals)));
}

Program Frame::compile(const std::vector<std::vector<Expr>>& targets) const {
  Program program;
  std::vector<Expr> inputs = inputs_;
  for (const auto& [number, node] : data_) {
    program.data_variables.push_back(number);
    inputs.push_back(node);
  }
  program.plan = std::make_shared<Plan>(graph_, inputs, targets);
  return program;
}

std::vector<bool> missing_elements(const std::vector<double>& values) {
  std::vector<bool> missing;
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (!std::isnan(values[k])) continue;
    missing.resize(values.size());
    missing[k] = true;
  }
  return missing;
}

}  // namespace plaice::core
