#include <algorithm>
#include <cmath>

#include "graph/operation.hpp"
#include "kernel/kernels.hpp"
#include "matrix/matrix.hpp"
#include "matrix/restore.hpp"
#include "plaice/errors.hpp"

namespace plaice::core {
namespace {

/// An inner dimension up to this is written out as elementwise products, which fuse.
constexpr int kShortInner = 8;
/// Stacked products with fewer multiplications each are written out too.
constexpr double kWorthAProduct = 400;

/// A row-major matrix, or the transpose of the one stored.
struct Factor {
  Expr stored;
  int rows, columns;
  bool transposed = false;

  Factor t() const { return {stored, columns, rows, !transposed}; }
  int row_stride() const { return transposed ? 1 : columns; }
  int column_stride() const { return transposed ? rows : 1; }
};

/// Every product a[i, k] b[k, j] as its own element.
Expr multiply_elementwise(const Factor& a, const Factor& b) {
  const Shape terms{a.columns, a.rows, b.columns};
  const Expr left = gather(a.stored, strided_index(terms, {a.column_stride(), a.row_stride(), 0}));
  const Expr right = gather(b.stored, strided_index(terms, {b.row_stride(), 0, b.column_stride()}));
  return sum(Array(left * right, terms), 0).flat();
}

Expr multiply(const Factor& a, const Factor& b);

class MatrixProduct : public Operation {
 public:
  MatrixProduct(const Factor& a, const Factor& b)
      : m_(a.rows), k_(a.columns), n_(b.columns), left_t_(a.transposed), right_t_(b.transposed) {}

  std::string key() const override {
    return text("matmul ", m_, " ", k_, " ", n_, " ", left_t_, right_t_);
  }

  Record record() const override { return {"matmul", {m_, k_, n_, left_t_, right_t_}}; }

  std::vector<double> sizes() const override {
    return {1.0 * m_ * n_, 1.0 * m_ * k_, 1.0 * k_ * n_};
  }

  // Read as column-major, each array is its transpose, and C' = B' A'.
  Evaluator evaluator() const override {
    return [*this](std::span<const double* const> operands, double* result, Context& context) {
      const Factor a = left({}), b = right({});
      const int band = std::max(64, static_cast<int>(std::min(1e9 / k_ / n_, 1.0 * m_)));
      for (int row = 0; row < m_; row += band) {
        kernels().dense->multiply(
            n_, std::min(band, m_ - row), k_, 1, {operands[1], b.column_stride(), b.row_stride()},
            {operands[0] + row * a.row_stride(), a.column_stride(), a.row_stride()},
            result + row * n_, n_, DenseKernels::kOverwrites);
        if (band < m_) context.poll();
      }
      // Zero times NaN is zero here too, so that a row which is masked out leaves no trace.
      for (int at = 0; at < m_ * n_; ++at) {
        if (!std::isnan(result[at])) continue;
        const double *row = operands[0] + at / n_ * a.row_stride(),
                     *column = operands[1] + at % n_ * b.column_stride();
        result[at] = 0;
        for (int k = 0; k < k_ && !std::isnan(result[at]); ++k) {
          result[at] += product(row[k * a.column_stride()], column[k * b.row_stride()]);
        }
      }
    };
  }

  Expr pullback(Expr result, int operand, Expr adjoint) const override {
    const Factor a = left(result.operand(0)), b = right(result.operand(1)), c{adjoint, m_, n_};
    if (operand == 0) return left_t_ ? multiply(b, c.t()) : multiply(c, b.t());
    return right_t_ ? multiply(c.t(), a) : multiply(a.t(), c);
  }

  Expr pushforward(Expr result, int operand, Expr tangent) const override {
    return multiply(left(operand == 0 ? tangent : result.operand(0)),
                    right(operand == 1 ? tangent : result.operand(1)));
  }

  Expr stand_in(Expr result, unsigned varying) const override {
    return varying == 0b11 ? written_out(result) : Expr();
  }

  Expr written_out(Expr result) const override {
    return multiply_elementwise(left(result.operand(0)), right(result.operand(1)));
  }

  LinearMap linear_map(Expr result, int operand) const override {
    // The fibres are the result's columns for the right operand, and its rows for the left.
    const Factor a = left(result.operand(0)), b = right(result.operand(1));
    const Factor matrix = operand == 1 ? a : b.t(), x = operand == 1 ? b : a.t();
    return {matrix.rows,
            matrix.columns,
            [n = n_, operand](int at) {
              return operand == 1 ? std::pair(at % n, at / n) : std::pair(at / n, at % n);
            },
            [x](int fibre, int j) { return j * x.row_stride() + fibre * x.column_stride(); },
            [matrix](Expr rows, int count) { return multiply({rows, count, matrix.rows}, matrix); },
            matrix.stored,
            matrix.row_stride(),
            matrix.column_stride()};
  }

 private:
  Factor left(Expr stored) const { return {stored, m_, k_, left_t_}; }
  Factor right(Expr stored) const { return {stored, k_, n_, right_t_}; }

  int m_, k_, n_;
  bool left_t_, right_t_;
};

Expr multiply(const Factor& a, const Factor& b) {
  const int size = size_of({a.rows, b.columns});
  if (a.stored.is_zero() || b.stored.is_zero()) return zeros(a.stored.graph(), size);
  return invoke(std::make_shared<MatrixProduct>(a, b), std::array{a.stored, b.stored}, size);
}

/// A constant matrix that is mostly zeros, such as indicator columns or a difference operator,
/// would otherwise make a Hessian dense.
std::optional<SparseMatrix> as_sparse(const Array& a) {
  if (a.rank() != 2 || a.flat().node().op != Op::Constant) return std::nullopt;
  const std::span<const double> values = a.graph().values(a.flat().id());
  if (std::ranges::count(values, 0.0) < 0.75 * values.size()) return std::nullopt;
  SparseMatrix sparse{a.length(0), a.length(1)};
  for (int k = 0; k < a.size(); ++k) {
    if (values[k] == 0) continue;
    sparse.rows.push_back(k / a.length(1));
    sparse.columns.push_back(k % a.length(1));
    sparse.values.push_back(values[k]);
  }
  return sparse;
}

Array multiply_one_by_one(const Array& a, const Array& b) {
  const int m = a.length(-2), k = a.length(-1), n = b.length(-1);
  const Shape left(a.shape().begin(), a.shape().end() - 2),
      right(b.shape().begin(), b.shape().end() - 2);
  Shape shape = broadcast_shapes(left, right);
  const std::vector<int> firsts = broadcast_index(left, shape).positions();
  const std::vector<int> seconds = broadcast_index(right, shape).positions();
  std::vector<Expr> products;
  for (std::size_t at = 0; at < firsts.size(); ++at) {
    products.push_back(multiply({slice(a.flat(), firsts[at] * m * k, m * k), m, k},
                                {slice(b.flat(), seconds[at] * k * n, k * n), k, n}));
  }
  shape.insert(shape.end(), {m, n});
  return {concat(products), shape};
}

Array multiply_matrices(const Array& a, const Array& b) {
  const int inner = a.length(-1);
  if (b.rank() == 2) {
    if (const auto sparse = as_sparse(a)) return matmul(*sparse, b);
  }
  if (a.rank() == 2) {
    if (auto sparse = as_sparse(b)) {
      std::swap(sparse->rows, sparse->columns);
      std::swap(sparse->row_count, sparse->column_count);
      return transpose(matmul(*sparse, transpose(a)));
    }
  }
  const bool is_dot = a.length(-2) == 1 && b.length(-1) == 1;
  const bool is_small = 1.0 * a.size() * b.length(-1) <= 256;
  const double work_each = 1.0 * a.length(-2) * inner * b.length(-1);
  if (b.rank() > 2 && a.size() > 0 && b.size() > 0 && work_each >= kWorthAProduct)
    return multiply_one_by_one(a, b);
  if (b.rank() > 2 || is_dot || is_small) {
    return sum(expand_axis(a, -1) * expand_axis(b, -3), -2);
  }
  if (inner <= kShortInner && b.length(-1) == 1) {
    Array total = slice(a, -1, 0, 1) * pick(b, 0, 0);
    for (int k = 1; k < inner; ++k) total = total + slice(a, -1, k, 1) * pick(b, 0, k);
    return total;
  }
  Shape shape = a.shape();
  shape.back() = b.length(-1);
  return {multiply({a.flat(), a.size() / inner, inner}, {b.flat(), inner, b.length(-1)}), shape};
}

}  // namespace

std::shared_ptr<const Operation> restore_product(const Record& record) {
  const auto [m, k, n, left_t, right_t] = record.fields<5>();
  if (m < 1 || k < 1 || n < 1) record.refuse();
  return std::make_shared<MatrixProduct>(Factor{{}, m, k, left_t != 0},
                                         Factor{{}, k, n, right_t != 0});
}

Array matmul(const Array& a, const Array& b) {
  if (a.rank() == 0 || b.rank() == 0 || a.length(-1) != b.length(b.rank() == 1 ? 0 : -2)) {
    throw ModelError("Cannot multiply matrices of shapes ", describe(a.shape()), " and ",
                     describe(b.shape()), ".");
  }
  Array result = multiply_matrices(a.rank() == 1 ? expand_axis(a, 0) : a,
                                   b.rank() == 1 ? expand_axis(b, 1) : b);
  if (a.rank() == 1) result = pick(result, -2, 0);
  return b.rank() == 1 ? pick(result, -1, 0) : result;
}

Array matmul(const SparseMatrix& a, const Array& b) {
  if (b.rank() == 0 || b.rank() > 2 || b.length(0) != a.column_count) {
    throw ModelError("Cannot multiply a sparse matrix of shape ",
                     describe({a.row_count, a.column_count}), " by shape ", describe(b.shape()),
                     ".");
  }
  Shape shape = b.shape();
  shape[0] = a.row_count;
  const int width = b.rank() == 2 ? b.length(1) : 1, size = size_of(shape);
  size_of({static_cast<int>(a.values.size()), width});
  std::vector<int> sources, targets;
  std::vector<double> factors;
  for (std::size_t k = 0; k < a.values.size(); ++k) {
    for (int j = 0; j < width; ++j) {
      sources.push_back(a.columns[k] * width + j);
      targets.push_back(a.rows[k] * width + j);
      factors.push_back(a.values[k]);
    }
  }
  const Expr terms =
      constant(b.graph(), std::move(factors)) * gather(b.flat(), Index(std::move(sources)));
  return {scatter(terms, Index(std::move(targets)), size), shape};
}

// Scaling and squaring, as a fixed graph: the squarings that are not needed are branches not taken.
Array expm(const Array& a) {
  if (a.rank() < 2 || a.length(-1) != a.length(-2)) {
    throw ModelError("expm needs a square matrix, not shape ", describe(a.shape()), ".");
  }
  constexpr int kMostSquarings = 30, kTerms = 16;
  const Array norm = expand_axis(expand_axis(sqrt(sum(square(a), {-1, -2})), -1), -1);
  const Array squarings = maximum(floor(log(norm) / math::kLog2) + 2.0, 0.0);
  const Array scaled = a * pow(0.5, squarings);  // its norm is below 1/2
  const Array identity = identity_matrix(a.graph(), a.length(-1));
  Array result = identity + scaled * (1.0 / kTerms);
  for (int k = kTerms - 1; k > 0; --k) result = identity + matmul(scaled, result) * (1.0 / k);
  for (int k = 0; k < kMostSquarings; ++k) {
    result = where(less(k, squarings), matmul(result, result), result);
  }
  return where(less_equal(squarings, kMostSquarings), result, math::kNaN);
}

}  // namespace plaice::core
