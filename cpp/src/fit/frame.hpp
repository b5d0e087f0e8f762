#pragma once

#include <map>
#include <vector>

#include "fit/placement.hpp"
#include "kernel/workspace.hpp"

namespace plaice::core {

/// A plan whose inputs are the parameters, the effects, any extra ones, and then some data.
struct Program {
  static constexpr int kParameterInput = 0, kEffectInput = 1, kFirstExtraInput = 2;

  /// A workspace that holds the data.
  Workspace start(const Assignment& values) const;
  void load(Workspace& workspace, const Assignment& values) const;

  std::shared_ptr<const Plan> plan;
  std::vector<int> data_variables;
};

/// A private graph in which the model's variables are parts of two vectors, the parameters and
/// the effects. Derivatives are built here, and the model's own graph is only read.
class Frame {
 public:
  Frame(const Model& model, const Placement& placement);

  Graph& graph() { return graph_; }
  Expr parameters() const { return inputs_[Program::kParameterInput]; }
  Expr effects() const { return inputs_[Program::kEffectInput]; }
  /// Extra inputs are numbered in the order they are made.
  Expr extra_input(int size, Dependence kind);

  Array import(const Array& x);
  Distribution import(const Distribution& distribution);
  /// A statement's log densities, weighted, with zero for each missing value.
  /// `adjust` may change the distribution once it is imported.
  Array log_density(const Statement& statement, const Assignment& values,
                    const std::function<Distribution(Distribution)>& adjust = std::identity());
  /// Minus the sum of the chosen statements' log densities.
  Expr negative_log_density(const Assignment& values,
                            const std::function<bool(const Statement&)>& chosen);

  Program compile(const std::vector<std::vector<Expr>>& targets) const;

 private:
  Expr variable(int number);

  const Model& model_;
  const Placement& placement_;
  Graph graph_;
  Copier copier_;
  std::vector<Expr> inputs_;
  std::map<int, Expr> data_;
};

/// Which values are NaN; empty if none is.
std::vector<bool> missing_elements(const std::vector<double>& values);

}  // namespace plaice::core
