#pragma once

#include <functional>
#include <initializer_list>
#include <memory>
#include <ranges>
#include <vector>

#include "plaice/real.hpp"

namespace plaice {
namespace core {

/// Eigen's types are known by their members, so that none is part of the binary interface.
template <class M>
concept EigenDense = requires(const M& m) { m.derived().colwise(); };
template <class M>
concept EigenSparse = requires(const M& m) { m.derived().pruned(); };
template <class R>
concept Sequence = std::ranges::range<R> && !EigenDense<R> &&
                   !std::is_same_v<std::ranges::range_value_t<R>, char> &&
                   std::is_convertible_v<std::ranges::range_value_t<R>, Real>;

struct Triplets {
  template <EigenSparse M>
  Triplets(const M& given) {
    const auto& matrix = given.derived().eval();
    row_count = static_cast<int>(matrix.rows());
    column_count = static_cast<int>(matrix.cols());
    for (int outer = 0; outer < matrix.outerSize(); ++outer) {
      using Iterator = typename std::remove_cvref_t<decltype(matrix)>::InnerIterator;
      for (Iterator entry(matrix, outer); entry; ++entry) {
        rows.push_back(static_cast<int>(entry.row()));
        columns.push_back(static_cast<int>(entry.col()));
        values.push_back(entry.value());
      }
    }
  }

  int row_count, column_count;
  std::vector<int> rows, columns;
  std::vector<double> values;
};

}  // namespace core

#pragma GCC visibility push(default)

using Shape = std::vector<int>;

/// An immutable array of numbers, or of expressions in one model's variables. Arrays broadcast as
/// NumPy's do, and their elements are in row-major order.
class Array {
 public:
  Array(double value = 0);
  Array(const Real& value);
  Array(std::vector<double> values, Shape shape);
  Array(const std::vector<Real>& values, Shape shape);
  Array(std::initializer_list<double> values) : Array(std::vector(values)) {}
  template <core::Sequence R>
  Array(const R& values) : Array(listed(values), {static_cast<int>(std::ranges::size(values))}) {}
  /// Eigen's vector types have one axis, and its matrices two.
  template <core::EigenDense M>
  Array(const M& values)
      : Array(listed(values.derived().transpose().eval().reshaped()),
              M::IsVectorAtCompileTime ? Shape{int(values.size())}
                                       : Shape{int(values.rows()), int(values.cols())}) {}

  const Shape& shape() const;
  int size() const;
  /// The numbers of an array that has no variables in it.
  std::vector<double> values() const;

  /// One element along the first axis, or a list of them.
  Array operator[](int position) const;
  Array operator[](const std::vector<int>& positions) const;

  // These two serve the functions of math.hpp, and are not for users.
  Array constant(double value) const { return value; }
  static Array apply(core::fn::Id function, std::span<const Array> operands);

 private:
  friend struct core::Access;
  struct State;

  explicit Array(std::shared_ptr<const State> state) : state_(std::move(state)) {}
  static auto listed(const auto& values) {
    using Element = std::remove_cvref_t<decltype(*values.begin())>;
    using Kept = std::conditional_t<std::is_same_v<Element, Real>, Real, double>;
    return std::vector<Kept>(values.begin(), values.end());
  }

  std::shared_ptr<const State> state_;
};

// Negative axes count from the end.

Array reshape(const Array& x, const Shape& shape);
/// Elements start, ..., start + count - 1 along an axis.
Array slice(const Array& x, int start, int count, int axis = 0);
Array concatenate(const std::vector<Array>& parts, int axis = 0);
/// The parts along a new axis.
Array stack(const std::vector<Array>& parts, int axis = 0);
Array sum(const Array& x);
Array sum(const Array& x, int axis);
Array cumsum(const Array& x, int axis = 0);
Array logsumexp(const Array& x, int axis = 0);

// Matrices are the last two axes.

Array transpose(const Array& a);
Array matmul(const Array& a, const Array& b);
/// With a constant Eigen::SparseMatrix on the left.
Array matmul(const core::Triplets& a, const Array& b);
Array inverse(const Array& a);
/// The log of the determinant's absolute value.
Array log_determinant(const Array& a);
/// The lower factor.
Array cholesky(const Array& a);
Array expm(const Array& a);

/// The x at which f(x) = 0, element by element, with exact derivatives; NaN where none is found.
Array root(const std::function<Array(const Array&)>& f, const Array& start);

#pragma GCC visibility pop

}  // namespace plaice
