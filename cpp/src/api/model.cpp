#include <algorithm>

#include "api/access.hpp"
#include "file/disk.hpp"

namespace plaice {
namespace {

core::Document& document_of(const Model& model) { return core::Access::state(model).document; }

void require_new(const core::Document& document, const std::string& name) {
  if (name.empty()) throw ModelError("A name must not be empty.");
  if (std::ranges::count(document.names, name, &core::Document::Name::name) > 0)
    throw ModelError("The name \"", name, "\" is used twice.");
}

/// Declares a variable by calling declare(model).
Array declared(const Model& model, const std::string& name, auto declare) {
  core::Document& document = document_of(model);
  require_new(document, name);
  const core::Array value = declare(document.model);
  document.names.push_back({name, value, static_cast<int>(document.model.variables().size()) - 1});
  return core::publish(value);
}

std::vector<double> numbers(const char* what, const std::string& name, const Array& x,
                            const Shape& shape) {
  try {
    core::Graph graph;
    return core::evaluate(
        core::broadcast_to(core::constant(graph, x.values(), x.shape()), shape).flat());
  } catch (const ModelError& error) {
    throw ModelError("In the ", what, " of \"", name, "\": ", error.what());
  }
}

}  // namespace

Model::Model() : state_(std::make_unique<State>()) {}
Model::Model(Model&&) noexcept = default;
Model& Model::operator=(Model&&) noexcept = default;
Model::~Model() = default;

Model Model::load(const std::string& path) {
  core::Document loaded = core::load_document(path);
  Model model;
  document_of(model) = {loaded.model, loaded.names, {}, loaded.labels};
  return model;
}

void Model::save(const std::string& path) const {
  core::write_atomically(path, core::encode_document(document_of(*this)));
}

Array Model::param(const std::string& name, const Array& start, const Bounds& bounds) {
  const Shape& shape = start.shape();
  return declared(*this, name, [&](core::Model& model) {
    return model.parameter(name, shape, numbers("start", name, start, shape),
                           numbers("lower bound", name, bounds.lower, shape),
                           numbers("upper bound", name, bounds.upper, shape));
  });
}

Array Model::correlation(const std::string& name, int size) {
  return declared(*this, name, [&](core::Model& model) { return model.correlation(name, size); });
}

Array Model::random(const std::string& name, const Shape& shape, const Array& start) {
  return declared(*this, name, [&](core::Model& model) {
    return model.random(name, shape, numbers("start", name, start, shape));
  });
}

Array Model::data(const std::string& name, const Array& values) {
  return declared(*this, name, [&](core::Model& model) {
    return model.data(name, values.shape(), values.values());
  });
}

void Model::prior(const Array& effects, const Distribution& distribution) {
  core::Model& model = document_of(*this).model;
  model.prior(core::bring(effects, model.graph()), core::bring(distribution, model.graph()));
}

void Model::observe(const std::string& name, const Distribution& distribution, const Array& values,
                    const std::optional<Array>& weights) {
  declared(*this, name, [&](core::Model& model) {
    return model.observe(name, core::bring(distribution, model.graph()), values.shape(),
                         values.values(),
                         weights ? core::bring(*weights, model.graph()) : core::Array());
  });
}

void Model::add(const Array& log_density) {
  core::Model& model = document_of(*this).model;
  model.add(core::bring(log_density, model.graph()));
}

void Model::report(const std::string& name, const Array& expression) {
  core::Document& document = document_of(*this);
  require_new(document, name);
  document.names.push_back({name, core::bring(expression, document.model.graph())});
}

Array Model::operator[](const std::string& name) const {
  return core::publish(document_of(*this)[name].value);
}

Fit Model::fit(const Options& options) const {
  const core::Document& document = document_of(*this);
  const core::Options numbered = core::numbered(document, options);
  core::Context context(options.threads, core::watcher_for(options.progress));
  core::Fit fit(std::make_shared<core::Setup>(document.model, numbered, context), context);
  return core::Access::make<Fit>(core::with_fit(document, std::move(fit)), options.threads,
                                 options.progress);
}

Objective Model::objective(const Options& options) const {
  const core::Document& document = document_of(*this);
  core::Context context;
  return core::Access::make<Objective>(
      std::make_shared<core::Setup>(document.model, core::numbered(document, options), context),
      options.threads);
}

}  // namespace plaice
