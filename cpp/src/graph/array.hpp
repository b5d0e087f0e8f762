#pragma once

// Expressions with shapes. They broadcast as NumPy's arrays do, and are stored in row-major order.

#include <string>
#include <vector>

#include "graph/expr.hpp"

namespace plaice::core {

using Shape = std::vector<int>;

/// Refuses a shape too large to hold.
int size_of(const Shape& shape);
/// As Python prints it.
std::string describe(const Shape& shape);
/// "[1, 2]" for a flat position, or nothing for a scalar.
std::string describe_position(const Shape& shape, int position);
Shape broadcast_shapes(const Shape& a, const Shape& b);
/// For each element of `shape`, start + the sum of its coordinates times the strides.
Index strided_index(const Shape& shape, const std::vector<int>& strides, int start = 0);

/// For each element of `to`, the element of `from` that is broadcast to it.
Index broadcast_index(const Shape& from, const Shape& to);

class Array {
 public:
  Array() = default;
  Array(Expr flat, Shape shape);
  /// A scalar, or a vector if there is not exactly one element.
  explicit Array(Expr flat);

  explicit operator bool() const { return static_cast<bool>(flat_); }
  Expr flat() const { return flat_; }
  Graph& graph() const { return flat_.graph(); }
  const Shape& shape() const { return shape_; }
  int size() const { return flat_.size(); }
  int rank() const { return static_cast<int>(shape_.size()); }
  /// Negative axes count from the end, here and below.
  int length(int axis) const { return shape_[axis < 0 ? axis + rank() : axis]; }

  Array constant(double value) const { return Array(flat_.constant(value)); }
  static Array apply(fn::Id function, std::span<const Array> operands);

 private:
  Expr flat_;
  Shape shape_;
};

Array constant(Graph& graph, std::vector<double> values, Shape shape);
Array identity_matrix(Graph& graph, int order);

inline Array reshape(const Array& x, Shape shape) { return {x.flat(), std::move(shape)}; }
Array broadcast_to(const Array& x, const Shape& shape);
/// With a new axis of length 1 at that place in the result.
Array expand_axis(const Array& x, int axis);
Array swap_axes(const Array& x, int a, int b);
/// Elements start, ..., start + count - 1 along an axis.
Array slice(const Array& x, int axis, int start, int count);
/// One element along an axis, which is dropped.
Array pick(const Array& x, int axis, int position);
Array concatenate(std::span<const Array> parts, int axis);
/// The diagonals of the last two axes.
Array diagonal(const Array& x);

/// The sum over the given axes, which are dropped.
Array sum(const Array& x, const std::vector<int>& axes);
inline Array sum(const Array& x, int axis) { return sum(x, std::vector{axis}); }
/// A reduction by an associative function, in a balanced tree.
Array fold(fn::Id function, const Array& x, int axis);
Array logsumexp(const Array& x, int axis);

}  // namespace plaice::core
