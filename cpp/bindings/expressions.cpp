#include <algorithm>

#include "bindings.hpp"
#include "graph/function_table.hpp"
#include "matrix/matrix.hpp"
#include "model/model.hpp"
#include "plaice/detail/densities.hpp"
#include "plaice/errors.hpp"

namespace plaice::core::python {
namespace {

using GraphPointer = std::shared_ptr<Graph>;

/// A function of an array, as a function of a held one.
template <class... Arguments>
auto holding(Array (*function)(const Array&, Arguments...)) {
  return [function](const HeldArray& x, Arguments... arguments) {
    return HeldArray{x.graph, function(x.item, arguments...)};
  };
}

auto holding_two(Array (*function)(const Array&, const Array&)) {
  return [function](const HeldArray& a, const HeldArray& b) {
    return HeldArray{a.graph, function(a.item, b.in(a.graph))};
  };
}

/// The operands are arrays and floats, with at least one array.
HeldArray apply(int function, const py::args& operands) {
  if (function < 0 || function >= std::ssize(function_table()) ||
      function_table()[function].arity != std::ssize(operands)) {
    throw Error("There is no such elementwise function.");
  }
  std::array<Array, 3> arrays;
  GraphPointer graph;
  for (std::size_t k = 0; k < operands.size(); ++k) {
    if (PyFloat_Check(operands[k].ptr())) continue;
    const auto& held = operands[k].cast<const HeldArray&>();
    if (!graph) graph = held.graph;
    arrays[k] = held.in(graph);
  }
  if (!graph) throw Error("An elementwise function needs an array.");
  for (std::size_t k = 0; k < operands.size(); ++k) {
    if (!arrays[k]) arrays[k] = Array(Expr(*graph, graph->add_scalar(operands[k].cast<double>())));
  }
  return {graph, Array::apply(function, {arrays.data(), operands.size()})};
}

std::vector<int> positions_within(const Ndarray<int>& given, int least, int size) {
  std::vector<int> positions = to_vector(given);
  for (int position : positions) {
    if (position < least || position >= size)
      throw ModelError("Position ", position, " is out of range for size ", size, ".");
  }
  return positions;
}

}  // namespace

void bind_expressions(py::module_& module) {
  py::dict functions;
  for (int id = 0; id < std::ssize(function_table()); ++id)
    functions[py::str(function_table()[id].name)] = id;
  module.attr("FUNCTIONS") = functions;

  py::class_<Graph, GraphPointer>(module, "Graph").def(py::init<>());
  py::class_<HeldArray>(module, "Array")
      .def_readonly("graph", &HeldArray::graph)
      .def_property_readonly(
          "shape", [](const HeldArray& x) { return py::tuple(py::cast(x.item.shape())); });

  module.def("constant", [](const GraphPointer& graph, const Ndarray<double>& values) {
    const Shape shape = shape_of(values);
    return HeldArray{graph, constant(*graph, to_vector(values), shape)};
  });
  module.def("evaluate", [](const HeldArray& x) {
    return to_numpy(evaluate(
        x.item, [](int) -> Graph::Values { throw ModelError("The expression has variables."); }));
  });
  module.def("size_of", size_of);
  module.def("apply", apply);
  module.def("take", [](const HeldArray& x, const Ndarray<int>& positions) {
    const Shape shape = shape_of(positions);
    const Index index(positions_within(positions, Index::kHole, x.item.size()));
    return HeldArray{x.graph, {gather(x.item.flat(), index), shape}};
  });
  module.def("add_at", [](const HeldArray& x, const Ndarray<int>& positions, int size) {
    if (positions.size() != x.item.size())
      throw ModelError("There are ", positions.size(), " positions for ", x.item.size(),
                       " values.");
    const Index index(positions_within(positions, 0, size_of({size})));
    return HeldArray{x.graph, {scatter(x.item.flat(), index, size), {size}}};
  });
  module.def("reshape", holding(reshape));
  module.def("broadcast_to", holding(broadcast_to));
  module.def("pick", holding(pick));
  module.def("slice", holding<int, int, int>(slice));
  module.def("sum", holding<const std::vector<int>&>(sum));
  module.def("cumsum", holding(cumsum));
  module.def("logsumexp", holding(logsumexp));
  module.def("fold", [](int function, const HeldArray& x, int axis) {
    return HeldArray{x.graph, fold(function, x.item, axis)};
  });
  module.def("concatenate", [](const std::vector<HeldArray>& parts, int axis) {
    if (parts.empty()) throw ModelError("There is nothing to concatenate.");
    return HeldArray{parts[0].graph, concatenate(items_of(parts, parts[0].graph), axis)};
  });
  module.def("log_beta", holding_two(density::log_beta<Array>));

  module.def("matmul", holding_two(matmul));
  module.def("sparse_matmul", [](int row_count, int column_count, const Ndarray<int>& rows,
                                 const Ndarray<int>& columns, const Ndarray<double>& values,
                                 const HeldArray& x) {
    if (rows.size() != values.size() || columns.size() != values.size())
      throw ModelError("The sparse matrix is malformed.");
    const SparseMatrix matrix{row_count, column_count, positions_within(rows, 0, row_count),
                              positions_within(columns, 0, column_count), to_vector(values)};
    return HeldArray{x.graph, matmul(matrix, x.item)};
  });
  module.def("invert", [](const HeldArray& x) {
    const auto [inverse, log_determinant, sign] = invert(x.item);
    return std::tuple(HeldArray{x.graph, inverse}, HeldArray{x.graph, log_determinant},
                      HeldArray{x.graph, sign});
  });
  module.def("cholesky", holding(cholesky));
  module.def("expm", holding(expm));
  module.def("unknown", [](const GraphPointer& graph, const Shape& shape) {
    return HeldArray{graph, unknown(*graph, shape)};
  });
  module.def("root", [](const HeldArray& residual, const HeldArray& x, const HeldArray& start) {
    return HeldArray{x.graph, root(residual.in(x.graph), x.item, start.in(x.graph))};
  });
}

}  // namespace plaice::core::python
