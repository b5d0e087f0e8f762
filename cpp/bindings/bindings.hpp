#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <memory>

#include "distribution/distribution.hpp"
#include "support/context.hpp"

namespace plaice::core::python {

namespace py = pybind11;

/// Something that lives in a graph, and keeps that graph alive.
template <class T>
struct Held {
  std::shared_ptr<Graph> graph;
  T item;

  /// The item, for use together with others of that graph.
  const T& in(const std::shared_ptr<Graph>& other) const;
};
using HeldArray = Held<Array>;
using HeldDistribution = Held<Distribution>;

[[noreturn]] void refuse_other_model();

template <class T>
const T& Held<T>::in(const std::shared_ptr<Graph>& other) const {
  if (other != graph) refuse_other_model();
  return item;
}

template <class T>
std::vector<T> items_of(const std::vector<Held<T>>& held, const std::shared_ptr<Graph>& graph) {
  std::vector<T> items;
  for (const Held<T>& one : held) items.push_back(one.in(graph));
  return items;
}

template <class T>
using Ndarray = py::array_t<T, py::array::c_style | py::array::forcecast>;

Shape shape_of(const py::array& array);

template <class T>
std::vector<T> to_vector(const Ndarray<T>& array) {
  return {array.data(), array.data() + array.size()};
}

template <class T>
py::array_t<T> to_numpy(const std::vector<T>& values) {
  return py::array_t<T>(std::ssize(values), values.data());
}

/// Answers Ctrl-C, and calls progress(evaluations, value) unless that is None.
Context::Watcher watcher(py::handle progress);

/// Runs work(context) without the GIL.
template <class Work>
auto released(int threads, py::handle progress, Work work) {
  Context context(threads, watcher(progress));
  const py::gil_scoped_release unlocked;
  return work(context);
}

void bind_expressions(py::module_& module);
void bind_model(py::module_& module);
void bind_fit(py::module_& module);
void bind_inference(py::module_& module);
void bind_storage(py::module_& module);

}  // namespace plaice::core::python
