#pragma once

#include <memory>
#include <span>
#include <vector>

#include "kernel/plan.hpp"
#include "support/context.hpp"
#include "support/memory.hpp"

namespace plaice::core {

/// The numbers of one plan. A run repeats only the stages whose inputs have changed.
class Workspace {
 public:
  explicit Workspace(std::shared_ptr<const Plan> plan);

  /// An input, to be written before the next run.
  std::span<double> input(int number);
  void set(int number, std::span<const double> values);

  void run(int target, Context& context);
  /// Valid until an input changes.
  std::span<const double> result(int target, int number) const;

 private:
  void run_stage(int number, Context& context);
  void run_step(const Plan::Step& step, Context& context);
  void run_group(const Plan::Group& group, Context& context);
  void run_chunk(const Plan::Group& group, int chunk, double* registers) const;

  std::shared_ptr<const Plan> plan_;
  const Kernels& kernels_;
  Buffer numbers_;
  std::vector<Buffer> registers_;  // by thread
  std::vector<Operation::Evaluator> evaluators_;
  std::vector<bool> current_;  // by stage
};

/// The value of an expression that has no inputs.
std::vector<double> evaluate(Expr expression);

}  // namespace plaice::core
