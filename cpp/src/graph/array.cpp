#include "graph/array.hpp"

#include <algorithm>
#include <numeric>

#include "plaice/errors.hpp"
#include "support/memory.hpp"

namespace plaice::core {
namespace {

std::vector<int> strides_of(const Shape& shape) {
  std::vector<int> strides(shape.size(), 1);
  for (auto axis = std::ssize(shape) - 1; axis > 0; --axis) {
    strides[axis - 1] = strides[axis] * shape[axis];
  }
  return strides;
}

/// The strides of `from`, as seen from the shape that it is broadcast to.
std::vector<int> broadcast_strides(const Shape& from, const Shape& to) {
  std::vector<int> strides = strides_of(from);
  for (std::size_t axis = 0; axis < from.size(); ++axis) strides[axis] *= from[axis] != 1;
  strides.insert(strides.begin(), to.size() - from.size(), 0);
  return strides;
}

int checked_axis(int axis, int rank) {
  if (axis < -rank || axis >= rank) {
    throw ModelError("axis ", axis, " is out of range for an array of ", rank, " dimensions.");
  }
  return axis < 0 ? axis + rank : axis;
}

std::string joined(const std::vector<int>& numbers) {
  std::string result;
  for (int number : numbers) result += text(result.empty() ? "" : ", ", number);
  return result;
}

}  // namespace

int size_of(const Shape& shape) {
  double size = 1, extent = 1;
  for (int length : shape) {
    if (length < 0) throw ModelError("The shape ", describe(shape), " has a negative length.");
    size *= length;
    extent *= std::max(length, 1);
  }
  if (extent > 1e6) {
    require_room(extent, 64, "An array of shape " + describe(shape),
                 "The likely cause is a column broadcast against a row.");
  }
  return static_cast<int>(size);
}

std::string describe(const Shape& shape) {
  return "(" + joined(shape) + (shape.size() == 1 ? ",)" : ")");
}

std::string describe_position(const Shape& shape, int position) {
  std::vector<int> coordinates = strides_of(shape);
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    coordinates[axis] = position / coordinates[axis] % shape[axis];
  }
  return shape.empty() ? "" : "[" + joined(coordinates) + "]";
}

Shape broadcast_shapes(const Shape& a, const Shape& b) {
  const Shape& shorter = a.size() < b.size() ? a : b;
  Shape result = a.size() < b.size() ? b : a;
  auto length = result.end() - std::ssize(shorter);
  for (int other : shorter) {
    if (*length != other && *length != 1 && other != 1) {
      throw ModelError("Shapes ", describe(a), " and ", describe(b), " do not broadcast together.");
    }
    if (other != 1) *length = other;
    ++length;
  }
  return result;
}

Index strided_index(const Shape& shape, const std::vector<int>& strides, int start) {
  const int size = size_of(shape);
  if (size == 0) return {};
  const std::vector<int> packed = strides_of(shape);
  bool counts_up = true, repeats = true;
  for (std::size_t axis = 0; axis < shape.size(); ++axis) {
    counts_up = counts_up && (shape[axis] == 1 || strides[axis] == packed[axis]);
    repeats = repeats && (shape[axis] == 1 || strides[axis] == 0);
  }
  if (counts_up) return Index::range(start, size);
  if (repeats) return Index::repeat(start, size);
  std::vector<int> positions(size, start);
  for (auto axis = std::ssize(shape) - 1; axis >= 0; --axis) {
    const int done = packed[axis];
    for (int k = done; k < done * shape[axis]; ++k)
      positions[k] = positions[k - done] + strides[axis];
  }
  return Index(std::move(positions));
}

Index broadcast_index(const Shape& from, const Shape& to) {
  return strided_index(to, broadcast_strides(from, to));
}

Array::Array(Expr flat, Shape shape) : flat_(flat), shape_(std::move(shape)) {
  if (size_of(shape_) != flat.size()) {
    throw ModelError("An array of ", flat.size(), " elements cannot have shape ", describe(shape_),
                     ".");
  }
}

Array::Array(Expr flat) : flat_(flat), shape_(flat.size() == 1 ? Shape() : Shape{flat.size()}) {}

Array Array::apply(fn::Id function, std::span<const Array> operands) {
  Shape shape = operands[0].shape_;
  for (const Array& operand : operands.subspan(1)) {
    if (operand.shape_ != shape) shape = broadcast_shapes(shape, operand.shape_);
  }
  std::array<Expr, 3> flats;
  for (std::size_t k = 0; k < operands.size(); ++k) {
    const Array& x = operands[k];
    flats[k] = x.size() == 1 || x.shape_ == shape ? x.flat_ : broadcast_to(x, shape).flat_;
  }
  return {Expr::apply(function, {flats.data(), operands.size()}), std::move(shape)};
}

Array constant(Graph& graph, std::vector<double> values, Shape shape) {
  return {constant(graph, std::move(values)), std::move(shape)};
}

Array identity_matrix(Graph& graph, int order) {
  std::vector<double> values(size_of({order, order}));
  for (int k = 0; k < order; ++k) values[k * (order + 1)] = 1;
  return constant(graph, std::move(values), {order, order});
}

Array broadcast_to(const Array& x, const Shape& shape) {
  if (x.shape() == shape) return x;
  if (broadcast_shapes(x.shape(), shape) != shape) {
    throw ModelError("Shape ", describe(x.shape()), " does not broadcast to ", describe(shape),
                     ".");
  }
  return {gather(x.flat(), broadcast_index(x.shape(), shape)), shape};
}

Array expand_axis(const Array& x, int axis) {
  Shape shape = x.shape();
  shape.insert(shape.begin() + checked_axis(axis, x.rank() + 1), 1);
  return reshape(x, std::move(shape));
}

Array swap_axes(const Array& x, int a, int b) {
  a = checked_axis(a, x.rank());
  b = checked_axis(b, x.rank());
  Shape shape = x.shape();
  std::vector<int> strides = strides_of(shape);
  std::swap(shape[a], shape[b]);
  std::swap(strides[a], strides[b]);
  return {gather(x.flat(), strided_index(shape, strides)), shape};
}

Array slice(const Array& x, int axis, int start, int count) {
  axis = checked_axis(axis, x.rank());
  if (start < 0 || count < 0 || count > x.length(axis) - start) {
    throw ModelError("Elements from ", start, " to ", start + (count - 1L),
                     " are out of range for an axis of size ", x.length(axis), ".");
  }
  Shape shape = x.shape();
  const std::vector<int> strides = strides_of(shape);
  shape[axis] = count;
  return {gather(x.flat(), strided_index(shape, strides, start * strides[axis])), shape};
}

Array pick(const Array& x, int axis, int position) {
  const Expr picked = slice(x, axis, position, 1).flat();
  Shape shape = x.shape();
  shape.erase(shape.begin() + checked_axis(axis, x.rank()));
  return {picked, std::move(shape)};
}

Array concatenate(std::span<const Array> parts, int axis) {
  axis = checked_axis(axis, parts[0].rank());
  Shape shape = parts[0].shape();
  shape[axis] = 0;
  std::vector<Expr> flats;
  for (const Array& part : parts) {
    Shape others = part.shape();
    if (part.rank() == parts[0].rank()) others[axis] = shape[axis];
    if (others != shape) {
      throw ModelError("Cannot join shapes ", describe(parts[0].shape()), " and ",
                       describe(part.shape()), " along axis ", axis, ".");
    }
    shape[axis] += part.length(axis);
    size_of(shape);
    flats.push_back(part.flat());
  }
  const Expr whole = concat(flats);
  const int outer = size_of({shape.begin(), shape.begin() + axis});
  if (outer <= 1) return {whole, shape};
  std::vector<int> positions(whole.size());
  auto position = positions.begin();
  for (int row = 0; row < outer; ++row) {
    int start = 0;
    for (const Array& part : parts) {
      const int length = part.size() / outer;
      std::iota(position, position + length, start + row * length);
      position += length;
      start += part.size();
    }
  }
  return {gather(whole, Index(std::move(positions))), shape};
}

Array diagonal(const Array& x) {
  Shape shape = x.shape();
  std::vector<int> strides = strides_of(shape);
  shape.pop_back();
  strides.pop_back();
  ++strides.back();
  return {gather(x.flat(), strided_index(shape, strides)), shape};
}

Array sum(const Array& x, const std::vector<int>& axes) {
  Shape kept = x.shape(), result;
  std::vector<bool> summed(x.rank());
  for (int given : axes) {
    const int axis = checked_axis(given, x.rank());
    if (summed[axis]) throw ModelError("axis ", given, " is given twice.");
    summed[axis] = true;
    kept[axis] = 1;
  }
  for (int axis = 0; axis < x.rank(); ++axis) {
    if (!summed[axis]) result.push_back(x.length(axis));
  }
  const Index targets = broadcast_index(kept, x.shape());
  return {scatter(x.flat(), targets, size_of(result)), result};
}

Array fold(fn::Id function, const Array& x, int axis) {
  axis = checked_axis(axis, x.rank());
  if (x.length(axis) == 0) throw ModelError("Cannot reduce over axis ", axis, ", which is empty.");
  Array left = x;
  while (left.length(axis) > 1) {
    const int half = left.length(axis) / 2;
    const std::array halves{slice(left, axis, 0, half), slice(left, axis, half, half)};
    const std::array next{Array::apply(function, halves),
                          slice(left, axis, 2 * half, left.length(axis) % 2)};
    left = concatenate(next, axis);
  }
  return pick(left, axis, 0);
}

Array logsumexp(const Array& x, int axis) {
  if (x.length(checked_axis(axis, x.rank())) <= 4) return fold(fn::id<fn::LogAddExp>, x, axis);
  // The shift cancels, so it needs no derivative.
  const Array largest = fold(fn::id<fn::Maximum>, detach(x), axis);
  const Array shift = detach(where(less(abs(largest), math::kInfinity), largest, 0.0));
  return shift + log(sum(exp(x - expand_axis(shift, axis)), axis));
}

}  // namespace plaice::core
