#include <algorithm>
#include <utility>

#include "api/access.hpp"

namespace plaice {
namespace core {

plaice::Array publish(const Array& x) {
  return Access::make<plaice::Array>(x.graph().shared_from_this(), x);
}

std::shared_ptr<Graph> home_of(std::span<const plaice::Array> operands) {
  for (const plaice::Array& operand : operands) {
    const auto& [graph, array] = Access::state(operand);
    if (array.flat().node().depends) return graph;
  }
  return std::make_shared<Graph>();
}

Array bring(const plaice::Array& x, Graph& graph) {
  const Array& own = Access::state(x).array;
  if (&own.graph() == &graph) return own;
  if (own.flat().node().depends) {
    throw ModelError(
        "A variable of another model cannot be used here: each belongs to the model that made it.");
  }
  return {Copier(own.graph(), graph)(own.flat().id()), own.shape()};
}

}  // namespace core

namespace {

/// A function of the core's, on public arrays.
template <class... Operands>
Array computed(auto function, const Operands&... operands) {
  const auto graph = core::home_of(std::array<Array, sizeof...(operands)>{operands...});
  return core::publish(function(core::bring(operands, *graph)...));
}

Array computed_from_list(std::span<const Array> operands, auto function) {
  const auto graph = core::home_of(operands);
  std::vector<core::Array> own;
  for (const Array& operand : operands) own.push_back(core::bring(operand, *graph));
  return core::publish(function(own));
}

Array from_numbers(std::vector<double> values, Shape shape) {
  return core::publish(
      core::constant(*std::make_shared<core::Graph>(), std::move(values), std::move(shape)));
}

Array from_reals(const std::vector<Real>& values, Shape shape) {
  using core::Access;
  const auto variable = std::ranges::find_if(values, Access::graph_of);
  if (variable == values.end()) {
    std::vector<double> numbers;
    for (const Real& x : values) numbers.push_back(Access::value_of(x));
    return from_numbers(std::move(numbers), std::move(shape));
  }
  std::vector<core::Expr> parts;
  for (const Real& x : values) parts.push_back(Access::expression(x, *Access::graph_of(*variable)));
  return core::publish({core::concat(parts), std::move(shape)});
}

}  // namespace

Array::Array(double value) : Array(from_numbers({value}, {})) {}
Array::Array(const Real& value) : Array(from_reals({value}, {})) {}
Array::Array(std::vector<double> values, Shape shape)
    : Array(from_numbers(std::move(values), std::move(shape))) {}
Array::Array(const std::vector<Real>& values, Shape shape)
    : Array(from_reals(values, std::move(shape))) {}

const Shape& Array::shape() const { return core::Access::state(*this).array.shape(); }
int Array::size() const { return core::size_of(shape()); }

std::vector<double> Array::values() const {
  return core::evaluate(core::Access::state(*this).array, [](int) -> core::Graph::Values {
    throw ModelError("Numbers are needed here, not an expression in a model's variables.");
  });
}

Array Array::operator[](int position) const {
  const Array row = (*this)[std::vector{position}];
  return reshape(row, {shape().begin() + 1, shape().end()});
}

Array Array::operator[](const std::vector<int>& positions) const {
  if (shape().empty()) throw ModelError("A scalar has no elements to index.");
  Shape result = shape();
  const int length = std::exchange(result[0], static_cast<int>(positions.size()));
  const int width = core::size_of({result.begin() + 1, result.end()});
  std::vector<int> places;
  places.reserve(core::size_of(result));
  for (int position : positions) {
    if (position < 0 || position >= length)
      throw ModelError("Index ", position, " is out of range for an axis of size ", length, ".");
    for (int k = 0; k < width; ++k) places.push_back(position * width + k);
  }
  const core::Index index(std::move(places));
  return computed(
      [&](const core::Array& x) { return core::Array(gather(x.flat(), index), result); }, *this);
}

Array Array::apply(core::fn::Id function, std::span<const Array> operands) {
  return computed_from_list(operands,
                            [=](const auto& own) { return core::Array::apply(function, own); });
}

Array reshape(const Array& x, const Shape& shape) {
  return computed([&](const auto& own) { return core::reshape(own, shape); }, x);
}

Array slice(const Array& x, int start, int count, int axis) {
  return computed([=](const auto& own) { return core::slice(own, axis, start, count); }, x);
}

Array concatenate(const std::vector<Array>& parts, int axis) {
  if (parts.empty()) throw ModelError("There is nothing to join.");
  return computed_from_list(parts, [=](const auto& own) { return core::concatenate(own, axis); });
}

Array stack(const std::vector<Array>& parts, int axis) {
  std::vector<Array> layers;
  for (const Array& part : parts)
    layers.push_back(computed([=](const auto& own) { return core::expand_axis(own, axis); }, part));
  return concatenate(layers, axis);
}

Array sum(const Array& x) {
  return computed([](const auto& own) { return core::Array(core::sum(own.flat())); }, x);
}

Array sum(const Array& x, int axis) {
  return computed([=](const auto& own) { return core::sum(own, axis); }, x);
}

Array cumsum(const Array& x, int axis) {
  return computed([=](const auto& own) { return core::cumsum(own, axis); }, x);
}

Array logsumexp(const Array& x, int axis) {
  return computed([=](const auto& own) { return core::logsumexp(own, axis); }, x);
}

Array transpose(const Array& a) { return computed(core::transpose, a); }
Array cholesky(const Array& a) { return computed(core::cholesky, a); }
Array expm(const Array& a) { return computed(core::expm, a); }

Array matmul(const Array& a, const Array& b) {
  return computed([](const auto& left, const auto& right) { return core::matmul(left, right); }, a,
                  b);
}

Array matmul(const core::Triplets& a, const Array& b) {
  const core::SparseMatrix matrix{a.row_count, a.column_count, a.rows, a.columns, a.values};
  return computed([&](const auto& own) { return core::matmul(matrix, own); }, b);
}

Array inverse(const Array& a) {
  return computed([](const auto& own) { return core::invert(own).inverse; }, a);
}

Array log_determinant(const Array& a) {
  return computed([](const auto& own) { return core::invert(own).log_determinant; }, a);
}

Array root(const std::function<Array(const Array&)>& f, const Array& start) {
  // A first call of f shows its model and its shape.
  const auto solve = [&](const core::Array& sample, const core::Array& first) {
    core::Graph& graph = sample.graph();
    const core::Array x =
        core::unknown(graph, core::broadcast_shapes(sample.shape(), first.shape()));
    return core::root(core::bring(f(core::publish(x)), graph), x, first);
  };
  return computed(solve, f(start), start);
}

}  // namespace plaice
