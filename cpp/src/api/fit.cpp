#include <algorithm>
#include <cmath>

#include "api/access.hpp"
#include "file/disk.hpp"
#include "infer/quantity.hpp"
#include "infer/simulator.hpp"

namespace plaice {
namespace {

const core::Fit& core_fit(const Fit& fit) { return *core::Access::state(fit).document.fit; }

std::vector<double> ask(const Fit& fit, const Array& x, auto question) {
  const auto& [document, threads, progress] = core::Access::state(fit);
  const core::Array own = core::bring(x, document.model.graph());
  core::Context context(threads);
  core::Quantity quantity(*document.fit, {&own, 1});
  return question(quantity, context);
}

void require_length(const char* what, std::size_t found, std::size_t wanted) {
  if (found != wanted) throw ModelError(what, " has ", found, " elements, not ", wanted, ".");
}

}  // namespace

Fit Fit::load(const std::string& path) {
  core::Document document = core::load_document(path);
  if (!document.fit) throw FileError("\"", path, "\" holds a model, but no fit.");
  return core::Access::make<Fit>(std::move(document), 0, nullptr);
}

void Fit::save(const std::string& path) const {
  core::write_atomically(path, core::encode_document(core::Access::state(*this).document));
}

double Fit::nll() const { return core_fit(*this).nll(); }
double Fit::aic() const { return 2 * nll() + 2 * core_fit(*this).parameter_count(); }
bool Fit::converged() const { return core_fit(*this).converged(); }
std::vector<std::string> Fit::diagnose() const { return core_fit(*this).diagnose(); }

Array Fit::operator[](const std::string& name) const {
  return core::publish(core::Access::state(*this).document[name].value);
}

std::vector<double> Fit::estimate(const Array& x) const {
  return ask(*this, x, [](auto& quantity, auto& context) { return quantity.estimate(context); });
}

std::vector<double> Fit::se(const Array& x, ErrorKind kind) const {
  std::vector<double> result = ask(*this, x, [=](auto& quantity, auto& context) {
    return quantity.variances(static_cast<core::ErrorKind>(kind), context);
  });
  for (double& value : result) value = std::sqrt(value);
  return result;
}

std::vector<double> Fit::cov(const Array& x, ErrorKind kind) const {
  return ask(*this, x, [=](auto& quantity, auto& context) {
    return quantity.covariance(static_cast<core::ErrorKind>(kind), context);
  });
}

Values Fit::simulate(std::uint32_t seed, bool new_effects) const {
  const auto& [document, threads, progress] = core::Access::state(*this);
  core::Context context(threads);
  const core::Fit simulated = core::simulated_state(*document.fit, seed, new_effects, context);
  Values values;
  for (const auto& [name, value, variable] : document.names) {
    using enum core::Variable::Role;
    const auto role = variable < 0 ? Data : document.model.variables()[variable].role;
    if (role == Effect || role == Observation)
      values[name] = core::Quantity(simulated, {&value, 1}).estimate(context);
  }
  return values;
}

Fit Fit::refit(const Values& data, const Values& start, const Values& fix) const {
  const auto& [document, threads, progress] = core::Access::state(*this);
  core::Context context(threads, core::watcher_for(progress));
  core::Fit fit = document.fit->refit(core::numbered(document, data),
                                      core::numbered(document, Options{start, fix}), context);
  return core::Access::make<Fit>(core::with_fit(document, std::move(fit)), threads, progress);
}

const std::vector<double>& Objective::start() const {
  return core::Access::state(*this).objective.setup().placement.start_x;
}

std::vector<std::string> Objective::names() const {
  std::vector<std::string> result;
  for (int j = 0; j < std::ssize(start()); ++j)
    result.push_back(state_->objective.setup().coordinate_name(j));
  return result;
}

double Objective::value(std::span<const double> x) {
  require_length("x", x.size(), start().size());
  return state_->objective.value(x, state_->context);
}

double Objective::value_and_gradient(std::span<const double> x, std::span<double> gradient) {
  require_length("x", x.size(), start().size());
  require_length("The gradient", gradient.size(), start().size());
  const auto point = state_->objective.at(core::as_vector(x), state_->context);
  std::ranges::copy(core::as_span(point.gradient), gradient.begin());
  return point.value;
}

}  // namespace plaice
