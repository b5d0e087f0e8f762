#include <algorithm>

#include "graph/operation.hpp"
#include "matrix/matrix.hpp"
#include "matrix/restore.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

/// The result holds the log determinant, then half its gradient: the inverse at the entries.
class SparseLogDeterminant : public Operation {
 public:
  explicit SparseLogDeterminant(std::shared_ptr<const FieldPattern> pattern)
      : pattern_(std::move(pattern)) {}

  std::string key() const override { return text("sparse log determinant ", pattern_.get()); }

  Record record() const override {
    return {"sparse_log_determinant", {}, {}, {pattern_->record()}};
  }

  std::vector<double> sizes() const override {
    return {pattern_->rows.size() + 1.0, 1.0 * pattern_->rows.size()};
  }

  Evaluator evaluator() const override {
    return [factor = SparseCholesky(pattern_->analysis), count = pattern_->rows.size()](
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

  std::shared_ptr<const FieldPattern> pattern_;
};

}  // namespace

FieldPattern::FieldPattern(int given_size, std::vector<int> given_rows,
                           std::vector<int> given_columns)
    : size(given_size), rows(std::move(given_rows)), columns(std::move(given_columns)) {
  std::vector<std::pair<int, int>> places;
  for (std::size_t k = 0; k < std::min(rows.size(), columns.size()); ++k) {
    if (rows[k] >= 0 && rows[k] < size) places.emplace_back(rows[k], columns[k]);
  }
  std::vector<int> mirrors;
  for (const auto& [row, column] : places) {
    const auto found = std::ranges::lower_bound(places, std::pair(column, row));
    if (found != places.end() && *found == std::pair(column, row))
      mirrors.push_back(found - places.begin());
  }
  const bool is_sorted = std::ranges::adjacent_find(places, std::greater_equal()) == places.end();
  if (size < 1 || !is_sorted || mirrors.size() != std::max(rows.size(), columns.size())) {
    throw ModelError("A precision needs a symmetric, sorted pattern of at least one row.");
  }
  mirror = Index(std::move(mirrors));
  analysis = std::make_shared<CholeskyAnalysis>(size, rows, columns, "a GMRF's precision");
}

FieldPattern::FieldPattern(const Record& record)
    : FieldPattern(record.fields<1>()[0], record["rows"].integers, record["columns"].integers) {}

Record FieldPattern::record() const {
  return {"pattern", {size}, {}, {{"rows", rows}, {"columns", columns}}};
}

std::shared_ptr<const Operation> restore_sparse_log_determinant(const Record& record) {
  return std::make_shared<SparseLogDeterminant>(std::make_shared<FieldPattern>(record["pattern"]));
}

Expr sparse_log_determinant(std::shared_ptr<const FieldPattern> pattern, Expr values) {
  const auto operation = std::make_shared<SparseLogDeterminant>(std::move(pattern));
  return slice(invoke(operation, {&values, 1}, values.size() + 1), 0, 1);
}

}  // namespace plaice::core
