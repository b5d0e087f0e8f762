#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "graph/operation.hpp"
#include "kernel/kernels.hpp"

namespace plaice::core {

/// Steps that compute some lists of expressions, the targets, from some inputs. A plan is
/// immutable and independent of its graph; its numbers live in a Workspace. Every target after the
/// first reuses what the first one computed. There may be up to eight.
struct Plan {
  Plan(const Graph& graph, std::span<const Expr> inputs,
       const std::vector<std::vector<Expr>>& targets);

  /// A place in the workspace's one array.
  using Offset = std::uint32_t;
  struct Range {
    Offset offset;
    int size;
  };

  /// What a step's offset counts from: the workspace, the same moved on by the block's start, or
  /// the thread's registers.
  enum Base : std::uint8_t { kFixed, kMoving, kRegister };

  enum class Kind : std::uint8_t { Elementwise, Fill, Gather, Sum, Scatter, Concat, Call, Group };

  struct Step {
    Kind kind;
    /// Two bits of Base for each of `places`.
    std::uint8_t bases = 0;
    std::uint16_t orders = 0;
    int size = 0;
    /// The result, then the operands. A fused Sum or Scatter has the number of its sink first.
    Offset places[4] = {};
    union {
      ElementwiseKernel kernel;
      /// The row of `indexes`, `concats`, `calls` or `groups`.
      int row;
    };
  };

  /// Each chunk of a group adds into its own window on the result; where these overlap they are
  /// then added in order.
  struct Sink {
    struct Window {
      int low;
      Range copy;
      /// The positions that no other window has, which the chunk itself stores.
      int own_begin = 0, own_end = 0;
    };
    Range result;
    std::vector<Window> windows;
  };

  struct Group {
    int size, chunk_length;
    std::vector<Step> steps;
    std::vector<Sink> sinks;
  };

  struct Call {
    std::shared_ptr<const Operation> operation;
    std::vector<Offset> operands;
  };

  struct Stage {
    Dependence depends = 0;
    std::vector<Step> steps;
  };

  struct Input {
    Range range;
    Dependence kind;
  };

  std::size_t workspace_size = 0;
  int register_count = 0;
  std::vector<std::pair<Offset, double>> scalars;
  std::vector<std::pair<Offset, Graph::Values>> arrays;
  std::vector<Input> inputs;
  std::vector<std::vector<Range>> results;
  std::vector<Stage> stages;
  std::vector<Index> indexes;
  std::vector<std::vector<Range>> concats;
  std::vector<Call> calls;
  std::vector<Group> groups;
};

}  // namespace plaice::core
