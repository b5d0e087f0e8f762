#include <algorithm>

#include "graph/operation.hpp"
#include "matrix/matrix.hpp"
#include "matrix/restore.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

/// The latest evaluation by any workspace. A precision often stays while other parameters move.
class LastResult {
 public:
  bool recall(std::span<const double> operand, std::span<double> result) {
    const std::lock_guard lock(mutex_);
    if (!std::ranges::equal(operand, operand_)) return false;
    std::ranges::copy(result_, result.begin());
    return true;
  }

  void keep(std::span<const double> operand, std::span<const double> result) {
    const std::lock_guard lock(mutex_);
    result_.assign(result.begin(), result.end());
    operand_.assign(operand.begin(), operand.end());
  }

 private:
  std::mutex mutex_;
  std::vector<double> operand_, result_;
};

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
    return [pattern = pattern_, last = last_, factor = std::optional<SparseCholesky>()](
               std::span<const double* const> operands, double* result, Context& context) mutable {
      const std::span<const double> values(operands[0], pattern->rows.size());
      const std::span<double> results(result, values.size() + 1);
      if (last->recall(values, results)) return;
      if (!factor) factor.emplace(pattern->analysis);
      if (factor->factor({&values, 1}, 0, context)) {
        results[0] = factor->log_determinant();
        factor->inverse_at_entries(results.subspan(1), context);
        last->keep(values, results);
      } else {
        std::ranges::fill(results, math::kNaN);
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
  std::shared_ptr<LastResult> last_ = std::make_shared<LastResult>();
};

}  // namespace

FieldPattern::FieldPattern(int given_size, std::vector<int> given_rows,
                           std::vector<int> given_columns)
    : size(given_size), rows(std::move(given_rows)), columns(std::move(given_columns)) {
  const auto require = [](bool holds) {
    if (!holds)
      throw ModelError("A precision needs a symmetric, sorted pattern of at least one row.");
  };
  require(size >= 1 && rows.size() == columns.size());
  const int count = static_cast<int>(rows.size());
  std::vector<int> next(size, count), mirrors;
  for (int k = count - 1; k >= 0; --k) {
    require(std::min(rows[k], columns[k]) >= 0 && std::max(rows[k], columns[k]) < size);
    require(k == 0 || std::pair(rows[k - 1], columns[k - 1]) < std::pair(rows[k], columns[k]));
    next[rows[k]] = k;
  }
  // The entries of a column come in the order of their mirror images along its row.
  for (int k = 0; k < count; ++k) {
    const int image = mirrors.emplace_back(next[columns[k]]++);
    require(image < count && rows[image] == columns[k] && columns[image] == rows[k]);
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
