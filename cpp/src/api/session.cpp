#include "api/session.hpp"

#include <cmath>

#include "infer/simulator.hpp"

namespace plaice::core {

void Session::change(Change kind, const std::string& name, std::span<const double> values) {
  using enum Variable::Role;
  const int number = document_[name].variable;
  const Variable* variable = number < 0 ? nullptr : &document_.model.variables()[number];
  const bool is_data = variable && (variable->role == Data || variable->role == Observation);
  if (!variable || is_data != (kind == Change::Data)) {
    throw ModelError("\"", name, "\" is not ",
                     kind == Change::Data ? "an observation or a data array."
                                          : "a parameter or a random effect.");
  }
  if (!is_data && variable->role != Correlation)
    check_values(*variable, values, kind == Change::Fix ? "fix" : "start");
  std::vector<double>& kept = (is_data               ? data_
                               : kind == Change::Fix ? options_.fix
                                                     : options_.start)[name];
  kept.resize(values.size(), math::kNaN);
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (kind != Change::Fix || !std::isnan(values[k])) kept[k] = values[k];
  }
  objective_.reset();
}

void Session::fit(Context& context) {
  document_.fit = document_.fit ? document_.fit->refit(numbered(document_, data_),
                                                       numbered(document_, options_), context)
                                : Fit(setup(context), context);
  document_.result.clear();
  document_.result_expressions.clear();
  data_ = options_.start = options_.fix = {};
  simulation_.reset();
}

const Fit& Session::result() const {
  if (!document_.fit) throw BadCall("There is no fit yet. Call plaice_fit first.");
  if (is_changed())
    throw BadCall("The model has changed since its last fit. Call plaice_fit first.");
  return *document_.fit;
}

const Fit& Session::simulation(std::uint32_t seed, bool new_effects, Context& context) {
  const Fit& fit = result();
  if (!simulation_ || simulation_key_ != std::pair(seed, new_effects)) {
    simulation_ = simulated_state(fit, seed, new_effects, context);
    simulation_key_ = {seed, new_effects};
  }
  return *simulation_;
}

plaice::Objective& Session::objective(int threads) {
  Context context;
  if (!objective_) objective_ = Access::make<plaice::Objective>(setup(context), threads);
  return *objective_;
}

std::shared_ptr<const Setup> Session::setup(Context& context) const {
  const auto data = numbered(document_, data_);
  const Options options = numbered(document_, options_);
  return document_.fit ? std::make_shared<Setup>(*document_.fit->setup, data, options, context)
                       : std::make_shared<Setup>(document_.model, options, context, data);
}

}  // namespace plaice::core
