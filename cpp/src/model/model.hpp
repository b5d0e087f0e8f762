#pragma once

#include <memory>
#include <optional>
#include <string>
#include <unordered_set>
#include <vector>

#include "distribution/distribution.hpp"

namespace plaice::core {

/// A named input of the model. Its number is its input node's tag.
struct Variable {
  enum class Role { Parameter, Correlation, Effect, Data, Observation };

  bool is_estimated() const { return role == Role::Parameter || role == Role::Correlation; }
  /// `name[1, 2]`, or the name alone for a scalar.
  std::string element(int position) const;

  std::string name;
  Role role;
  Array input;
  /// What the user sees: the input, or the correlation matrix made from it.
  Array value;
  /// The start, or the data.
  Graph::Values values;
  /// For each element of a parameter.
  std::vector<double> lower, upper;
};

/// As files and Python call it.
const char* role_name(Variable::Role role);

/// The numbers of every variable, by its number.
using Assignment = std::vector<Graph::Values>;

/// One term of the joint log density.
struct Statement {
  enum class Kind { Prior, Observation, Term };

  Kind kind;
  /// What has the distribution, or the term itself.
  Array subject;
  std::optional<Distribution> distribution;
  /// For an observation: its variable, its weights if any, and 1 for each value in the support.
  int variable = -1;
  Array weights, possible;
};

/// Variables and the statements about them. Copies share the graph, which only grows.
class Model {
 public:
  Graph& graph() const { return *graph_; }
  const std::shared_ptr<Graph>& shared_graph() const { return graph_; }
  const std::vector<Variable>& variables() const { return variables_; }
  const std::vector<Statement>& statements() const { return statements_; }

  /// Each array of numbers has one for every element.
  Array parameter(std::string name, const Shape& shape, std::vector<double> start,
                  std::vector<double> lower, std::vector<double> upper);
  Array correlation(std::string name, int order);
  Array random(std::string name, const Shape& shape, std::vector<double> start);
  Array data(std::string name, const Shape& shape, std::vector<double> values);

  void prior(const Array& subject, const Distribution& distribution);
  /// NaN marks a missing value.
  Array observe(std::string name, const Distribution& distribution, const Shape& shape,
                std::vector<double> values, const Array& weights = {});
  void add(const Array& log_density);

  /// The variables and statements, with some other expressions in them.
  Record record(std::span<const Array> others) const;
  /// Fills a new model from its record, and returns those other expressions.
  std::vector<Array> restore(const Record& record);

  /// The starts and the data as declared.
  Assignment declared_values() const;
  /// Refuses an observed value that its distribution cannot produce.
  void check_observations(const Assignment& values) const;
  /// How a message refers to a statement.
  std::string describe(int statement) const;
  /// The variables that an expression is made from.
  std::vector<int> variables_in(const Array& x) const;

 private:
  Variable declare(std::string name, Variable::Role role, const Shape& shape,
                   std::vector<double> values);
  Array keep(Variable variable);
  void require_own(const Array& x) const;
  void require_fit(const Distribution& distribution, const Array& subject,
                   const std::string& what) const;

  std::shared_ptr<Graph> graph_ = std::make_shared<Graph>();
  std::vector<Variable> variables_;
  std::vector<Statement> statements_;
  std::unordered_set<std::string> names_;
};

/// The numbers of an expression, given those of the variables in it.
std::vector<double> evaluate(const Array& x, const std::function<Graph::Values(int)>& values_of);

/// Throws unless each value is finite and, for a parameter, within its bounds. `what` is "start"
/// or "fix"; only a fixed value may be on a bound, or NaN.
void check_values(const Variable& variable, std::span<const double> values, std::string_view what);

/// The free numbers of a correlation parameter that give this matrix.
std::vector<double> correlation_inputs(const Variable& variable, const std::vector<double>& matrix);

}  // namespace plaice::core
