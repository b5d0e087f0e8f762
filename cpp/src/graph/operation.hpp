#pragma once

#include <functional>
#include <string>
#include <utility>

#include "graph/expr.hpp"
#include "support/context.hpp"
#include "support/record.hpp"

namespace plaice::core {

/// y = M x, applied to each fibre (row or column) of an array.
struct LinearMap {
  int result_length, operand_length;
  /// A position in the result, as its fibre and its place i in that fibre.
  std::function<std::pair<int, int>(int position)> locate;
  /// The operand's position for place j of a fibre.
  std::function<int(int fibre, int j)> source;
  /// R M, for a row-major R with `count` rows.
  std::function<Expr(Expr rows, int count)> pull;
  /// M[i, j] is entries[i * row_stride + j * column_stride], if M is at hand.
  Expr entries = {};
  int row_stride = 0, column_stride = 0;
};

/// An operation on whole arrays, with its value and its derivatives as further nodes.
class Operation {
 public:
  /// Computes the result. Each workspace has its own, so it may keep state.
  using Evaluator =
      std::function<void(std::span<const double* const> operands, double* result, Context&)>;

  virtual ~Operation() = default;

  /// Operations with equal keys are the same function.
  virtual std::string key() const = 0;
  /// The name and settings under which it is stored. Only what users can write needs one.
  virtual Record record() const { throw std::logic_error(key() + " cannot be stored"); }
  /// The sizes of the result and then the operands, against which a stored node is checked.
  virtual std::vector<double> sizes() const { return {}; }
  virtual Evaluator evaluator() const = 0;
  /// The same result from elementwise nodes, gathers and scatters, if there is such a form.
  virtual Expr written_out(Expr) const { return {}; }
  virtual bool differentiable() const { return true; }

  /// An operand's share of the result's adjoint, and the result's share of an operand's tangent.
  virtual Expr pullback(Expr result, int operand, Expr adjoint) const = 0;
  virtual Expr pushforward(Expr result, int operand, Expr tangent) const = 0;

  /// The sparse Hessian passes through linear maps only. If the result is not linear in the
  /// operands marked in `varying`, this is a stand-in with the same value and first two
  /// derivatives, in which whatever is not linear is held. Otherwise it is no expression.
  virtual Expr stand_in(Expr result, unsigned varying) const = 0;
  /// The map from one operand, for which `stand_in` gave no expression.
  virtual LinearMap linear_map(Expr result, int operand) const;
};

/// An operation through which no derivative passes.
class OpaqueOperation : public Operation {
 public:
  bool differentiable() const final { return false; }
  Expr pullback(Expr, int, Expr) const final { return {}; }
  Expr pushforward(Expr, int, Expr) const final { return {}; }
  Expr stand_in(Expr, unsigned) const final { return {}; }
};

inline LinearMap Operation::linear_map(Expr, int) const {
  throw std::logic_error(key() + " is not linear");
}

}  // namespace plaice::core
