#include "model/model.hpp"

#include <algorithm>
#include <cmath>

#include "kernel/workspace.hpp"
#include "matrix/matrix.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

using Role = Variable::Role;

Dependence dependence_of(Role role) {
  if (role == Role::Data || role == Role::Observation) return kData;
  return role == Role::Effect ? kEffects : kParameters;
}

void check_observation(const Statement& statement, const Variable& variable,
                       const std::function<Graph::Values(int)>& values_of) {
  const std::vector<double>& values = *values_of(statement.variable);
  const auto refuse = [&](const std::string& found) {
    const Distribution& d = *statement.distribution;
    throw DataError("Values from ", d.family->name, " must be ", d.family->support(d), ", but ",
                    found, ".");
  };
  for (int k = 0; k < std::ssize(values); ++k) {
    if (std::isinf(values[k])) refuse(text(variable.element(k), " is ", values[k]));
  }
  if (statement.weights && !(statement.weights.flat().node().depends & ~kData)) {
    const std::vector<double> weights = evaluate(statement.weights, values_of);
    for (int k = 0; k < std::ssize(weights); ++k) {
      if (weights[k] >= 0 && std::isfinite(weights[k])) continue;
      throw DataError("The weights of \"", variable.name,
                      "\" must be finite and zero or more, but weights",
                      describe_position(statement.weights.shape(), k), " is ", weights[k], ".");
    }
  }
  // A support that moves with the parameters is left to the density.
  if (values.empty() || statement.possible.flat().node().depends & ~kData) return;
  const std::vector<double> possible = evaluate(statement.possible, values_of);
  const int length = static_cast<int>(values.size() / possible.size());
  for (int k = 0; k < std::ssize(possible); ++k) {
    if (possible[k] != 0) continue;
    const std::span<const double> value(&values[k * length], length);
    if (std::ranges::any_of(value, [](double x) { return std::isnan(x); })) continue;
    std::string shown;
    for (double x : value.first(std::min(length, 20))) shown += text(shown.empty() ? "" : ", ", x);
    refuse(text(variable.name, describe_position(statement.possible.shape(), k), " is ", shown));
  }
}

}  // namespace

std::string Variable::element(int position) const {
  if (role != Role::Correlation) return name + describe_position(input.shape(), position);
  int row = 1;
  while (position >= row) position -= row++;
  return text(name, "[", row, ", ", position, "]");
}

Variable Model::declare(std::string name, Role role, const Shape& shape,
                        std::vector<double> values) {
  if (names_.contains(name)) throw ModelError("The name \"", name, "\" is used twice.");
  const int size = size_of(shape);
  if (std::ssize(values) != size) {
    throw ModelError("\"", name, "\" has shape ", core::describe(shape), " but ", values.size(),
                     " values.");
  }
  const Array node(input(*graph_, static_cast<int>(variables_.size()), size, dependence_of(role)),
                   shape);
  return {std::move(name), role, node, node,
          std::make_shared<const std::vector<double>>(std::move(values))};
}

Array Model::keep(Variable variable) {
  names_.insert(variable.name);
  variables_.push_back(std::move(variable));
  return variables_.back().value;
}

Array Model::parameter(std::string name, const Shape& shape, std::vector<double> start,
                       std::vector<double> lower, std::vector<double> upper) {
  Variable variable = declare(std::move(name), Role::Parameter, shape, std::move(start));
  if (lower.size() != variable.values->size() || upper.size() != lower.size()) {
    throw ModelError("\"", variable.name, "\" needs bounds for each of its elements.");
  }
  for (int k = 0; k < std::ssize(lower); ++k) {
    if (lower[k] < upper[k]) continue;
    throw ModelError("The lower bound of ", variable.element(k), " is ", lower[k],
                     ", which is not below its upper bound ", upper[k], ".");
  }
  variable.lower = std::move(lower);
  variable.upper = std::move(upper);
  check_values(variable, *variable.values, "start");
  return keep(std::move(variable));
}

// The rows of a unit lower triangular matrix, scaled to length 1, are a Cholesky factor. Its free
// entries are sinh(x), so that a correlation nears 1 as fast as a bounded parameter its bound.
Array Model::correlation(std::string name, int order) {
  if (order < 1)
    throw ModelError("The size of \"", name, "\" must be at least 1, not ", order, ".");
  const int count = (size_of({order, order}) - order) / 2;
  Variable variable =
      declare(std::move(name), Role::Correlation, {count}, std::vector<double>(count));
  variable.lower.assign(count, -math::kInfinity);
  variable.upper.assign(count, math::kInfinity);
  std::vector<int> places;
  for (int i = 0; i < order; ++i) {
    for (int j = 0; j < order; ++j) places.push_back(j < i ? i * (i - 1) / 2 + j : Index::kHole);
  }
  const Array identity = identity_matrix(*graph_, order);
  const Array lower =
      identity + Array(gather(sinh(variable.input.flat()), Index(places)), {order, order});
  const Array factor = lower / expand_axis(sqrt(sum(square(lower), -1)), -1);
  variable.value = where(identity, 1.0, matmul(factor, transpose(factor)));
  return keep(std::move(variable));
}

Array Model::random(std::string name, const Shape& shape, std::vector<double> start) {
  Variable variable = declare(std::move(name), Role::Effect, shape, std::move(start));
  check_values(variable, *variable.values, "start");
  return keep(std::move(variable));
}

Array Model::data(std::string name, const Shape& shape, std::vector<double> values) {
  return keep(declare(std::move(name), Role::Data, shape, std::move(values)));
}

void Model::require_own(const Array& x) const {
  if (&x.graph() != graph_.get()) throw ModelError("An expression belongs to another model.");
}

void Model::require_fit(const Distribution& distribution, const Array& subject,
                        const std::string& what) const {
  distribution.transformed([this](const Array& x) { return require_own(x), x; });
  const Family& family = *distribution.family;
  const Shape natural = family.natural_shape(distribution), &shape = subject.shape();
  const auto fits = [](int length, int wanted) { return length == 1 || length == wanted; };
  if (natural.size() > shape.size() ||
      !std::equal(natural.rbegin(), natural.rend(), shape.rbegin(), fits)) {
    throw ModelError(what, " has shape ", core::describe(shape), ", but its ", family.name,
                     " has shape ", core::describe(natural), ".");
  }
  try {
    const Shape density = family.log_density(distribution, subject).shape();
    const Shape values(shape.begin(), shape.end() - distribution.event_rank());
    if (broadcast_shapes(density, values) != values) {
      throw ModelError("The density has shape ", core::describe(density), ".");
    }
  } catch (const ModelError& error) {
    throw ModelError(what, ", of shape ", core::describe(shape), ", cannot have this ", family.name,
                     ". ", error.what());
  }
}

void Model::prior(const Array& subject, const Distribution& distribution) {
  require_own(subject);
  if (subject.size() > 0 && !(subject.flat().node().depends & ~kData)) {
    throw ModelError("A prior is for random effects or parameters. For data, use observe.");
  }
  const Expr source =
      subject.flat().node().op == Op::Gather ? subject.flat().operand(0) : subject.flat();
  const bool named = source.node().op == Op::Input && source.node().detail >= 0;
  require_fit(distribution, subject,
              named ? "The prior's subject \"" + variables_[source.node().detail].name + "\""
                    : "The prior's subject");
  if (distribution.family->is_discrete(distribution) && subject.flat().node().depends & kEffects) {
    throw ModelError("Random effects are continuous, so they cannot have a ",
                     distribution.family->name, " prior.");
  }
  if (subject.size() > 0) statements_.push_back({Statement::Kind::Prior, subject, distribution});
}

Array Model::observe(std::string name, const Distribution& distribution, const Shape& shape,
                     std::vector<double> values, const Array& weights) {
  Variable variable = declare(std::move(name), Role::Observation, shape, std::move(values));
  require_fit(distribution, variable.input, "\"" + variable.name + "\"");
  const int number = static_cast<int>(variables_.size());
  const Shape density(shape.begin(), shape.end() - distribution.event_rank());
  Statement statement{
      Statement::Kind::Observation,
      variable.input,
      distribution,
      number,
      weights,
      broadcast_to(distribution.family->possible(distribution, variable.input), density)};
  if (weights) {
    require_own(weights);
    const auto fits = [](int length, int wanted) { return length == 1 || length == wanted; };
    if (weights.shape().size() > density.size() ||
        !std::equal(weights.shape().rbegin(), weights.shape().rend(), density.rbegin(), fits)) {
      throw ModelError("The weights of \"", variable.name, "\" have shape ",
                       core::describe(weights.shape()), ", but its log densities have shape ",
                       core::describe(density), ".");
    }
  }
  check_observation(statement, variable,
                    [&](int k) { return k == number ? variable.values : variables_[k].values; });
  const std::vector<double>& given = *variable.values;
  std::vector<bool> missing(given.size());
  for (std::size_t k = 0; k < given.size(); ++k) missing[k] = std::isnan(given[k]);
  if (distribution.event_rank() > 0 && std::ranges::count(missing, true) > 0) {
    try {
      distribution.family->log_density_of_present(distribution, variable.input, missing);
    } catch (const DataError& error) {
      throw DataError("In \"", variable.name, "\", ", error.what());
    }
  }
  statements_.push_back(std::move(statement));
  return keep(std::move(variable));
}

void Model::add(const Array& log_density) {
  require_own(log_density);
  statements_.push_back({Statement::Kind::Term, log_density});
}

Assignment Model::declared_values() const {
  Assignment values;
  for (const Variable& variable : variables_) values.push_back(variable.values);
  return values;
}

void Model::check_observations(const Assignment& values) const {
  for (const Statement& statement : statements_) {
    if (statement.kind != Statement::Kind::Observation) continue;
    check_observation(statement, variables_[statement.variable], [&](int k) { return values[k]; });
  }
}

std::vector<int> Model::variables_in(const Array& x) const {
  const auto held = graph_->lock();
  std::vector<int> found;
  for (NodeId id : graph_->ancestors(std::array{x.flat().id()})) {
    const Node& node = (*graph_)[id];
    if (node.op == Op::Input && node.detail >= 0) found.push_back(node.detail);
  }
  return found;
}

std::string Model::describe(int number) const {
  const Statement& statement = statements_[number];
  if (statement.kind == Statement::Kind::Observation) {
    return "the observation \"" + variables_[statement.variable].name + "\"";
  }
  if (statement.kind == Statement::Kind::Term) {
    const auto earlier = std::ranges::count(statements_.begin(), statements_.begin() + number,
                                            Statement::Kind::Term, &Statement::kind);
    return text("add() term number ", earlier + 1);
  }
  std::string names;
  for (int k : variables_in(statement.subject))
    names += (names.empty() ? "\"" : ", \"") + variables_[k].name + "\"";
  return "the " + statement.distribution->family->name + " prior of " + names;
}

std::vector<double> evaluate(const Array& x, const std::function<Graph::Values(int)>& values_of) {
  Graph graph;
  Expr copy;
  {
    const Graph& source = x.graph();
    const auto held = source.lock();
    copy = Copier(source, graph, [&](NodeId id, std::span<const Expr>) {
      if (source[id].op != Op::Input || source[id].detail < 0) return Expr();
      return Expr(graph, graph.add_constant(values_of(source[id].detail)));
    })(x.flat().id());
  }
  return evaluate(copy);
}

void check_values(const Variable& variable, std::span<const double> values, std::string_view what) {
  const bool fixed = what == "fix";
  for (int k = 0; k < std::ssize(values); ++k) {
    const double x = values[k];
    if (fixed && std::isnan(x)) continue;
    const auto refuse = [&](const auto&... reason) {
      throw ModelError("The ", fixed ? "fixed value" : "start", " of ", variable.element(k), " is ",
                       x, ", but it must be ", reason..., ".");
    };
    if (!std::isfinite(x)) refuse("finite");
    if (variable.lower.empty()) continue;
    const double lower = variable.lower[k], upper = variable.upper[k];
    if (x < lower || (x == lower && !fixed)) refuse("above its lower bound ", lower);
    if (x > upper || (x == upper && !fixed)) refuse("below its upper bound ", upper);
  }
}

std::vector<double> correlation_inputs(const Variable& variable,
                                       const std::vector<double>& matrix) {
  const int order = variable.value.length(0);
  Graph graph;
  const std::vector<double> factor =
      evaluate(cholesky(constant(graph, matrix, {order, order})).flat());
  bool valid = is_symmetric(matrix.data(), order) && std::isfinite(factor.back());
  std::vector<double> inputs;
  for (int i = 0; i < order; ++i) {
    valid = valid && std::abs(matrix[i * (order + 1)] - 1) < 1e-8;
    for (int j = 0; j < i; ++j)
      inputs.push_back(std::asinh(factor[i * order + j] / factor[i * (order + 1)]));
  }
  if (!valid) {
    throw ModelError("\"", variable.name,
                     "\" can only be set as a whole, to a symmetric positive "
                     "definite matrix with ones on its diagonal.");
  }
  return inputs;
}

}  // namespace plaice::core
