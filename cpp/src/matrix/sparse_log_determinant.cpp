#include <algorithm>

#include "graph/operation.hpp"
#include "matrix/matrix.hpp"
#include "plaice/errors.hpp"

namespace plaice {
namespace {

/// The result holds the log determinant, then half its gradient: the inverse at the entries.
class SparseLogDeterminant : public Operation {
 public:
  explicit SparseLogDeterminant(std::shared_ptr<const CholeskyAnalysis> analysis)
      : analysis_(std::move(analysis)) {}

  std::string key() const override { return text("sparse log determinant ", analysis_.get()); }

  Evaluator evaluator() const override {
    return [factor = SparseCholesky(analysis_), count = analysis_->slots.size()](
               std::span<const double* const> operands, double* result, Context& context) mutable {
      const std::span<const double> values(operands[0], count);
      if (factor.factor({&values, 1}, 0, context)) {
        result[0] = factor.log_determinant();
        factor.inverse_at_entries({result + 1, count}, context);
      } else {
        std::fill_n(result, count + 1, math::kNaN);
      }
    };
  }

  Expr pullback(Expr result, int, Expr adjoint) const override {
    if (!slice(adjoint, 1, result.size() - 1).is_zero()) refuse();
    return product(2.0 * slice(adjoint, 0, 1), inverse(result));
  }

  Expr pushforward(Expr result, int, Expr tangent) const override {
    const Expr unknown = fill(result.constant(math::kNaN), tangent.size());
    return concat(std::array{2.0 * sum(product(inverse(result), tangent)), unknown});
  }

  Expr stand_in(Expr, unsigned) const override { refuse(); }

 private:
  static Expr inverse(Expr result) { return slice(result, 1, result.size() - 1); }

  [[noreturn]] static void refuse() {
    throw ModelError(
        "A GMRF's precision may depend on parameters, but not on random effects. To scale a field "
        "by a random effect, multiply the field by it.");
  }

  std::shared_ptr<const CholeskyAnalysis> analysis_;
};

}  // namespace

Expr sparse_log_determinant(std::shared_ptr<const CholeskyAnalysis> analysis, Expr values) {
  const auto operation = std::make_shared<SparseLogDeterminant>(std::move(analysis));
  return slice(invoke(operation, {&values, 1}, values.size() + 1), 0, 1);
}

}  // namespace plaice
