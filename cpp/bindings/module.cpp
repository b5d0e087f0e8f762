#include <climits>

#include "bindings.hpp"
#include "kernel/kernels.hpp"
#include "plaice/errors.hpp"

namespace plaice::core::python {
namespace {

void raise(const char* name, std::string_view message) {
  // A path, or a name in a damaged file, need not be UTF-8.
  const auto text = py::reinterpret_steal<py::object>(
      PyUnicode_DecodeUTF8(message.data(), std::ssize(message), "replace"));
  py::set_error(py::module_::import("plaice._errors").attr(name), text);
}

void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const DataError& error) {
    raise("DataError", error.what());
  } catch (const FileError& error) {
    raise("FileError", error.what());
  } catch (const TooLargeError& error) {
    raise("TooLargeError", error.what());
  } catch (const ModelError& error) {
    raise("ModelError", error.what());
  } catch (const Error& error) {
    raise("PlaiceError", error.what());
  } catch (const std::bad_alloc&) {
    raise("TooLargeError", "The model does not fit in memory.");
  }
}

}  // namespace

void refuse_other_model() {
  throw ModelError(
      "A variable of another model cannot be used here: each belongs to the model that made it.");
}

Shape shape_of(const py::array& array) {
  Shape shape;
  for (int axis = 0; axis < array.ndim(); ++axis)
    shape.push_back(std::min<py::ssize_t>(array.shape(axis), INT_MAX));
  size_of(shape);
  return shape;
}

Context::Watcher watcher(py::handle progress) {
  return [progress](const Progress& state) {
    const py::gil_scoped_acquire locked;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!progress.is_none()) progress(state.evaluations, state.value);
  };
}

}  // namespace plaice::core::python

PYBIND11_MODULE(_core, module) {
  using namespace plaice::core::python;
  py::register_local_exception_translator(translate);
  module.def("instruction_set", [] { return plaice::core::kernels().name; });
  bind_expressions(module);
  bind_model(module);
  bind_fit(module);
  bind_inference(module);
  bind_storage(module);
}
