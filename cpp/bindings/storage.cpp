#include "fit/storage.hpp"

#include "bindings.hpp"
#include "file/disk.hpp"
#include "file/document.hpp"

namespace plaice::core::python {
namespace {

using Names = std::vector<std::tuple<std::string, HeldArray, int>>;

std::vector<HeldArray> held_in(const Model& model, const std::vector<Array>& arrays) {
  std::vector<HeldArray> held;
  for (const Array& x : arrays) held.push_back({model.shared_graph(), x});
  return held;
}

py::bytes encode_file(const Model& model, const Names& names, std::optional<Fit> fit,
                      std::string labels, std::string result,
                      const std::vector<HeldArray>& expressions) {
  Document document{model,
                    {},
                    std::move(fit),
                    std::move(labels),
                    std::move(result),
                    items_of(expressions, model.shared_graph())};
  for (const auto& [name, x, variable] : names)
    document.names.push_back({name, x.in(model.shared_graph()), variable});
  return encode_document(document);
}

py::tuple decode_file(std::string_view bytes) {
  const Document document =
      released(1, py::none(), [&](Context& context) { return decode_document(bytes, context); });
  const Model& model = document.model;
  py::list names;
  for (const auto& [name, x, variable] : document.names) {
    names.append(py::make_tuple(
        py::bytes(name), variable < 0 ? "report" : role_name(model.variables()[variable].role),
        HeldArray{model.shared_graph(), x}, variable));
  }
  return py::make_tuple(model, names, document.fit, py::bytes(document.labels),
                        py::bytes(document.result), held_in(model, document.result_expressions));
}

}  // namespace

void bind_storage(py::module_& module) {
  module.def("encode_file", encode_file);
  module.def("decode_file", decode_file);
  module.def("read_file", [](const std::string& path) { return py::bytes(read_file(path)); });
  module.def("write_atomically", write_atomically);
  module.def("model_of", [](const Fit& fit) { return *fit.setup->model; });

  // A pickle of version 1 holds the model's record and the fit's, apart.
  module.def("restore_model", [](Model& model, std::string_view bytes) {
    return held_in(model, model.restore(decode(bytes)));
  });
  module.def("restore_fit", [](const Model& model, std::string_view bytes) {
    const Record record = decode(bytes);
    return released(1, py::none(),
                    [&](Context& context) { return restore_fit(model, record, context); });
  });
}

}  // namespace plaice::core::python
