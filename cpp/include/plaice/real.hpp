#pragma once

#include <span>

#include "plaice/math.hpp"

namespace plaice {
namespace core {
class Graph;
struct Access;
}  // namespace core

#pragma GCC visibility push(default)

/// The scalar type with which a likelihood is recorded. It has no value to read, only a history,
/// which ends with the call of `record` that made it: do not keep one beyond that.
class Real {
 public:
  Real(double value = 0) : value_(value) {}

  // These two serve the functions of math.hpp, and are not for users.
  Real constant(double value) const { return value; }
  static Real apply(core::fn::Id function, std::span<const Real> operands);

 private:
  friend struct core::Access;

  core::Graph* graph_ = nullptr;
  union {
    double value_;  // without a graph
    int node_;
  };
};

#pragma GCC visibility pop

}  // namespace plaice
