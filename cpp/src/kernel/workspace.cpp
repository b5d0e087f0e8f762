#include "kernel/workspace.hpp"

#include <algorithm>

#include "kernel/moves.hpp"
#include "kernel/schedule.hpp"

namespace plaice::core {
namespace {

using Kind = Plan::Kind;

/// Waking a thread costs about as much as this many elementwise operations.
constexpr double kWorthThreads = 3e5;

/// Completes a sink's result wherever no one chunk has stored it.
void join_windows(const Plan::Sink& sink, double* numbers) {
  double* const result = numbers + sink.result.offset;
  int done = 0;
  for (const auto& [low, copy, own_begin, own_end] : sink.windows) {
    if (own_begin == own_end) continue;
    std::fill(result + done, result + own_begin, 0.0);
    done = own_end;
  }
  std::fill(result + done, result + sink.result.size, 0.0);
  for (const auto& [low, copy, own_begin, own_end] : sink.windows) {
    const double* part = numbers + copy.offset;
    for (int k = low; k < own_begin; ++k) result[k] += part[k - low];
    for (int k = own_end; k < low + copy.size; ++k) result[k] += part[k - low];
  }
}

}  // namespace

Workspace::Workspace(std::shared_ptr<const Plan> plan)
    : plan_(std::move(plan)),
      kernels_(kernels()),
      numbers_(plan_->workspace_size),
      current_(plan_->stages.size()) {
  for (const auto& [offset, value] : plan_->scalars) numbers_.data()[offset] = value;
  for (const auto& [offset, values] : plan_->arrays) {
    std::ranges::copy(*values, numbers_.data() + offset);
  }
  for (const Plan::Call& call : plan_->calls) evaluators_.push_back(call.operation->evaluator());
}

std::span<double> Workspace::input(int number) {
  const auto& [range, kind] = plan_->inputs[number];
  for (std::size_t stage = 0; stage < current_.size(); ++stage) {
    if (plan_->stages[stage].depends & kind) current_[stage] = false;
  }
  return {numbers_.data() + range.offset, static_cast<std::size_t>(range.size)};
}

void Workspace::set(int number, std::span<const double> values) {
  std::ranges::copy(values, input(number).begin());
}

std::span<const double> Workspace::result(int target, int number) const {
  const Plan::Range& range = plan_->results[target][number];
  return {numbers_.data() + range.offset, static_cast<std::size_t>(range.size)};
}

void Workspace::run(int target, Context& context) {
  for (int stage = 0; stage < Schedule::kSharedStage; ++stage) run_stage(stage, context);
  if (target == 0) return;
  run_stage(Schedule::kSharedStage, context);
  run_stage(Schedule::stage_of_target(target), context);
}

void Workspace::run_stage(int number, Context& context) {
  if (current_[number]) return;
  double* const at = numbers_.data();
  for (const Plan::Step& step : plan_->stages[number].steps) {
    if (step.kind == Kind::Elementwise) [[likely]] {
      const Plan::Offset* p = step.places;
      step.kernel(at + p[0], at + p[1], at + p[2], at + p[3], step.size, step.orders);
    } else {
      run_step(step, context);
    }
  }
  current_[number] = true;
}

void Workspace::run_step(const Plan::Step& step, Context& context) {
  double* const at = numbers_.data();
  double* result = at + step.places[0];
  const double* operand = at + step.places[1];
  switch (step.kind) {
    case Kind::Fill:
      return kernels_.fill(result, *operand, step.size);
    case Kind::Gather:
      return gather_part(kernels_, plan_->indexes[step.row], 0, step.size, operand, result);
    case Kind::Sum:
      *result = kernels_.sum(operand, step.size);
      return;
    case Kind::Scatter: {
      const Index& index = plan_->indexes[step.row];
      std::fill_n(result, step.size, 0.0);
      return scatter_part(kernels_, index, 0, index.size(), operand, result, 0);
    }
    case Kind::Concat:
      for (const auto& [offset, size] : plan_->concats[step.row]) {
        if (size == 1) {
          *result++ = at[offset];
        } else {
          result = std::copy_n(at + offset, size, result);
        }
      }
      return;
    case Kind::Call: {
      std::vector<const double*> operands;
      for (Plan::Offset offset : plan_->calls[step.row].operands) operands.push_back(at + offset);
      evaluators_[step.row](operands, result, context);
      if (step.size > kBlock) context.poll();
      return;
    }
    default:
      return run_group(plan_->groups[step.row], context);
  }
}

void Workspace::run_group(const Plan::Group& group, Context& context) {
  const int chunks = (group.size - 1) / group.chunk_length + 1;
  const bool threaded = chunks > 1 && 1.0 * group.size * group.steps.size() > kWorthThreads;
  while (std::ssize(registers_) < (threaded ? context.threads() : 1)) {
    registers_.emplace_back(std::size_t{kBlock} * plan_->register_count);
  }
  if (threaded) {
    context.parallel_for(chunks, [&](int chunk, int thread) {
      run_chunk(group, chunk, registers_[thread].data());
      if (thread == 0) context.poll();
    });
  } else {
    for (int chunk = 0; chunk < chunks; ++chunk) run_chunk(group, chunk, registers_[0].data());
  }
  if (chunks == 1) return;
  for (const Plan::Sink& sink : group.sinks) join_windows(sink, numbers_.data());
  context.poll();
}

void Workspace::run_chunk(const Plan::Group& group, int chunk, double* registers) const {
  double* const at = numbers_.data();
  for (const Plan::Sink& sink : group.sinks) {
    std::fill_n(at + sink.windows[chunk].copy.offset, sink.windows[chunk].copy.size, 0.0);
  }
  const int first = chunk * group.chunk_length;
  const int end = first + std::min(group.chunk_length, group.size - first);
  for (int begin = first, size; begin < end; begin += size) {
    size = std::min(kBlock, end - begin);
    double* const bases[] = {at, at + begin, registers};
    for (const Plan::Step& step : group.steps) {
      const auto place = [&](int k) { return bases[step.bases >> 2 * k & 3] + step.places[k]; };
      if (step.kind == Kind::Elementwise) {
        step.kernel(place(0), place(1), place(2), place(3), size, step.orders);
      } else if (step.kind == Kind::Gather) {
        gather_part(kernels_, plan_->indexes[step.row], begin, size, place(1), place(0));
      } else if (step.kind == Kind::Fill) {
        kernels_.fill(place(0), *place(1), size);
      } else {
        const auto& [low, copy, own_begin, own_end] = group.sinks[step.places[0]].windows[chunk];
        if (step.kind == Kind::Sum) {
          at[copy.offset] += kernels_.sum(place(1), size);
        } else {
          scatter_part(kernels_, plan_->indexes[step.row], begin, size, place(1), at + copy.offset,
                       low);
        }
      }
    }
  }
  for (const Plan::Sink& sink : group.sinks) {
    const auto& [low, copy, own_begin, own_end] = sink.windows[chunk];
    std::copy_n(at + copy.offset + (own_begin - low), own_end - own_begin,
                at + sink.result.offset + own_begin);
  }
}

std::vector<double> evaluate(Expr expression) {
  if (const auto known = expression.known()) return std::vector(expression.size(), *known);
  Workspace workspace(std::make_shared<Plan>(expression.graph(), std::span<const Expr>(),
                                             std::vector<std::vector<Expr>>{{expression}}));
  Context context;
  workspace.run(0, context);
  const std::span<const double> result = workspace.result(0, 0);
  return {result.begin(), result.end()};
}

}  // namespace plaice::core
