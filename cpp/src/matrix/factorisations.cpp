#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <utility>

#include "graph/operation.hpp"
#include "kernel/kernels.hpp"
#include "matrix/matrix.hpp"
#include "matrix/restore.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

void require_square(const Array& a, const char* function) {
  if (a.rank() < 2 || a.length(-1) != a.length(-2) || a.length(-1) == 0) {
    throw ModelError(function, " needs a square matrix, not shape ", describe(a.shape()), ".");
  }
}

/// An operation on each of a stack of square matrices.
class StackOperation : public Operation {
 public:
  StackOperation(int order, int size) : order_(order), count_(size / (order * order)) {}

 protected:
  int stack_size() const { return count_ * order_ * order_; }
  Array stack(Expr flat) const {
    return {slice(flat, 0, stack_size()),
            count_ == 1 ? Shape{order_, order_} : Shape{count_, order_, order_}};
  }

  int order_, count_;
};

/// The result holds the inverses, then the log absolute determinants, then their signs.
class Inversion : public StackOperation {
 public:
  Inversion(int order, int size, bool covariance)
      : StackOperation(order, size), covariance_(covariance) {}

  static Inverted of(const Array& a, bool covariance) {
    const auto operation = std::make_shared<Inversion>(a.length(-1), a.size(), covariance);
    const int count = operation->count_;
    const Expr all = invoke(operation, std::array{a.flat()}, a.size() + 2 * count);
    const Shape outer(a.shape().begin(), a.shape().end() - 2);
    return {{slice(all, 0, a.size()), a.shape()},
            {slice(all, a.size(), count), outer},
            {detach(slice(all, a.size() + count, count)), outer}};
  }

  std::string key() const override {
    return text("inverse ", count_, " ", order_, " ", covariance_);
  }

  Record record() const override { return {"inverse", {order_, stack_size(), covariance_}}; }

  std::vector<double> sizes() const override {
    return {stack_size() + 2.0 * count_, 1.0 * stack_size()};
  }

  Evaluator evaluator() const override {
    return [*this](std::span<const double* const> operands, double* result, Context&) {
      const int area = order_ * order_;
      std::vector<double> scratch(covariance_ ? 2 * area : 0);
      for (int k = 0; k < count_; ++k) {
        const double* matrix = operands[0] + k * area;
        double* inverse = result + k * area;
        std::tie(result[stack_size() + k], result[stack_size() + count_ + k]) =
            covariance_ ? by_cholesky(matrix, inverse, scratch.data()) : by_lu(matrix, inverse);
      }
    };
  }

  // With X the inverse, dX = -X dA X and d log det A = trace(X dA).
  Expr pullback(Expr result, int, Expr adjoint) const override {
    const Array xt = transpose(stack(result));
    const Array scale(slice(adjoint, stack_size(), count_), {count_, 1, 1});
    return (product(scale, xt) - matmul(matmul(xt, stack(adjoint)), xt)).flat();
  }

  Expr pushforward(Expr result, int, Expr tangent) const override {
    const Array x = stack(result), d = stack(tangent);
    return concat(std::array{-matmul(matmul(x, d), x).flat(), trace_of_product(x, d),
                             zeros(result.graph(), count_)});
  }

  Expr stand_in(Expr result, unsigned) const override {
    const Expr centre = hold(result), a = result.operand(0);
    const Array x = stack(centre), d = stack(a - hold(a));
    const Array xd = matmul(x, d), xdx = matmul(xd, x);
    const Expr log_change = trace_of_product(x, d) - 0.5 * trace_of_product(xd, xd);
    return centre + concat(std::array{(matmul(xd, xdx) - xdx).flat(), log_change,
                                      zeros(result.graph(), count_)});
  }

 private:
  static Expr trace_of_product(const Array& a, const Array& b) {
    return sum(transpose(a) * b, {-1, -2}).flat();
  }

  std::pair<double, double> by_cholesky(const double* matrix, double* inverse,
                                        double* lower) const {
    const DenseKernels& dense = *kernels().dense;
    const int n = order_;
    std::copy_n(matrix, n * n, lower);
    if (!is_symmetric(matrix, n) || dense.cholesky(n, n, lower, n) >= 0) {
      std::fill_n(inverse, n * n, math::kNaN);
      return {math::kNaN, math::kNaN};
    }
    double* root = lower + n * n;
    std::fill_n(root, n * n, 0.0);

    double log_determinant = 0;
    for (int j = 0; j < n; ++j) {
      root[j * (n + 1)] = 1;
      log_determinant += 2 * std::log(lower[j * (n + 1)]);
    }
    dense.divide_by_lower(n, n, lower, n, root, n);
    dense.multiply(n, n, n, 1, {root, n, 1}, {root, 1, n}, inverse, n, DenseKernels::kOverwrites);
    return {log_determinant, 1};
  }

  // Eigen sees both matrices transposed, which is consistent.
  std::pair<double, double> by_lu(const double* matrix, double* inverse) const {
    const Eigen::PartialPivLU<Eigen::MatrixXd> lu(Eigen::MatrixXd::Map(matrix, order_, order_));
    Eigen::MatrixXd::Map(inverse, order_, order_) = lu.inverse();
    const auto pivots = lu.matrixLU().diagonal().array();
    return {pivots.abs().log().sum(), pivots.sign().prod() * lu.permutationP().determinant()};
  }

  bool covariance_;
};

/// The operand is symmetric. With S = inverse(L) dA inverse(L'), dL = L low(S), where low keeps
/// the lower triangle and half the diagonal (Murray 2016).
class DenseCholesky : public StackOperation {
 public:
  using StackOperation::StackOperation;

  std::string key() const override { return text("cholesky ", count_, " ", order_); }

  Record record() const override { return {"cholesky", {order_, stack_size()}}; }

  std::vector<double> sizes() const override { return {1.0 * stack_size(), 1.0 * stack_size()}; }

  Evaluator evaluator() const override {
    return [*this](std::span<const double* const> operands, double* result, Context&) {
      const int n = order_;
      std::copy_n(operands[0], stack_size(), result);
      for (double* matrix = result; matrix < result + stack_size(); matrix += n * n) {
        const bool failed = kernels().dense->cholesky(n, n, matrix, n) >= 0;
        for (int i = 0; i < n; ++i) {  // to row-major
          for (int j = 0; j < i; ++j) matrix[i * n + j] = std::exchange(matrix[j * n + i], 0.0);
        }
        if (failed) std::fill_n(matrix, n * n, math::kNaN);
      }
    };
  }

  Expr pullback(Expr result, int, Expr adjoint) const override {
    const Array l = stack(result), inverse = invert(l).inverse;
    const Array inner = low(matmul(transpose(l), stack(adjoint)));
    return matmul(matmul(transpose(inverse), inner), inverse).flat();
  }

  Expr pushforward(Expr result, int, Expr tangent) const override {
    return matmul(stack(result), relative_change(result, tangent)).flat();
  }

  Expr stand_in(Expr result, unsigned) const override {
    const Expr centre = hold(result), a = result.operand(0);
    const Array first = relative_change(centre, a - hold(a));
    return centre + matmul(stack(centre), first - low(matmul(first, transpose(first)))).flat();
  }

 private:
  Array low(const Array& s) const {
    std::vector<double> mask;
    for (int i = 0; i < order_; ++i) {
      for (int j = 0; j < order_; ++j) mask.push_back(j < i ? 1 : j == i ? 0.5 : 0);
    }
    return s * constant(s.graph(), std::move(mask), {order_, order_});
  }

  Array relative_change(Expr factor, Expr change) const {
    const Array inverse = invert(stack(factor)).inverse;
    return low(matmul(matmul(inverse, stack(change)), transpose(inverse)));
  }
};

}  // namespace

std::shared_ptr<const Operation> restore_inverse(const Record& record) {
  const auto [order, size, covariance] = record.fields<3>();
  if (order < 1 || 1.0 * order * order > size) record.refuse();
  return std::make_shared<Inversion>(order, size, covariance != 0);
}

std::shared_ptr<const Operation> restore_cholesky(const Record& record) {
  const auto [order, size] = record.fields<2>();
  if (order < 1 || 1.0 * order * order > size) record.refuse();
  return std::make_shared<DenseCholesky>(order, size);
}

bool is_symmetric(const double* matrix, int order) {
  for (int i = 0; i < order; ++i) {
    for (int j = 0; j < i; ++j) {
      const double gap = matrix[i * order + j] - matrix[j * order + i];
      const double scale = std::abs(matrix[i * (order + 1)] * matrix[j * (order + 1)]);
      if (!(gap * gap <= 1e-16 * scale)) return false;
    }
  }
  return true;
}

Inverted invert(const Array& a) {
  require_square(a, "The inverse or determinant");
  return Inversion::of(a, false);
}

Inverted invert_covariance(const Array& a) {
  require_square(a, "A covariance");
  return Inversion::of(a, true);
}

Array cholesky(const Array& a) {
  require_square(a, "cholesky");
  const int n = a.length(-1);
  std::vector<int> mirrored(a.size());
  for (int k = 0; k < a.size(); ++k) {
    const int i = k / n % n, j = k % n;
    mirrored[k] = j <= i ? k : k + (j - i) * (n - 1);
  }
  const Expr symmetric = gather(a.flat(), Index(std::move(mirrored)));
  return {invoke(std::make_shared<DenseCholesky>(n, a.size()), {&symmetric, 1}, a.size()),
          a.shape()};
}

}  // namespace plaice::core
