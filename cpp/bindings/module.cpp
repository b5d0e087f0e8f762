#include <climits>

#include "bindings.hpp"
#include "kernel/kernels.hpp"
#include "plaice/errors.hpp"

namespace plaice::python {
namespace {

void raise(const char* name, const char* message) {
  py::set_error(py::module_::import("plaice._errors").attr(name), message);
}

void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const DataError& error) {
    raise("DataError", error.what());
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

}  // namespace plaice::python

PYBIND11_MODULE(_core, module) {
  using namespace plaice::python;
  py::register_local_exception_translator(translate);
  module.def("instruction_set", [] { return plaice::kernels().name; });
  bind_expressions(module);
  bind_model(module);
  bind_fit(module);
  bind_inference(module);
}
