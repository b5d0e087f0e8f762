#include "plaice/likelihood.hpp"

#include "api/access.hpp"
#include "graph/batch.hpp"

namespace plaice::core {

// The scalars are recorded in a graph of their own. Only their batched form enters the model.
Recording::Recording() : graph_(std::make_shared<Graph>()) {}

std::vector<Real> Recording::elements(const std::string&, const plaice::Array& variable) {
  const Expr declared = Access::state(variable).array.flat();
  const Expr copy = Copier(declared.graph(), *graph_)(declared.id());
  std::vector<Real> result;
  for (int k = 0; k < copy.size(); ++k) result.push_back(Access::real(slice(copy, k, 1)));
  return result;
}

plaice::Model Recording::finish(const Real& log_likelihood) {
  std::vector<Expr> roots{Access::expression(log_likelihood, *graph_)};
  for (const auto& [name, x] : reports_) roots.push_back(bring(x, *graph_).flat());
  const std::vector<Expr> batched = batch_loops(roots, Access::state(model).document.model.graph());
  model.add(publish(Array(batched[0])));
  for (std::size_t k = 0; k < reports_.size(); ++k)
    model.report(reports_[k].first, publish({batched[k + 1], reports_[k].second.shape()}));
  return std::move(model);
}

std::vector<double> Evaluating::elements(const std::string& name, const plaice::Array& variable) {
  const Variable& declared = Access::state(model).document.model.variables().back();
  auto given = unused_.extract(name);
  if (!given) return evaluate(declared.value, [&](int) { return declared.values; });
  if (std::ssize(given.mapped()) != variable.size())
    throw ModelError("\"", name, "\" has ", variable.size(), " elements, not ",
                     given.mapped().size(), ".");
  return std::move(given.mapped());
}

void Evaluating::report(const std::string& name, const plaice::Array& x) {
  model.report(name, 0.0);  // refuses a name that is taken
  reports_[name] = x.values();
}

Evaluation Evaluating::finish(double log_likelihood) {
  if (!unused_.empty())
    throw ModelError("The likelihood has no variable named \"", unused_.begin()->first, "\".");
  return {log_likelihood, std::move(reports_)};
}

}  // namespace plaice::core
