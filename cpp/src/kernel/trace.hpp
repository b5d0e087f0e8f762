#pragma once

#include <optional>
#include <unordered_map>

#include "derive/entries.hpp"
#include "kernel/workspace.hpp"

namespace plaice::core {

/// Single elements of expressions, as a straight line of scalar steps. This serves work that must
/// go one element at a time, such as simulating a series or predicting one observation.
/// What does not depend on the chosen inputs is left to a plan, whose results are `known()`.
class Trace {
 public:
  using Element = std::pair<NodeId, int>;
  /// An element of a chosen input is defined as some other element, or else is a leaf to be set.
  using Definition = std::function<std::optional<Element>(Element)>;

  Trace(std::span<const Expr> results, std::span<const Expr> inputs, Definition define = {});

  const std::vector<Expr>& known() const { return known_; }

  /// Adds the steps for an element of results[number], and returns its slot. There is none if the
  /// element depends on itself, or on an operation that cannot be taken apart.
  std::optional<int> add(int number, int element);
  /// Forgets the steps.
  void clear();

  /// The leaves' slots, and the elements that they stand for.
  const std::vector<std::pair<int, Element>>& leaves() const { return leaves_; }
  /// Slots that hold the known values, from target `target` of a plan for `known()`.
  std::vector<double> start(const Workspace& workspace, int target) const;
  void run(std::span<double> slots) const;

  /// results[number] as it was traced, for a definition to refer to.
  Expr result(int number) const { return results_[number]; }

 private:
  struct Step {
    int result, function, orders;
    std::array<int, 3> operands;
  };

  /// The elements that one is made from; none if they cannot be told.
  std::optional<std::vector<Element>> sources_of(Element element);
  int combine(Element element, std::span<const int> operands);

  Graph& graph_;
  Definition define_;
  std::vector<Expr> results_, known_;
  std::vector<bool> varies_;
  std::unordered_map<NodeId, int> known_numbers_;
  std::unordered_map<NodeId, RowLists> scatters_;
  std::unordered_map<NodeId, std::vector<int>> part_starts_;

  std::unordered_map<std::int64_t, int> slots_;
  int slot_count_ = 1;  // slot 0 is zero
  std::vector<std::pair<int, Element>> leaves_, loads_;
  std::vector<Step> steps_;
};

}  // namespace plaice::core
