#include "model/model.hpp"

#include "bindings.hpp"
#include "distribution/noise.hpp"

namespace plaice::core::python {
namespace {

void bind_distribution(py::module_& module) {
  py::class_<FieldPattern, std::shared_ptr<FieldPattern>>(module, "FieldPattern")
      .def(py::init([](int size, const Ndarray<int>& rows, const Ndarray<int>& columns) {
        return std::make_shared<FieldPattern>(size, to_vector(rows), to_vector(columns));
      }));

  py::class_<HeldDistribution>(module, "Distribution")
      .def(py::init([](const std::shared_ptr<Graph>& graph, const std::string& family,
                       const std::vector<HeldArray>& arguments,
                       const std::vector<HeldDistribution>& parts,
                       const std::optional<std::shared_ptr<FieldPattern>>& pattern) {
        return HeldDistribution{graph,
                                {family, items_of(arguments, graph), items_of(parts, graph),
                                 pattern.value_or(nullptr)}};
      }))
      .def_readonly("graph", &HeldDistribution::graph)
      .def_property_readonly(
          "shape", [](const HeldDistribution& d) { return d.item.family->natural_shape(d.item); })
      .def("log_density",
           [](const HeldDistribution& d, const HeldArray& x) {
             return HeldArray{d.graph, d.item.log_density(x.in(d.graph))};
           })
      .def("cdf",
           [](const HeldDistribution& d, const HeldArray& x) {
             return HeldArray{d.graph, exp(d.item.log_tail(x.in(d.graph), Tail::AtMost))};
           })
      .def("draw", [](const HeldDistribution& d, const Shape& shape, double seed) {
        const Array zero = broadcast_to(constant(*d.graph, {0.0}, {}), shape);
        d.item.log_density(zero);  // refuses a shape that the distribution cannot have
        Noise noise(zero.flat().constant(seed));
        return HeldArray{d.graph, d.item.draw(zero, noise)};
      });
}

}  // namespace

void bind_model(py::module_& module) {
  bind_distribution(module);
  const auto held = [](const Model& model, Array x) {
    return HeldArray{model.shared_graph(), std::move(x)};
  };
  using Numbers = const Ndarray<double>&;
  py::class_<Model>(module, "Model")
      .def(py::init<>())
      .def_property_readonly("graph", &Model::shared_graph)
      .def_property_readonly("variable_count",
                             [](const Model& model) { return model.variables().size(); })
      .def("parameter",
           [=](Model& model, std::string name, Numbers start, Numbers lower, Numbers upper) {
             return held(model, model.parameter(std::move(name), shape_of(start), to_vector(start),
                                                to_vector(lower), to_vector(upper)));
           })
      .def("correlation",
           [=](Model& model, std::string name, int order) {
             return held(model, model.correlation(std::move(name), order));
           })
      .def("random",
           [=](Model& model, std::string name, Numbers start) {
             return held(model, model.random(std::move(name), shape_of(start), to_vector(start)));
           })
      .def("data",
           [=](Model& model, std::string name, Numbers values) {
             return held(model, model.data(std::move(name), shape_of(values), to_vector(values)));
           })
      .def("prior",
           [](Model& model, const HeldArray& subject, const HeldDistribution& d) {
             model.prior(subject.in(model.shared_graph()), d.in(model.shared_graph()));
           })
      .def("observe",
           [=](Model& model, std::string name, const HeldDistribution& d, Numbers values,
               const std::optional<HeldArray>& weights) {
             return held(
                 model, model.observe(std::move(name), d.in(model.shared_graph()), shape_of(values),
                                      to_vector(values),
                                      weights ? weights->in(model.shared_graph()) : Array()));
           })
      .def("add",
           [](Model& model, const HeldArray& term) { model.add(term.in(model.shared_graph())); });
}

}  // namespace plaice::core::python
